"""The stages that split delimited text into a table of fields."""
