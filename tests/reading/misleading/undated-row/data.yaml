deaths: {file: ../../habits/clean/deaths.csv, counts: daily}
population: ../../habits/clean/population.csv
policies: policies.csv
