"""What a map's groups are, which labels look wrong, and which rows are alike."""
