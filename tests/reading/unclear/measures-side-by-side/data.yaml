deaths: {file: ../../habits/clean/deaths.csv, counts: daily}
population: ../../habits/clean/population.csv
policies:
  file: measures.csv
  stay:
    columns: {start: home from, end: home until}
  mask:
    columns: {start: mask from, end: mask until}
