deaths: {file: deaths.csv, counts: daily}
policies: ../../habits/clean/policies.csv
