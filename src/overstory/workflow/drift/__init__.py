"""What changed between old rows and new ones."""
