"""The steps that every entry point shares: split a table, sample it, fit, place and warn."""
