"""A session, and the steps in it."""

import asyncio
import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, ParamSpec, Self, TypeVar

from . import _gate
from ._bus import Bus, Known
from ._errors import BlockedError, RacmonError, RefusedError, TooLargeError, UnavailableError, Violation
from ._exchange import Reply, new_id, require_id
from ._json import encode_output, exact, mend, quote, utf8
from ._paths import are_plain
from ._sidecar import Policy

P = ParamSpec("P")
R = TypeVar("R")
ApprovalStatus = Literal["pending", "approved", "denied", "spent"]

_WHOLE_LIMIT = 1000 << 10
_HELD_LIMIT = 256 << 10


@dataclass(frozen=True)
class Anchor:
    """A recorded output, which a later call can cite in its `inputs`."""

    session: str
    step: str
    hash: str


class AsyncStep:
    """A call that may run."""

    def __init__(self, session: "AsyncSession", id: str, tool: str, would_block: BlockedError | None) -> None:
        self._session, self._tool = session, tool
        self.id = id
        self.would_block = would_block
        """The block that the call would have got, if only shadow mode lets it run."""

    async def record(self, output: object) -> Anchor | None:
        """Record what the tool gave back: a string as text, and anything else as JSON.

        An output can narrow the session, so show it to the planner only once this has returned.
        The result is None if the output cannot be cited.
        """
        if isinstance(output, bytes | bytearray):
            output = output.decode(errors="replace")
        if isinstance(output, str):
            content = mend(output)
            whole = f'{{"text":{quote(content)}}}'
        else:
            content = encode_output(output)
            whole = f'{{"structured":{content}}}'
        bus, policy = self._session._bus, await self._session._policy()
        if len(whole) < _WHOLE_LIMIT and (bus.sidecar.remote_paths or not policy.yields_paths(self._tool)):
            with suppress(RefusedError):  # if the output is not the cause, the next request is refused too
                return await self._record(f'"step":"{self.id}","tool":{quote(self._tool)},"output":{whole}')
        try:
            observation = await bus.sidecar.reduce("output", policy, self._tool, self.id, whole)
        except RacmonError:  # the hash alone yields nothing, which can only take authority away
            observation = f'{{"step":"{self.id}","hash":"sha256:{hashlib.sha256(content.encode()).hexdigest()}"}}'
        return await self._record(f'"observation":{observation}')

    async def fail(self) -> None:
        """Record that the tool failed, before the planner sees its error."""
        await self._record(f'"observation":{{"step":"{self.id}","failed":true}}')

    async def _record(self, fields: str) -> Anchor | None:
        reply = await self._session._send("controller", f'"op":"record",{fields}')
        return None if reply.get("unanchored") else Anchor(self._session.id, self.id, reply["anchor"]["hash"])


