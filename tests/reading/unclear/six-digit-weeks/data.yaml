deaths:
  file: deaths.csv
  counts: daily
  columns: {date: yearweek}
population: ../../habits/clean/population.csv
policies: ../../habits/clean/policies.csv
