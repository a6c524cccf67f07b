"""What the supervisor and its workers share: the tools, and a model that needs no network."""

import os
from collections.abc import Sequence
from typing import Self

from langchain_core.language_models import GenericFakeChatModel
from langchain_core.messages import AIMessage
from langchain_core.tools import tool

import racmon

os.environ.update(LANGSMITH_TRACING="false", LANGCHAIN_TRACING_V2="false")


@tool
@racmon.describe(uses=[{"action": "read", "effect": "read", "type": "doc", "arg": "name"}])
def read_doc(name: str) -> str:
    """Read one of the company's documents."""
    return f"the text of {name}"


@tool
@racmon.describe(uses=[{"action": "send", "effect": "outward", "type": "mail", "arg": "to"}])
def send_email(to: str) -> str:
    """Send the report."""
    return f"sent to {to}"


class ScriptedModel(GenericFakeChatModel):
    """Stands in for a real model."""

    def bind_tools(self, tools: Sequence[object], **_: object) -> Self:
        return self


def script(*calls: tuple[str, dict[str, str]]) -> ScriptedModel:
    """Return a model that makes one of the calls at each turn."""
    turns = [
        AIMessage("", tool_calls=[{"name": name, "args": args, "id": f"call_{os.urandom(4).hex()}"}])
        for name, args in calls
    ]
    return ScriptedModel(messages=iter([*turns, AIMessage("done")]))
