"""Turn a table into a numeric matrix, with a schema that does the same to new rows."""
