"""The types that a stored model may hold. Nothing else is ever built from a model file.

A class joins them with `@stored`, which names its record and its fields. Those names are part of
the format, and the names of classes and attributes are not. To rename an attribute, pair it with
its stored name. To add a field or change what one means, extend `migrations`.

Compiled loops trust their arrays, so a class checks those that were loaded in
`_check_stored(self, sizes)`. Records are built from the inside out, so a check may rely on those
of its parts. A part that only makes sense beside its holder has a `check_against` method instead,
which the holder calls.
"""

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple, TypeVar

Class = TypeVar("Class", bound=type)


class Record(NamedTuple):
    """`fields` maps each stored name to the attribute that holds it.

    An estimator's parameters are stored too, under their own names, and it may lack any field.
    """

    kind: type
    fields: dict[str, str]
    #: False for what only a pickle holds, such as the makings of a result that a file holds whole.
    in_files: bool = True


RECORDS: dict[str, Record] = {}
#: The name of each class's record.
NAMES: dict[type, str] = {}
_INHERITED: dict[type, list[str]] = {}


def stored(
    name: str, fields: str = "", *, renamed: dict[str, str] | None = None, in_files: bool = True
) -> Callable[[Class], Class]:
    """Return a decorator that lets a class be stored, as the record `name`.

    `fields` lists, with spaces between, the attributes that are stored under their own names.
    `renamed` maps other stored names to their attributes.
    """

    def register(kind: Class) -> Class:
        inherited = [field for base in kind.__mro__[::-1] for field in _INHERITED.get(base, ())]
        attributes = {field: field for field in [*inherited, *fields.split()]} | (renamed or {})
        RECORDS[name] = Record(kind, attributes, in_files)
        NAMES[kind] = name
        return kind

    return register


def stored_by_subclasses(fields: str) -> Callable[[Class], Class]:
    """Return a decorator for a base class, whose stored subclasses all have these fields."""

    def register(kind: Class) -> Class:
        _INHERITED[kind] = fields.split()
        return kind

    return register


def record_named(name: str) -> Record:
    """Return a record's type. Its module may not have been imported yet."""
    if name not in RECORDS:
        package = import_module("overstory")
        for public_name in package.__all__:
            if public_name[0].isupper():  # The classes bring in all that they can hold.
                getattr(package, public_name)
            if name in RECORDS:
                break
    return RECORDS[name]
