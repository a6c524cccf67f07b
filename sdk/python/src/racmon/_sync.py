"""The plain form of the client. It runs the async one on an event loop of its own."""

import atexit
import ssl
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import ParamSpec, Self, TypeVar

from . import _target
from ._client import Document, dial
from ._errors import RacmonError
from ._loop import OwnLoop
from ._session import Anchor, ApprovalStatus, AsyncSession, AsyncStep
from ._target import StrPath, Target

P = ParamSpec("P")
R = TypeVar("R")
Context = TypeVar("Context")


def connect(
    servers: str | Sequence[str] | None = None,
    *,
    data: StrPath | None = None,
    credentials: StrPath | Sequence[StrPath] | None = None,
    tls: ssl.SSLContext | None = None,
    timeout: float = 30,
    base_dir: StrPath | None = None,
    remote_paths: bool = False,
) -> "Client":
    """Connect to `servers`, or $RAC_SERVER, or else to the local monitor, which is started if none is running.

    Args:
        servers: NATS URLs.
        data: The data directory. The default is $RAC_DATA, or else the user's state directory.
        credentials: Files named ROLE.NAME.nk or ROLE.NAME.creds: a controller's, an issuer's or both.
            The default is $RAC_CREDS, or else both of the data directory's.
        tls: For a private authority, or a client's certificate.
        timeout: The seconds to wait for one answer, retries included.
        base_dir: Where the tools' relative paths start. Without it they are blocked.
        remote_paths: The tools' files are not this machine's, so take paths as text and follow no links.
    """
    return Client(_target.find(servers, data, credentials, tls), timeout, base_dir, remote_paths)


class Step:
    """A call that may run."""

    def __init__(self, step: AsyncStep) -> None:
        self._step, self._wait = step, step._session._bus.wait
        self.id = step.id
        self.would_block = step.would_block
        """The block that the call would have got, if only shadow mode lets it run."""

    def record(self, output: object) -> Anchor | None:
        """Record what the tool gave back: a string as text, and anything else as JSON.

        An output can narrow the session, so show it to the planner only once this has returned.
        The result is None if the output cannot be cited.
        """
        return self._wait(self._step.record(output))

    def fail(self) -> None:
        """Record that the tool failed, before the planner sees its error."""
        self._wait(self._step.fail())


class Session:
    """A handle on a session. It holds no authority, so any number of handles and processes may share one.

    As a context manager, it closes the session at the end.
    """

    def __init__(self, session: AsyncSession) -> None:
        self._session, self._wait = session, session._bus.wait

    @property
    def id(self) -> str:
        """The id by which another process finds the session."""
        return self._session.id

    def check(
        self,
        tool: str,
        args: Mapping[str, object] | None = None,
        *,
        id: str | None = None,
        purpose: str | None = None,
        facts: Mapping[str, object] | None = None,
        inputs: Sequence[Anchor] = (),
        traceparent: str | None = None,
    ) -> Step:
        """Return a step if the call may run, and otherwise raise.

        The same call under the same `id` gets the same allow again. So give one only to repeat a check
        whose answer was lost, and never to two runs of a tool.
        """
        check = self._session.check(
            tool, args, id=id, purpose=purpose, facts=facts, inputs=inputs, traceparent=traceparent
        )
        return Step(self._wait(check))

    def wrap(self, function: Callable[P, R], *, name: str | None = None, wait: float = 0) -> Callable[P, R]:
        """Return a function that runs `function` only on an allow, and gives its result only once that is recorded.

        It takes both plain and async functions. `name` is the tool's, and defaults to the function's.
        If a call asks for approval, it waits up to `wait` seconds for the answer.
        """
        return self._session.wrap(function, name=name, wait=wait)

    def narrow(self, keep: Mapping[str, object]) -> None:
        """Apply a profile to every later call of the session. It cannot be undone."""
        self._wait(self._session.narrow(keep))

    def delegate(self, to: str, keep: Mapping[str, object] | None = None) -> "Session":
        """Hand authority to another actor, and return a handle that acts as it.

        `keep` is a profile that binds that actor and all below it. An actor holds one delegation in a session.
        To repeat the very same one, from any process, changes nothing.
        """
        return Session(self._wait(self._session.delegate(to, keep)))

    def acting_as(self, actor: str) -> "Session":
        """Return a handle whose calls are that actor's. They are blocked until it has been delegated to."""
        return Session(self._session.acting_as(actor))

    def add_request(self, words: str) -> None:
        """Pass on what the user has said, at each turn. Pass no text that anyone else wrote. It needs an issuer."""
        self._wait(self._session.add_request(words))

    def approval_for(self, call_id: str) -> str | None:
        """Return the request for approval that a framework's call raised, when this client last checked it."""
        return self._session.approval_for(call_id)

    def wait_for_approval(self, approval: str, timeout: float | None = None) -> ApprovalStatus:
        """Return the status of a request once it is answered, or "pending" after `timeout` seconds.

        After "approved", repeat the call.
        """
        return self._wait(self._session.wait_for_approval(approval, timeout))

    def close(self) -> None:
        """End the session, for every handle on it. Closing one that has ended does nothing."""
        self._wait(self._session.close())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._wait(self._session.__aexit__(kind))


