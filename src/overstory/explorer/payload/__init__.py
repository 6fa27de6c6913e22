"""The data that a page holds, gathered from a model and its table."""
