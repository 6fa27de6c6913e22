"""From a kernel to distances, by a random walk over the rows."""
