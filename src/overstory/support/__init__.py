"""Shared types, and small services that know nothing of maps."""
