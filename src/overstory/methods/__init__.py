"""The public estimators, each wiring together the stages below it."""
