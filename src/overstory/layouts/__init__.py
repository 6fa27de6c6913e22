"""From distances or affinities to coordinates."""
