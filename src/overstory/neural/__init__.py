"""The Centroid-Encoder's network. Only `training` and `stages` import PyTorch."""
