"""Runs a tool once for one allow. The wrapper and every adapter go through here."""

import functools
import inspect
import logging
import re
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar, cast

from ._describe import name_of
from ._errors import BlockedError, RefusedError, WithheldError
from ._exchange import new_id
from ._json import exact

if TYPE_CHECKING:
    from ._session import AsyncSession, AsyncStep

P = ParamSpec("P")
R = TypeVar("R")

FAILED = object()
"""Stands for the output of a tool that reports its failure by returning."""

delegatees: ContextVar[Mapping[str, str]] = ContextVar("racmon.delegatees", default=MappingProxyType({}))
"""By session, the actor whose sub-agent is running, for the handles that name none."""

_log = logging.getLogger("racmon")


@dataclass(frozen=True)
class Delegation:
    """Says that a tool hands work to another agent: the actor `to`, who is bound by the profile `keep`."""

    to: str
    keep: Mapping[str, object] | None = None


def _same(result: object) -> object:
    return result


@dataclass(frozen=True)
class Allow:
    """Leave to run a tool once. A pure delegation has no step."""

    session: "AsyncSession"
    step: "AsyncStep | None"
    delegatee: str | None = None

    def call(self, tool: Callable[[], R], output_of: Callable[[Any], object] = _same) -> R:
        """Run a tool. Its result, or its error, is passed on only once that is recorded."""
        try:
            with self._delegated():
                result = tool()
        except Exception:
            with _withholding():
                self.session._bus.wait(self._record(FAILED, _same))
            raise
        with _withholding():
            self.session._bus.wait(self._record(result, output_of))
        return result

    async def acall(self, tool: Callable[[], Awaitable[R]], output_of: Callable[[Any], object] = _same) -> R:
        try:
            with self._delegated():
                result = await tool()
        except Exception:
            with _withholding():
                await self.session._bus.run(self._record(FAILED, _same))
            raise
        with _withholding():
            await self.session._bus.run(self._record(result, output_of))
        return result

    async def _record(self, result: object, output_of: Callable[[Any], object]) -> None:
        if self.step:
            output = output_of(result)
            await (self.step.fail() if output is FAILED else self.step.record(output))

    @contextmanager
    def _delegated(self) -> Iterator[None]:
        token = delegatees.set({**delegatees.get(), self.session.id: self.delegatee}) if self.delegatee else None
        try:
            yield
        finally:
            if token:
                delegatees.reset(token)


@contextmanager
def _withholding() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise WithheldError("the tool ran, but its result is withheld, because it could not be recorded") from error


async def admit(
    session: "AsyncSession",
    tool: str,
    args: Mapping[str, object],
    call_id: object,
    delegation: Delegation | None = None,
) -> Allow:
    """Return leave to run a framework's call once, or raise."""
    call_id, step = str(call_id or ""), None
    session._known.asked.pop(call_id, None)
    try:
        if delegation:
            await session.delegate(delegation.to, delegation.keep)
        if not delegation or tool in (await session._policy()).tools:
            step = await _check_afresh(session, tool, exact(args, "the arguments"), call_id)
    except BlockedError as block:
        if block.approval:
            session._known.asked[call_id] = block.approval
        raise
    return Allow(session, step, delegation.to if delegation else None)


async def _check_afresh(session: "AsyncSession", tool: str, args: str, call_id: str) -> "AsyncStep":
    """Check a call under the framework's id, or under that with a suffix if it may be taken.

    Such ids repeat, and the monitor answers a repeated call with its first allow. The random hint makes
    each run another call, so an id that some other process has used gets a block, never its allow.
    """
    known, stem = session._known, re.sub(r"[^A-Za-z0-9_-]", "_", call_id)[:64]
    try:
        risk_a_block = not (await session._policy()).counts_blocks and not known.ids_repeat
    except RefusedError:
        risk_a_block = False
    if stem and risk_a_block and stem not in known.claimed:
        known.claimed.add(stem)
        try:
            return await session._check(tool, args, stem, f',"hint":"run-{new_id()}"')
        except BlockedError as block:
            if not any(v.rule == "EventOK" and v.field == "id" for v in block.violations):
                known.claimed.discard(stem)
                raise
            known.ids_repeat = True
    return await session._check(tool, args, f"{stem[:47]}-{new_id()[:16]}" if stem else new_id())


def for_the_model(tool: str, error: Exception) -> str:
    """Return what a model is told in place of a tool's result. What only an operator can mend is logged."""
    if isinstance(error, BlockedError):
        return str(error)
    _log.warning("a call of %s got no result", tool, exc_info=error)
    if isinstance(error, WithheldError):
        return (
            f"{tool} ran, but racmon withholds its result, which it could not record. Do not repeat it; tell the user."
        )
    if isinstance(error, RefusedError):
        return f"racmon blocked this call of {tool}:\n- {error}"
    return f"racmon blocked this call of {tool}:\n- it could not be checked, and no call runs unchecked; tell the user"


def text_of(content: object) -> object:
    """Return the text of content that has only text blocks, so that yields can read it, or else the content."""
    blocks: list[Any] = content if isinstance(content, list) else [content]
    if blocks and all(isinstance(block, dict) and block.get("type") == "text" and "text" in block for block in blocks):
        return "\n".join(str(block["text"]) for block in blocks)
    return content


def arguments(
    signature: inspect.Signature, args: tuple[object, ...], kwargs: Mapping[str, object]
) -> dict[str, object]:
    """Return by name all that a function will get, with its defaults."""
    bound = signature.bind(*args, **kwargs)
    bound.apply_defaults()
    named = dict(bound.arguments)
    for name, parameter in signature.parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            extra = named.pop(name)
            if twice := named.keys() & extra.keys():
                raise RefusedError(f"the call has two arguments named {min(twice)}")
            named |= extra
    return named


def wrap(session: "AsyncSession", function: Callable[P, R], name: str | None, wait: float) -> Callable[P, R]:
    tool, bus = name or name_of(function), session._bus
    body = (
        function if inspect.isroutine(function) or isinstance(function, functools.partial) else type(function).__call__
    )
    if inspect.isgeneratorfunction(body) or inspect.isasyncgenfunction(body):
        raise TypeError(f"{tool} cannot be guarded: a generator's output would be seen before it is recorded")
    signature = inspect.signature(function)

    async def check(args: dict[str, object]) -> Allow:
        try:
            step = await session.check(tool, args)
        except BlockedError as block:
            if not (wait and block.approval) or await session.wait_for_approval(block.approval, wait) == "pending":
                raise
            step = await session.check(tool, args)
        return Allow(session, step)

    @functools.wraps(function)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> R:
        return bus.wait(check(arguments(signature, args, kwargs))).call(lambda: function(*args, **kwargs))

    @functools.wraps(function)
    async def guarded_async(*args: P.args, **kwargs: P.kwargs) -> object:
        allow = await bus.run(check(arguments(signature, args, kwargs)))
        return await allow.acall(lambda: cast("Awaitable[object]", function(*args, **kwargs)))

    return cast("Callable[P, R]", guarded_async) if inspect.iscoroutinefunction(body) else guarded
