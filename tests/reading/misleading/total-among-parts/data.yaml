deaths: {file: deaths.csv, counts: daily, duplicates: sum}
population: ../../habits/clean/population.csv
policies: ../../habits/clean/policies.csv
