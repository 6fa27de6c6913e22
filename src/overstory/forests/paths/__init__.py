"""The paths through a forest, and the effects of its features."""
