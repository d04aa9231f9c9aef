deaths: {file: deaths.csv, counts: daily, duplicates: sum, missing: zero}
population: ../../habits/clean/population.csv
policies: ../../habits/clean/policies.csv
