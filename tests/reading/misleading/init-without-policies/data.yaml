deaths:
  file: deaths.csv
  counts: daily
  columns: {value: avlidna}
population: ../../habits/clean/population.csv
