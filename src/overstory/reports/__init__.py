"""What can be said of a fitted map, in figures and in words."""
