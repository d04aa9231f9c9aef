deaths: {file: deaths.csv, duplicates: sum, missing: zero}
population: ../../habits/clean/population.csv
policies: ../../habits/clean/policies.csv
