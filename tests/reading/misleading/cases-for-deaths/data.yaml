{deaths: time_series_confirmed.csv, population: ../../habits/clean/population.csv,
  policies: ../../habits/clean/policies.csv}
