"""How unlike the training rows a new row is, and which of its columns make it so."""
