"""What a client's sessions share: its connections, its racctl and its event loop."""

import asyncio
import threading
import weakref
from collections import OrderedDict
from dataclasses import dataclass, field

from ._errors import RefusedError, UnavailableError
from ._exchange import Exchange, Reply, new_id, require_id
from ._json import exact
from ._loop import Loop
from ._sidecar import Policy, Sidecar
from ._target import Target

_RECENT_SESSIONS = 1024


@dataclass(eq=False)
class Known:
    """What a client has seen of a session. All its handles on that session share it."""

    id: str
    policy: Policy | None = None
    position: int = 0
    head: str = ""
    """The latest head, as a member of a request. It lets a monitor notice a ledger that has lost its tail."""
    claimed: set[str] = field(default_factory=set)
    """The frameworks' call ids that a step has, or may have."""
    ids_repeat: bool = False
    asked: dict[str, str] = field(default_factory=dict)
    """The request for approval that each call raised."""


class Bus:
    def __init__(self, target: Target, timeout: float, sidecar: Sidecar, home: Loop) -> None:
        self.target, self.sidecar = target, sidecar
        self.exchanges = {who.role: Exchange(target, who, timeout) for who in target.identities}
        self._loop, self.run, self.wait = home.loop, home.run, home.wait
        self._lock = threading.Lock()
        self._known = weakref.WeakValueDictionary[str, Known]()
        self._recent = OrderedDict[str, Known]()  # for programs that make a handle for each call

    def known(self, session: str) -> Known:
        require_id("session id", session)
        with self._lock:
            known = self._recent[session] = self._known.setdefault(session, Known(session))
            self._recent.move_to_end(session)
            if len(self._recent) > _RECENT_SESSIONS:
                self._recent.popitem(last=False)
            return known

    def role(self, preferred: str) -> str:
        return preferred if preferred in self.exchanges else next(iter(self.exchanges))

    async def send(self, role: str, session: Known, fields: str, request_id: str | None = None) -> Reply:
        if role not in self.exchanges:
            raise RefusedError(f"this needs the credentials of the role {role}")
        if asyncio.get_running_loop() is not self._loop:
            raise UnavailableError("the client was connected on another event loop; connect again on this one")
        reply = await self.exchanges[role].request(session.id, request_id or new_id(), fields + session.head)
        head = reply.get("head")
        if head and head["position"] > session.position:
            session.position = head["position"]
            session.head = f',"head":{{"position":{session.position:d},"hash":{exact(head["hash"], "the head")}}}'
        return reply

    async def close(self) -> None:
        await asyncio.gather(self.sidecar.close(), *(exchange.close() for exchange in self.exchanges.values()))
