"""Connecting, and what an issuer does."""

import asyncio
import json
import os
import ssl
from collections.abc import Iterable, Mapping, Sequence
from typing import Self

from . import _target
from ._bus import Bus
from ._describe import entries_of
from ._errors import RefusedError
from ._exchange import new_id
from ._json import exact, mend, quote
from ._loop import Loop
from ._session import AsyncSession
from ._sidecar import Policy, Sidecar
from ._target import StrPath, Target

Document = StrPath | Mapping[str, object]


async def connect_async(
    servers: str | Sequence[str] | None = None,
    *,
    data: StrPath | None = None,
    credentials: StrPath | Sequence[StrPath] | None = None,
    tls: ssl.SSLContext | None = None,
    timeout: float = 30,
    base_dir: StrPath | None = None,
    remote_paths: bool = False,
) -> "AsyncClient":
    """Connect, for use on the running event loop. The arguments are those of `connect`."""
    return await dial(
        await asyncio.to_thread(_target.find, servers, data, credentials, tls), timeout, base_dir, remote_paths
    )


async def dial(
    target: Target, timeout: float, base_dir: StrPath | None, remote_paths: bool, home: Loop | None = None
) -> "AsyncClient":
    if not 0 < timeout <= 86400:
        raise ValueError(f"timeout is a number of seconds, above 0 and at most a day, not {timeout}")
    if base_dir is not None and remote_paths:
        raise ValueError("base_dir is for this machine's files, so it cannot go with remote_paths")
    sidecar = Sidecar(timeout, remote_paths, "" if base_dir is None else os.path.abspath(base_dir))
    bus = Bus(target, timeout, sidecar, home or Loop(asyncio.get_running_loop()))
    try:
        for exchange in bus.exchanges.values():
            await exchange.open()
    except BaseException:
        await bus.close()
        raise
    return AsyncClient(bus)


class AsyncClient:
    """A connection to the monitors, from `connect_async`. It reconnects and repeats requests by itself."""

    def __init__(self, bus: Bus) -> None:
        self._bus = bus

    async def open(
        self,
        *,
        tools: Iterable[object] = (),
        manifest: Document | Sequence[Document] = (),
        grant: Document = "builtin:careful",
        request: str = "",
        id: str | None = None,
        controller: str | None = None,
    ) -> AsyncSession:
        """Open a session. It needs an issuer.

        The manifest is made of the descriptions of `tools`, and of `manifest`. That and `grant` are each a
        file, "builtin:NAME", or the document as a dict. `request` is the user's own words. `controller` is
        the one controller that may use the session, and defaults to this client's.
        """
        bus, entries = self._bus, entries_of(tools)
        known = bus.known(new_id() if id is None else id)
        manifests = [manifest] if isinstance(manifest, str | os.PathLike | Mapping) else manifest
        if not manifests and not entries:
            raise RefusedError("a session needs described tools, or a manifest")
        if controller is None and "controller" not in bus.exchanges:
            raise RefusedError("this client has no controller's credentials, so name the session's controller")
        draft = {"manifests": manifests, "grant": grant, "dir": os.getcwd(), "private": bus.target.private()}
        if described := {name: entry for name, entry in entries.items() if entry}:
            draft["tools"] = described
        elif not manifests:
            raise RefusedError(f"neither racmon.describe nor a manifest describes {', '.join(entries)}")
        documents = await bus.sidecar.load(exact(draft, "the policy"))
        policy = Policy(**json.loads(documents))
        if missing := [name for name in entries if name not in policy.tools]:
            raise RefusedError(f"neither racmon.describe nor a manifest describes {', '.join(missing)}")

        name = controller or bus.exchanges["controller"].who.name
        words = f',"words":{quote(mend(request))}' if request else ""
        await bus.send("issuer", known, f'"op":"open","opening":{{"controller":{quote(name)},{documents[1:]}{words}')
        known.policy = policy
        return AsyncSession(bus, known, None)

    def session(self, id: str) -> AsyncSession:
        """Return a handle on a session that was opened elsewhere."""
        return AsyncSession(self._bus, self._bus.known(id), None)

    async def approve(self, approval: str, *, for_session: bool = False) -> None:
        """Let the call that raised a request run once, if it is repeated within 15 minutes. It needs an issuer.

        With `for_session`, also any call that fails only in the same ways, until something more is taken away.
        """
        await self._answer(approval, '"op":"approve","for_session":true' if for_session else '"op":"approve"')

    async def deny(self, approval: str) -> None:
        """Refuse a request for approval. That call asks no more in its session. It needs an issuer."""
        await self._answer(approval, '"op":"deny"')

    async def _answer(self, approval: str, fields: str) -> None:
        session, dot, _ = approval.partition(".")
        if not dot:
            raise RefusedError(f"{approval!r:.80} is not the id of a request for approval")
        await self._bus.send("issuer", self._bus.known(session), f'{fields},"approval":{quote(approval)}')

    async def revoke(self, session: str, reason: str = "") -> None:
        """Take a session's authority away at once. It needs an issuer."""
        await self._bus.send("issuer", self._bus.known(session), f'"op":"revoke","reason":{quote(mend(reason))}')

    async def close(self) -> None:
        """Disconnect. Sessions stay open, and the local monitor keeps running."""
        await self._bus.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
