deaths: {file: ../../habits/clean/deaths.csv, counts: daily}
population: ../../habits/clean/population.csv
policies:
  file: orders.csv
  columns: {date: date, event: action}
  starts: start
  stops: stop
