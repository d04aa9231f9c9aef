deaths: {file: ../../habits/clean/deaths.csv, counts: daily}
population: population.csv
policies: ../../habits/clean/policies.csv
