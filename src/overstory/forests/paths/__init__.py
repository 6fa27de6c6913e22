"""The paths through a forest, and the effects of its features."""

from overstory.store.moved_names import forwarder

__getattr__ = forwarder(__name__)
