"""The public functions that join a model to its table, a view or a file."""
