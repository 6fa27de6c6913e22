"""Free text: how it is recognised, and how it becomes numbers."""
