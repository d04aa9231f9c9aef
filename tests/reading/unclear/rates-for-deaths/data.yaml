deaths: deaths.csv
population: ../../habits/clean/population.csv
policies: ../../habits/clean/policies.csv
