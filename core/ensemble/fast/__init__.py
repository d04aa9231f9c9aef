"""The compiled objective, its curvature and the replay. docs/ensemble.md outlines them."""
