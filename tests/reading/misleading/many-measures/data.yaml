deaths: {file: ../../habits/clean/deaths.csv, counts: daily}
population: ../../habits/clean/population.csv
policies:
  stay: measures.csv
  mask:
    file: measures.csv
    where: {response: FaceCover}
