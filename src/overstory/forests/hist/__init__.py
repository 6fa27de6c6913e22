"""Our own random forest, which splits on the ranks of values and never sorts a column twice."""