class AsyncSession:
    """A handle on a session. It holds no authority, so any number of handles and processes may share one.

    As a context manager, it closes the session at the end.
    """

    def __init__(self, bus: Bus, known: Known, actor: str | None) -> None:
        self._bus, self._known, self._actor = bus, known, actor

    @property
    def id(self) -> str:
        """The id by which another process finds the session."""
        return self._known.id

    async def check(
        self,
        tool: str,
        args: Mapping[str, object] | None = None,
        *,
        id: str | None = None,
        purpose: str | None = None,
        facts: Mapping[str, object] | None = None,
        inputs: Sequence[Anchor] = (),
        traceparent: str | None = None,
    ) -> AsyncStep:
        """Return a step if the call may run, and otherwise raise.

        The same call under the same `id` gets the same allow again. So give one only to repeat a check
        whose answer was lost, and never to two runs of a tool.
        """
        stated = ""
        if purpose:
            stated += f',"purpose":{quote(purpose)}'
        if facts:
            stated += f',"facts":{exact(facts, "the facts")}'
        if inputs:
            stated += f',"inputs":{exact(inputs, "the inputs")}'
        call_id = new_id() if id is None else require_id("call id", id)
        return await self._check(
            tool, exact({} if args is None else args, "the arguments"), call_id, stated, traceparent
        )

    def wrap(self, function: Callable[P, R], *, name: str | None = None, wait: float = 0) -> Callable[P, R]:
        """Return a function that runs `function` only on an allow, and gives its result only once that is recorded.

        It takes both plain and async functions. `name` is the tool's, and defaults to the function's.
        If a call asks for approval, it waits up to `wait` seconds for the answer.
        """
        return _gate.wrap(self, function, name, wait)

    async def narrow(self, keep: Mapping[str, object]) -> None:
        """Apply a profile to every later call of the session. It cannot be undone."""
        await self._decide(new_id(), None, f'"keep":{exact(keep, "keep")}{self._by()}')

    async def delegate(self, to: str, keep: Mapping[str, object] | None = None) -> "AsyncSession":
        """Hand authority to another actor, and return a handle that acts as it.

        `keep` is a profile that binds that actor and all below it. An actor holds one delegation in a session.
        To repeat the very same one, from any process, changes nothing.
        """
        if not to:
            raise RefusedError("a delegation needs a delegatee")
        call = f'"delegate":{quote(to)}{self._by()}'
        call += "" if keep is None else f',"keep":{exact(keep, "keep")}'
        # The id is the hash of the step, with its keys in order, so that a repeat is a retry.
        step = json.dumps(json.loads(f"{{{call}}}"), sort_keys=True, separators=(",", ":"), ensure_ascii=False)
        await self._decide("delegate-" + hashlib.sha256(utf8(step)).hexdigest()[:24], None, call)
        return self.acting_as(to)

    def acting_as(self, actor: str) -> "AsyncSession":
        """Return a handle whose calls are that actor's. They are blocked until it has been delegated to."""
        if not actor:
            raise RefusedError("an actor needs a name")
        return AsyncSession(self._bus, self._known, actor)

    async def add_request(self, words: str) -> None:
        """Pass on what the user has said, at each turn. Pass no text that anyone else wrote. It needs an issuer."""
        if words:
            await self._send("issuer", f'"op":"request","words":{quote(mend(words))}')

    def approval_for(self, call_id: str) -> str | None:
        """Return the request for approval that a framework's call raised, when this client last checked it."""
        return self._known.asked.get(call_id)

    async def wait_for_approval(self, approval: str, timeout: float | None = None) -> ApprovalStatus:
        """Return the status of a request once it is answered, or "pending" after `timeout` seconds.

        After "approved", repeat the call.
        """
        loop, pause = asyncio.get_running_loop(), 0.05
        end = loop.time() + (float("inf") if timeout is None else timeout)
        while True:
            reply = await self._send(self._bus.role("controller"), f'"op":"approval","approval":{quote(approval)}')
            status: ApprovalStatus = reply["status"]
            if status != "pending" or loop.time() >= end:
                return status
            await asyncio.sleep(min(pause, end - loop.time()))
            pause = min(pause * 1.5, 1)

    async def close(self) -> None:
        """End the session, for every handle on it. Closing one that has ended does nothing."""
        await self._send(self._bus.role("issuer"), '"op":"close"')

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            await self.close()
        except RacmonError:
            if kind is None:  # else it would hide the first error
                raise

    async def _send(self, role: str, fields: str, request_id: str | None = None) -> Reply:
        return await self._bus.send(role, self._known, fields, request_id)

    def _by(self) -> str:
        actor = self._actor or _gate.delegatees.get().get(self.id)
        return f',"actor":{quote(actor)}' if actor else ""

    async def _policy(self) -> Policy:
        if self._known.policy is None:
            opening = (await self._send(self._bus.role("controller"), '"op":"describe"'))["opening"]
            self._known.policy = Policy(opening["manifest"], opening["grant"])
        return self._known.policy

    async def _check(self, tool: str, args: str, call_id: str, stated: str = "", trace: str | None = None) -> AsyncStep:
        call = f'"tool":{quote(tool)}{self._by()}{stated}'
        more = f',"traceparent":{quote(trace)}' if trace else ""
        try:
            policy = self._known.policy or await self._policy()
        except RefusedError:  # the session is not ours; the monitor is to block the call, and record the attempt
            await self._decide(call_id, tool, call, more)
            raise
        sidecar = self._bus.sidecar
        whole = len(args) < _WHOLE_LIMIT and (args.isascii() or mend(args) == args)
        paths = [] if sidecar.remote_paths else policy.path_args(tool)
        if whole and paths is not None and (not paths or are_plain(args, paths)):
            with suppress(TooLargeError):
                return AsyncStep(self, call_id, tool, await self._decide(call_id, tool, call, f'{more},"args":{args}'))
        typed = await sidecar.reduce("args", policy, tool, "", args)
        try:
            return AsyncStep(self, call_id, tool, await self._decide(call_id, tool, f"{call},{typed[1:-1]}", more))
        except BlockedError as block:
            if block.approval:
                await self._attach(block.approval, args)
            raise

    async def _attach(self, approval: str, args: str) -> None:
        """Hand the approver arguments that the check did not have. If that fails, they are told so."""
        whole = f',"args":{args}' if len(args) <= _HELD_LIMIT else ""
        with suppress(RefusedError, UnavailableError, UnicodeError):
            await self._send("controller", f'"op":"attach","approval":{quote(approval)}{whole}')

    async def _decide(self, call_id: str, tool: str | None, call: str, more: str = "") -> BlockedError | None:
        """Return if the step may go on, with the block that shadow mode has held back."""
        reply = await self._send("controller", f'"op":"check","call":{{{call}}}{more}', call_id)
        allowed = reply.get("decision") == "allow"
        if allowed and not reply.get("shadow"):
            return None
        violations = [
            Violation(v["rule"], v["field"], v["evidence"], v.get("removed_by")) for v in reply.get("violations", ())
        ]
        block = BlockedError(call_id, tool, violations, reply.get("permitted", ()), reply.get("approval"))
        if not allowed:
            raise block
        return block
