deaths: {file: deaths.csv, counts: cumulative}
population: ../../habits/clean/population.csv
policies: ../../habits/clean/policies.csv
