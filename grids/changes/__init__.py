"""The kinds of change that a scenario can make, each in a module with all that is its own."""
