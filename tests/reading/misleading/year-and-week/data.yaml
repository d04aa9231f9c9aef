deaths:
  file: deaths.csv
  counts: daily
  columns: {year: year, week: week}
population: ../../habits/clean/population.csv
policies: ../../habits/clean/policies.csv
