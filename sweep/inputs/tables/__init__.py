"""From a file's bytes to a table of text, with its header and its numbers."""
