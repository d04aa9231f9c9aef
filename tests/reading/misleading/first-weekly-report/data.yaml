deaths: {file: deaths.csv, counts: since_last_report}
population: ../../habits/clean/population.csv
policies: ../../habits/clean/policies.csv
