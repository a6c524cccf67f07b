"""Reads [kind, value] a line, and prints what Python makes of each value."""

import contextlib
import email
import email.policy
import email.utils
import json
import sys
from email.message import EmailMessage
from urllib.parse import parse_qsl, urlsplit

from mcp.server.mcpserver.utilities.func_metadata import func_metadata


def addresses(value):
    found = [address for _, address in email.utils.getaddresses([value])]
    with contextlib.suppress(Exception):  # then nothing is sent
        message = EmailMessage()
        message["To"] = value
        found += [address for _, address in email.utils.getaddresses([message["To"]])]  # as smtplib does
        received = email.message_from_bytes(message.as_bytes(policy=email.policy.SMTPUTF8), policy=email.policy.SMTPUTF8)
        found += [a.addr_spec.encode(errors="surrogateescape").decode() for a in received["To"].addresses]
    for address in found:
        local, _, domain = address.rpartition("@")
        with contextlib.suppress(UnicodeError):
            if address:
                yield {"name": local, "host": domain.encode("idna").decode()}


def links(value):
    for text in [value] if "://" in value else [value, "https://" + value]:
        with contextlib.suppress(ValueError):
            url = urlsplit(text)
            if url.scheme:
                host = (url.hostname or "").encode("idna").decode()
                yield {"scheme": url.scheme, "host": host, "path": url.path, "query": parse_qsl(url.query)}


def several(ids: list[str] | list[float] | dict[str, str] | None): ...
def number(ids: int): ...


TOOLS = [func_metadata(several), func_metadata(number)]


def ids(value):
    for tool in TOOLS:
        with contextlib.suppress(ValueError):
            given = tool.arg_model.model_validate(tool.pre_parse_json({"ids": value})).ids
            yield {"name": str(given) if isinstance(given, int) else "(unpacked)"}


for line in sys.stdin:
    kind, value = json.loads(line)
    print(json.dumps(list({"email": addresses, "url": links, "id": ids}[kind](value))))
