"""Answers as sentences and tables. Each kind of change says itself, in ``grids.changes``."""
