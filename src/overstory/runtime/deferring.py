"""Put off a slow import that a library asks for at once, and seldom needs."""

import importlib
import sys
from contextlib import suppress
from types import ModuleType
from typing import Any


def defer_import(name: str) -> None:
    """Have a stand-in take a module's place, until anything in that module is asked for.

    This affects the whole process, so only the command does it.
    """
    if name in sys.modules:
        return

    def real_attribute(attribute: str) -> Any:
        if attribute == "__file__":  # Python asks this of every module, when it inspects a stack.
            raise AttributeError(attribute)
        with suppress(KeyError):
            if sys.modules[name] is stand_in:
                del sys.modules[name]
        return getattr(importlib.import_module(name), attribute)

    stand_in = sys.modules[name] = ModuleType(name)
    stand_in.__getattr__ = real_attribute  # type: ignore[method-assign]
