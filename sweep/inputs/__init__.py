"""Reading data. Each folder imports only those before it: tables, readers, publishers, datasets."""
