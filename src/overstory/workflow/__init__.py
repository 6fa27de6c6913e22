"""What every door does with a table: part it, sample it, hold rows out, fit, place and warn."""