class Client:
    """A connection to the monitors, from `connect`. It reconnects and repeats requests by itself.

    Threads may share it and its sessions. A forked process must connect again.
    """

    def __init__(self, target: Target, timeout: float, base_dir: StrPath | None, remote_paths: bool) -> None:
        self._loop, self._closing = OwnLoop(), threading.Lock()
        self._wait = self._loop.wait
        try:
            self._client = self._wait(dial(target, timeout, base_dir, remote_paths, self._loop))
        except BaseException:
            self._loop.close()
            raise
        atexit.register(self.close)

    def open(
        self,
        *,
        tools: Iterable[object] = (),
        manifest: Document | Sequence[Document] = (),
        grant: Document = "builtin:careful",
        request: str = "",
        id: str | None = None,
        controller: str | None = None,
    ) -> Session:
        """Open a session. It needs an issuer.

        The manifest is made of the descriptions of `tools`, and of `manifest`. That and `grant` are each a
        file, "builtin:NAME", or the document as a dict. `request` is the user's own words. `controller` is
        the one controller that may use the session, and defaults to this client's.
        """
        opening = self._client.open(
            tools=tools, manifest=manifest, grant=grant, request=request, id=id, controller=controller
        )
        return Session(self._wait(opening))

    def session(self, id: str) -> Session:
        """Return a handle on a session that was opened elsewhere."""
        return Session(self._client.session(id))

    def approve(self, approval: str, *, for_session: bool = False) -> None:
        """Let the call that raised a request run once, if it is repeated within 15 minutes. It needs an issuer.

        With `for_session`, also any call that fails only in the same ways, until something more is taken away.
        """
        self._wait(self._client.approve(approval, for_session=for_session))

    def deny(self, approval: str) -> None:
        """Refuse a request for approval. That call asks no more in its session. It needs an issuer."""
        self._wait(self._client.deny(approval))

    def revoke(self, session: str, reason: str = "") -> None:
        """Take a session's authority away at once. It needs an issuer."""
        self._wait(self._client.revoke(session, reason))

    def close(self) -> None:
        """Disconnect. Sessions stay open, and the local monitor keeps running."""
        if self._loop.alive() and self._closing.acquire(blocking=False):
            atexit.unregister(self.close)
            with suppress(RacmonError):
                self._wait(self._client.close())
            self._loop.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


SessionSource = Session | AsyncSession | Callable[[Context], Session | AsyncSession]
"""What an adapter takes: a session, or a function that finds each run's own in the framework's context."""


def session_for(source: SessionSource[Context], context: Context, actor: str | None = None) -> AsyncSession:
    found = source if isinstance(source, Session | AsyncSession) else source(context)
    if not isinstance(found, Session | AsyncSession):
        raise TypeError(f"the run's session is {type(found).__name__}, not a racmon session")
    session = found._session if isinstance(found, Session) else found
    return session if actor is None else session.acting_as(actor)
