deaths: {file: ../../habits/clean/deaths.csv, counts: daily}
population: ../../habits/clean/population.csv
regions: listed
policies: {stay: orders.csv}
