"""Two ways to rank the columns by what a forest learnt from them, both out of bag."""

from overstory.store.moved_names import forwarder

__getattr__ = forwarder(__name__)
