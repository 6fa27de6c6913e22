"""Keep released attributes working after they have become private."""

from operator import attrgetter
from typing import TYPE_CHECKING, Any, ClassVar


class FormerAttributes:
    """Answers to the names in `_former_attributes`, which `dir` and editors do not list."""

    #: Each released name, with the dotted path of what now does its job.
    _former_attributes: ClassVar[dict[str, str]] = {}

    if not TYPE_CHECKING:  # The type checker should still refuse these names in our own code.

        def __getattr__(self, name: str) -> Any:
            if name in self._former_attributes:
                return attrgetter(self._former_attributes[name])(self)
            # Asking again keeps the message of a property that raised AttributeError.
            return object.__getattribute__(self, name)
