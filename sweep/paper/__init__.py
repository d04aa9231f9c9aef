"""Reproducing the paper: its grids, its figures, and ours beside them."""
