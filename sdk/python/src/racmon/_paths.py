"""Tells the calls whose paths can be checked as they are written. Any doubt is for racctl to settle."""

import json
import os
import re
import stat
from collections.abc import Iterable

# Absolute and printable ASCII, less the three characters that others equal under NFC.
_PLAIN = re.compile(r"(?:/(?!\.\.?(?:/|$))[ -.0-:<-JL-_a-~]+)+")


def are_plain(text: str, names: Iterable[str]) -> bool:
    """Report whether, in the JSON of a call, these arguments reach their files by no link and no other spelling."""
    args = json.loads(text)
    return (
        os.name == "posix"
        and isinstance(args, dict)
        and all(args.get(name) is None or _is_plain(args[name]) for name in names)
    )


def _is_plain(path: object) -> bool:
    if not isinstance(path, str) or len(path) > 1024 or not _PLAIN.fullmatch(path):
        return False
    folder = ""
    for name in path[1:].split("/"):
        try:
            if stat.S_ISLNK(os.lstat(f"{folder}/{name}").st_mode):
                return False
        except OSError as error:
            return isinstance(error, FileNotFoundError)
        if name.swapcase() != name and os.access(f"{folder}/{name.swapcase()}", os.F_OK):  # it may ignore case
            return False
        folder += "/" + name
    return True
