"""Warnings about a valid grid. What holds for one kind of change is in ``grids.changes``."""
