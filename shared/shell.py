"""Quote the commands that messages suggest, so that they paste into a POSIX shell and cmd.exe."""

import os
import re
import shlex
import subprocess
from collections.abc import Iterable

_BARE = re.compile(r"[\w@+=:,./-]+")
# Between double quotes, one of the two shells still acts on these.
_ACTIVE_IN_QUOTES = re.compile(r'["$`!]|%.*%|\\\\|\\$')


def quote(text: object) -> str:
    """One argument, in double quotes if it needs any: cmd.exe passes single quotes on.

    The rare text that no quoting protects in both shells is quoted for this machine's.
    """
    word = str(text)
    if _BARE.fullmatch(word):
        return word
    if not _ACTIVE_IN_QUOTES.search(word):
        return f'"{word}"'
    return subprocess.list2cmdline([word]) if os.name == "nt" else shlex.quote(word)


def join(arguments: Iterable[object]) -> str:
    """A command line from its arguments."""
    return " ".join(map(quote, arguments))
