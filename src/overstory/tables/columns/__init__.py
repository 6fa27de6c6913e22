"""The kinds of column, and how to tell which kind a table's column is."""

from overstory.store.moved_names import forwarder

__getattr__ = forwarder(__name__)
