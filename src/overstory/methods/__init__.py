"""The public estimators, each of which wires together the stages below it."""
