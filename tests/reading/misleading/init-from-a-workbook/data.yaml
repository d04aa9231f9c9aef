deaths: {file: deaths.xlsx, counts: daily, sheet: By region}
population: ../../habits/clean/population.csv
