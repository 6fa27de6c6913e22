"""Tree ensembles: growing them, one flat-array form for them, and what they say of rows."""
