"""Find the groups on a map, test them against the table, and name them."""
