deaths: {file: ../../habits/clean/deaths.csv, counts: daily}
population: ../../habits/clean/population.csv
policies: {stay: tracker.csv, mask: tracker.csv}
