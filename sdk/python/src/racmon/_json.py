"""Writes Python values as JSON, with every digit of a number and without a guess."""

import dataclasses
import datetime
import enum
import ipaddress
import math
import os
import re
import uuid
from collections.abc import Callable, Mapping
from decimal import Decimal
from json.encoder import encode_basestring as quote

from ._errors import RefusedError

__all__ = ["encode_output", "exact", "mend", "quote", "utf8"]

_MAX_DEPTH = 120  # the monitor takes 128 levels, with those of the request around the value
_SURROGATE = re.compile("[\ud800-\udfff]")
_SPELLED = (uuid.UUID, ipaddress.IPv4Address, ipaddress.IPv6Address, ipaddress.IPv4Network, ipaddress.IPv6Network)


def exact(value: object, noun: str) -> str:
    """Return the JSON of a value that is to be checked. What has none is refused, since a rule could not see it."""

    def refuse(what: str) -> str:
        raise RefusedError(f"{noun} cannot be checked, because JSON has no form for {what}")

    return _encode(value, refuse, [])


def encode_output(value: object) -> str:
    """Return the JSON of an output, with null for what has none. To leave something out only takes authority away."""
    return mend(_encode(value, lambda _: "null", []))


def mend(text: str) -> str:
    """Replace each half of an emoji with U+FFFD."""
    return text if text.isascii() else _SURROGATE.sub("\ufffd", text)


def utf8(json: str) -> bytes:
    """Return the bytes of JSON, in which half an emoji becomes its escape."""
    return json.encode(errors="backslashreplace")


def _encode(value: object, lacking: Callable[[str], str], around: list[int]) -> str:
    if isinstance(value, str):
        return quote(value)
    if value is None or value is True or value is False:
        return "null" if value is None else "true" if value else "false"
    if isinstance(value, int):
        return int.__repr__(value) if value.bit_length() < 10_000 else lacking("so long an integer")
    if isinstance(value, float):
        return float.__repr__(value) if math.isfinite(value) else lacking(repr(value))
    if isinstance(value, Decimal):
        return str(value) if value.is_finite() else lacking(repr(value))
    if id(value) in around or len(around) == _MAX_DEPTH:
        return lacking(f"a value that holds itself, or has more than {_MAX_DEPTH} levels")
    around.append(id(value))
    if type(value) is not dict and type(value) is not list and (simpler := _simplify(value)) is not value:
        text = _encode(simpler, lacking, around)
    elif isinstance(value, Mapping):
        members = [f"{_key(key, lacking)}:{_encode(item, lacking, around)}" for key, item in value.items()]
        text = "{" + ",".join(members) + "}"
    elif isinstance(value, list | tuple):
        text = "[" + ",".join([_encode(item, lacking, around) for item in value]) + "]"
    elif isinstance(value, set | frozenset):
        text = "[" + ",".join(sorted(_encode(item, lacking, around) for item in value)) + "]"
    else:
        text = lacking(f"a value of the type {type(value).__qualname__}")
    around.pop()
    return text


def _key(key: object, lacking: Callable[[str], str]) -> str:
    text = _encode(key, lacking, [])
    return text if text[0] == '"' else quote(text)


def _simplify(value: object) -> object:
    """Return what a value of a well-known type holds, or else the value."""
    kind = type(value)
    if isinstance(value, enum.Enum):
        return value.value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, bytes | bytearray):
        return value.decode(errors="surrogateescape")
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, _SPELLED) or hasattr(kind, "unicode_string"):  # Pydantic's URLs have that
        return str(value)
    if hasattr(kind, "get_secret_value"):
        return value.get_secret_value()  # type: ignore[attr-defined]
    if isinstance(value, tuple) and hasattr(kind, "_fields"):
        return dict(zip(kind._fields, value, strict=True))
    if dataclasses.is_dataclass(kind):
        return {field.name: getattr(value, field.name, None) for field in dataclasses.fields(kind)}
    if hasattr(kind, "__pydantic_fields_set__") or hasattr(kind, "__fields_set__"):
        # The attributes are what a tool reads. A model's own dump may leave some out, or change them.
        fields = {**vars(value), **(getattr(value, "__pydantic_extra__", None) or {})}
        return fields["root"] if getattr(kind, "__pydantic_root_model__", False) else fields
    return value
