"""Pictures of a forest's paths, and of its features' effects."""
