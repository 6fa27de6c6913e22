"""From a schema's matrix to the points between which distances are measured."""
