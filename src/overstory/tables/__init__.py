"""Files and frames to a numeric matrix, and the schema that repeats it on new rows."""
