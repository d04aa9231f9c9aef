deaths: {file: ../../habits/clean/deaths.csv, counts: daily}
population: {file: population.csv, duplicates: sum}
policies: ../../habits/clean/policies.csv
