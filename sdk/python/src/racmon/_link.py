"""Keeps one identity connected to some server of the bus."""

import asyncio
import contextlib
import random
from collections.abc import Awaitable, Callable
from urllib.parse import urlsplit

import nats.errors
from nats.aio.client import Client as Connection
from nats.aio.msg import Msg

from ._errors import RacmonError, RefusedError, TooLargeError, UnavailableError
from ._target import Identity, Target

_DIAL_SECONDS = 2
_MAX_BODY = 1000 << 10


class Link:
    """A connection that is dialled again when it is needed and has been lost.

    The library's own reconnecting is off. It would buffer requests that are resent anyway, give up
    for good on some errors, and stay with a server that is cut off from its cluster.
    """

    def __init__(
        self,
        target: Target,
        who: Identity,
        replies: str,
        receive: Callable[[Msg], Awaitable[None]],
        denied: Callable[[str], None],
        dialled: Callable[[], None],
    ) -> None:
        self._target, self._who, self._replies = target, who, replies
        self._receive, self._denied, self._dialled = receive, denied, dialled
        self._connection: Connection | None = None
        # Each URL, in the order of trying, with the given one by way of which it was learnt.
        self._servers = {url: url for url in random.sample(target.servers, len(target.servers))}
        self._dialling: asyncio.Task[None] | None = None
        self._leaving: set[asyncio.Task[None]] = set()
        self.fault = "the connection was lost"

    async def publish(self, subject: str, body: bytes, headers: dict[str, str]) -> bool:
        """Send a message and return True, or start to dial and return False."""
        connection = self._connection
        limit = min(_MAX_BODY, connection.max_payload - 256) if connection else _MAX_BODY  # less the headers
        if len(body) > limit:
            raise TooLargeError(f"the request has {len(body)} bytes, and the limit is {limit}")
        if connection and connection.is_connected:
            with contextlib.suppress(nats.errors.Error, OSError):
                await connection.publish(subject, body, headers=headers)
                return True
        if self._dialling is None or self._dialling.done():
            self._dialling = asyncio.create_task(self._redial())
        return False

    def move(self) -> None:
        """Leave this server, if another is known."""
        if self._connection and self._connection.is_connected:
            self._learn(self._connection)
            if len(self._servers) > 1:
                self._leave()

    async def dial(self) -> None:
        """Try each server once, from the one that was tried longest ago."""
        self._leave()
        if not self._target.servers:
            self._servers = {url: url for url in self._target.urls()}
        failures: list[RacmonError] = []
        for url in list(self._servers):
            self._servers[url] = self._servers.pop(url)
            try:
                self._connection = await self._connect(url, self._servers[url])
            except RacmonError as error:
                failures.append(error)
            else:
                self._learn(self._connection)
                return
        raise next((error for error in failures if isinstance(error, RefusedError)), failures[0])

    async def _redial(self) -> None:
        try:
            await self.dial()
        except RacmonError as error:
            self.fault = str(error)
        else:
            self._dialled()

    async def _connect(self, url: str, given: str) -> Connection:
        connection, faults = Connection(), list[Exception]()

        async def note(error: Exception) -> None:
            faults[:] = [error]
            if "permissions violation" in str(error).lower():
                self._denied(str(error).lower())

        authentication = self._who.authentication()
        try:
            async with asyncio.timeout(_DIAL_SECONDS):
                await connection.connect(
                    [url],
                    name="racmon",
                    error_cb=note,
                    allow_reconnect=False,
                    max_reconnect_attempts=1,
                    reconnect_time_wait=0,
                    ping_interval=2,
                    max_outstanding_pings=3,
                    pending_size=0,  # so that a publish never waits for a server that has stopped reading
                    skip_subject_validation=True,  # each token has been checked
                    tls=self._target.tls,
                    tls_hostname=urlsplit(given).hostname,
                    **authentication,
                )
                await connection.subscribe(self._replies, cb=self._receive)
        except BaseException as error:
            self._discard(connection)
            if not isinstance(error, Exception):
                raise
            cause = faults[0] if faults and isinstance(error, nats.errors.NoServersError) else error
            if "authorization" in str(cause).lower():
                raise RefusedError("the server does not accept these credentials") from error
            place = urlsplit(url).netloc.rpartition("@")[2]
            raise UnavailableError(
                f"the NATS server at {place} cannot be reached: {str(cause) or 'no answer'}"
            ) from error
        return connection

    def _learn(self, connection: Connection) -> None:
        """Add the other servers of the cluster, to be tried before the present one."""
        if not self._servers:
            return
        given = next(reversed(self._servers.values()))
        parts = urlsplit(given)
        user, at, _ = parts.netloc.rpartition("@")
        known = {urlsplit(url).netloc.rpartition("@")[2] for url in self._servers}
        places = (server.netloc.rpartition("@")[2] for server in connection.discovered_servers)
        self._servers = {
            f"{parts.scheme}://{user}{at}{place}": given for place in places if place not in known
        } | self._servers

    def _leave(self) -> None:
        if connection := self._connection:
            self._connection = None
            self._learn(connection)
            self._discard(connection)

    def _discard(self, connection: Connection) -> None:
        async def close() -> None:
            with contextlib.suppress(Exception):  # it may be half made, or its server silent
                await asyncio.wait_for(connection.close(), _DIAL_SECONDS)

        task = asyncio.create_task(close())
        self._leaving.add(task)
        task.add_done_callback(self._leaving.discard)

    async def close(self) -> None:
        if self._dialling:
            self._dialling.cancel()
            await asyncio.wait([self._dialling])
        self._leave()
        await asyncio.gather(*self._leaving)
