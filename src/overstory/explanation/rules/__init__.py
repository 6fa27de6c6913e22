"""Short rules that tell some rows from the rest."""
