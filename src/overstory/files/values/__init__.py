"""Find the numbers, dates and missing values among a table's fields."""
