"""The kinds of column, and how to tell which kind a table's column is."""
