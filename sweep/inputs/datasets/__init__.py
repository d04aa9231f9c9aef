"""Whole data sets: a user's own, the built-in ones, and what ``sweep init`` writes."""
