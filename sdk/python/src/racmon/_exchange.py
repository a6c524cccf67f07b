"""Sends requests to the monitors and matches their replies, as docs/wire.md says a client must."""

import asyncio
import hashlib
import json
import os
import random
import re
import time
from typing import Any

from nats.aio.msg import Msg

from ._errors import RacmonError, RefusedError, UnavailableError
from ._json import utf8
from ._link import Link
from ._target import Identity, Target

Reply = dict[str, Any]

_ID = re.compile(r"[A-Za-z0-9_-]{1,64}")
_PATIENCE = 4.0  # seconds of silence before a move to another server


def new_id() -> str:
    return os.urandom(12).hex()


def require_id(noun: str, text: str) -> str:
    if not isinstance(text, str) or not _ID.fullmatch(text):
        raise RefusedError(f"the {noun} {text!r:.80} is not 1 to 64 of A-Z a-z 0-9 _ -")
    return text


class _Waiter:
    """A request under way."""

    __slots__ = ("busy", "outcome", "woken")

    def __init__(self) -> None:
        self.outcome: Reply | RacmonError | None = None
        self.busy = ""
        self.woken: asyncio.Future[None] | None = None

    def wake(self) -> None:
        if self.woken and not self.woken.done():
            self.woken.set_result(None)

    def settle(self, outcome: Reply | RacmonError) -> None:
        if self.outcome is None:
            self.outcome = outcome
            self.wake()


class Exchange:
    """One sender's end of the bus."""

    def __init__(self, target: Target, who: Identity, timeout: float) -> None:
        self.who = who
        self._timeout = timeout
        self._patience = min(max(timeout / 4, 0.5), _PATIENCE)  # a short timeout must leave time for another server
        self._inbox = new_id()
        self._pending = f"rac.pending.{who.role}.{who.name}."
        replies = f"rac.reply.{who.role}.{who.name}.{self._inbox}.*"
        self._link = Link(target, who, replies, self._receive, self._denied, self._resend)
        # By session, id and digest. Others can make the server send to our subject, so that proves nothing.
        self._waiting: dict[tuple[str, str, str], list[_Waiter]] = {}
        self._ended: RacmonError | None = None
        self._heard = 0.0  # when a monitor last answered, or the connection was made

    async def open(self) -> None:
        await self._link.dial()

    async def close(self) -> None:
        self._end(UnavailableError("the client is closed"))
        await self._link.close()

    async def request(self, session: str, request_id: str, fields: str) -> Reply:
        """Send the members of a JSON object, byte for byte, until they are answered or time is up."""
        if self._ended:
            raise type(self._ended)(*self._ended.args)
        body = utf8(f'{{"deadline":{int((time.time() + self._timeout) * 1000)},{fields}}}')
        key = (session, request_id, "sha256:" + hashlib.sha256(body).hexdigest())
        waiter = _Waiter()
        waiters = self._waiting.setdefault(key, [])
        waiters.append(waiter)
        try:
            headers = {"Content-Type": "application/json", "Rac-Reply": f"{self._inbox}.{request_id}"}
            reply = await self._repeat(waiter, self._pending + session, body, headers)
        finally:
            waiters.remove(waiter)
            if not waiters:
                del self._waiting[key]
        if (error := reply.get("error")) is None:
            return reply
        if error.get("code") == "unavailable":
            raise UnavailableError(f"the monitor cannot decide: {error.get('message')}")
        raise RefusedError(error.get("message"))

    async def _repeat(self, waiter: _Waiter, subject: str, body: bytes, headers: dict[str, str]) -> Reply:
        loop = asyncio.get_running_loop()
        start = now = loop.time()
        pause, sent = 0.25, False
        while waiter.outcome is None:
            if now >= start + self._timeout:
                if waiter.busy:
                    raise UnavailableError(f"the monitor stayed busy for {self._timeout:g} s: {waiter.busy}")
                cause = "the request was sent, and nothing came back" if sent else self._link.fault
                raise UnavailableError(f"no monitor answered in {self._timeout:g} s: {cause}")
            if sent and now - max(start, self._heard) >= self._patience:
                self._heard = now
                self._link.move()
            waiter.woken = loop.create_future()
            sent = await self._link.publish(subject, body, headers)
            timer = loop.call_at(min(now + pause, start + self._timeout), waiter.wake)
            try:
                await waiter.woken
            finally:
                timer.cancel()
            now, pause = loop.time(), min(pause * (1 + random.random()), 1.0)
        if isinstance(waiter.outcome, RacmonError):
            raise type(waiter.outcome)(*waiter.outcome.args)
        return waiter.outcome

    async def _receive(self, message: Msg) -> None:
        try:
            reply = json.loads(message.data.decode())
            waiters = self._waiting[reply["session"], reply["id"], reply["digest"]]
            error = reply.get("error")
            busy = error is not None and error.get("code") == "busy"
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            return  # it answers nothing that we have asked
        self._heard = asyncio.get_running_loop().time()
        for waiter in waiters:
            if busy:
                waiter.busy = str(error.get("message"))
            else:
                waiter.settle(reply)

    def _resend(self) -> None:
        self._heard = asyncio.get_running_loop().time()
        for waiters in self._waiting.values():
            for waiter in waiters:
                waiter.wake()

    def _denied(self, violation: str) -> None:
        """Fail the requests that a permissions violation is about. The server tells only the connection."""
        refusal = RefusedError(f"the credentials are not those of the {self.who.role} {self.who.name!r}")
        if self._inbox in violation:
            self._end(refusal)
        for (session, _, _), waiters in self._waiting.items():
            if f'"{self._pending}{session}"'.lower() in violation:
                for waiter in waiters:
                    waiter.settle(refusal)

    def _end(self, error: RacmonError) -> None:
        self._ended = error
        for waiters in self._waiting.values():
            for waiter in waiters:
                waiter.settle(error)
