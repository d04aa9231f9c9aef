deaths:
  file: deaths.csv
  counts: daily
  columns: {year: mmwr_year, week: mmwr_week}
population: ../../habits/clean/population.csv
