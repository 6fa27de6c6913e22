"""Where a model fails: its errors, the slices that hold them, and their map."""
