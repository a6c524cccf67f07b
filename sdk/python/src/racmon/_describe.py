"""Describes a tool where it is defined."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from ._errors import RefusedError

Tool = TypeVar("Tool")
Entry = Mapping[str, object]

_ATTRIBUTE = "__racmon_entry__"
_FUNCTIONS = ("func", "coroutine", "function", "__wrapped__")  # where the frameworks' tools keep theirs


def describe(*, uses: Sequence[Entry], **entry: object) -> Callable[[Tool], Tool]:
    """Give a function, or a framework's tool, its entry in the manifest, for the `tools` of `open`.

    The keywords are those of a tool in a manifest. The decorator guards nothing by itself.

        @racmon.describe(uses=[{"action": "send", "effect": "outward", "type": "mail", "arg": "to"}])
        def send_email(to: str, body: str) -> str: ...
    """

    def attach(tool: Tool) -> Tool:
        if inspect.isfunction(tool):
            _require_parameters(tool, uses)
        vars(tool)[_ATTRIBUTE] = {"uses": uses, **entry}
        return tool

    return attach


def _require_parameters(function: Callable[..., object], uses: Sequence[Entry]) -> None:
    """Refuse a misspelt argument, which an optional use would take for one that is always absent."""
    parameters = inspect.signature(function).parameters
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        return
    for name in (use.get(key) for use in uses for key in ("arg", "in")):
        if isinstance(name, str) and not name.startswith("$") and name not in parameters:
            raise TypeError(f"{function.__name__} has no parameter {name!r}; it has: {', '.join(parameters)}")


def name_of(tool: object) -> str:
    for attribute in ("qualified_name", "name", "__name__"):
        if isinstance(name := getattr(tool, attribute, None), str):
            return name
    raise TypeError(f"a {type(tool).__name__} has no name, so it cannot be a tool")


def entries_of(tools: Iterable[object]) -> dict[str, Entry | None]:
    """Return each tool's entry under its name, or None if it has no description."""
    entries: dict[str, Entry | None] = {}
    for tool in tools:
        holders = (tool, *(getattr(tool, attribute, None) for attribute in _FUNCTIONS))
        entry = next((getattr(holder, _ATTRIBUTE) for holder in holders if hasattr(holder, _ATTRIBUTE)), None)
        if entries.setdefault(name_of(tool), entry) != entry:
            raise RefusedError(f"two tools are named {name_of(tool)}, and are described differently")
    return entries
