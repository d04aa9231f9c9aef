deaths:
  file: deaths.csv
  counts: daily
  where: {borough: [Alder East, Birch East, Cedar East]}
population: ../../habits/clean/population.csv
policies: ../../habits/clean/policies.csv
