deaths: {file: deaths.csv, counts: daily}
regions: listed
population: ../../habits/clean/population.csv
policies: ../../habits/clean/policies.csv
