deaths: {file: deaths.csv, counts: daily}
population: ../../habits/clean/population.csv
policies: ../../habits/clean/policies.csv
