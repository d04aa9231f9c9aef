"""Reading data sets: the built-in ones and users' own files and tables."""
