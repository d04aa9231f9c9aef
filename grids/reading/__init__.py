"""Reading what people write: text in any encoding, dates, and YAML settings."""
