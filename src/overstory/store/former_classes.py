"""Stand-ins for classes of release 0.2 that have since been split or dropped.

A pickle makes a blank object and then gives it its state. A stand-in then turns itself into the
class that has taken over.
"""

from abc import ABC, abstractmethod
from typing import Any

from overstory.store.migrations import column_of_format_2, target_of_format_2
from overstory.store.records import record_named


class _StandIn(ABC):
    """Python changes an object's class only within one family, and columns and targets are ABCs."""

    @abstractmethod
    def __setstate__(self, state: dict[str, Any]) -> None: ...

    def _become(self, record_name: str, fields: dict[str, Any]) -> None:
        vars(self).update(fields)
        self.__class__ = record_named(record_name).kind


class Column(_StandIn):
    def __setstate__(self, state: dict[str, Any]) -> None:
        self._become(*column_of_format_2(state))


class Target(_StandIn):
    def __setstate__(self, state: dict[str, Any]) -> None:
        self._become(*target_of_format_2(state))


class Discarded:
    """A cached result, which its holder works out again."""
