"""What can be said of each row: its prediction, how odd it is, and which rows are like it."""
