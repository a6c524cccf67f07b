"""Stop an agent's tool call before it runs, if it drifts past what the user authorized.

    with racmon.connect() as client, client.open(tools=[send_email], request=words) as session:
        send = session.wrap(send_email)  # runs only on an allow

The adapters are racmon.langchain, racmon.openai_agents and racmon.pydantic_ai.
"""

from ._client import AsyncClient, connect_async
from ._describe import describe
from ._errors import BlockedError, RacmonError, RefusedError, UnavailableError, Violation, WithheldError
from ._gate import Delegation
from ._session import Anchor, AsyncSession, AsyncStep
from ._sync import Client, Session, Step, connect

__all__ = [
    "Anchor",
    "AsyncClient",
    "AsyncSession",
    "AsyncStep",
    "BlockedError",
    "Client",
    "Delegation",
    "RacmonError",
    "RefusedError",
    "Session",
    "Step",
    "UnavailableError",
    "Violation",
    "WithheldError",
    "connect",
    "connect_async",
    "describe",
]
