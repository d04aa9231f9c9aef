"""What leaves a store for people: exported tables, the report and the explorer."""
