deaths: {file: deaths.csv, counts: since_last_report, missing: zero}
population: ../../habits/clean/population.csv
policies: ../../habits/clean/policies.csv
