"""Write a command so that the user can paste it into their own shell."""

import os
import re
import shlex
import sys
from collections.abc import Iterable

#: Neither cmd.exe nor PowerShell makes anything of these.
_PLAIN_ON_WINDOWS = re.compile(r"[\w\-+=:./\\]+")


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(quoted, words))


def quoted(word: str) -> str:
    """Return one argument, in quotes if it needs them."""
    # Git Bash and Cygwin are POSIX shells on Windows, and set these variables.
    if sys.platform != "win32" or "MSYSTEM" in os.environ or "SHELL" in os.environ:
        return shlex.quote(word)
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    # PowerShell expands $ and ` between double quotes. Unlike cmd.exe, it does not set PROMPT.
    if "PROMPT" not in os.environ and re.search("[$`]", word):
        return "'" + word.replace("'", "''") + "'"
    # Backslashes before a quote, the closing one included, would escape it unless doubled.
    word = re.sub(r'(\\+)("|\Z)', r"\1\1\2", word)
    return '"' + word.replace('"', '""') + '"'
