"""From a table to deaths, populations, fatality rates, policies or flows."""
