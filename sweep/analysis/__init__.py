"""Numbers from a store: selections, summaries and sensitivity indices."""
