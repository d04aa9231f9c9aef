"""The figures of a view: pooled results, intervals, sensitivity, trade-offs and paths."""
