"""Finds racmon and racctl."""

import functools
import importlib.metadata
import os
import shutil
from pathlib import Path

from ._errors import UnavailableError


@functools.cache
def program(name: str) -> str:
    """Return the program that was installed with this package, or else the one on PATH."""
    places: list[Path] = []
    try:
        files = importlib.metadata.files("racmon") or []
    except importlib.metadata.PackageNotFoundError:
        files = []
    for file in files:
        if file.name in (name, name + ".exe"):  # pip install --target moves it, and records the old place
            places += [Path(file.locate()), Path(__file__).parent.parent / "bin" / file.name]
    found = next((str(place) for place in places if place.is_file()), None) or shutil.which(name)
    if not found:
        raise UnavailableError(f"{name} did not come with this package and is not on PATH; install a platform's wheel")
    return os.path.abspath(found)


def local_environment() -> dict[str, str]:
    """Return the environment, less what would point a program away from its data directory."""
    return {name: value for name, value in os.environ.items() if name not in ("RAC_SERVER", "RAC_CREDS")}
