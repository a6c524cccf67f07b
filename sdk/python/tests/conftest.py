import json
import os
import subprocess
import sys

import pytest

from racmon.testing import Monitor

os.environ.update(
    LANGSMITH_TRACING="false",
    LANGCHAIN_TRACING_V2="false",
    OPENAI_AGENTS_DISABLE_TRACING="1",
    OTEL_SDK_DISABLED="true",
    PYDANTIC_AI_NO_BANNER="1",
)


@pytest.fixture(scope="session")
def monitor():
    with Monitor() as monitor:
        yield monitor


@pytest.fixture(scope="session")
def client(monitor):
    with monitor.connect() as client:
        yield client


@pytest.fixture
def office():
    import office

    office.sent.clear()
    return office


@pytest.fixture
def session(client, office):
    return client.open(tools=[office.read_inbox, office.send_email], request=office.REQUEST)


@pytest.fixture
def ledger(monitor):
    """Return a session's records of one kind, or the calls in them."""

    def read(session, kind="accepted"):
        lines = subprocess.check_output(["racctl", "log", session.id, "--json", "--data", monitor.data]).splitlines()
        records = [record for record in map(json.loads, lines) if record["kind"] == kind]
        return [record["step"]["call"] if "step" in record else record for record in records]

    return read


@pytest.fixture
def elsewhere(monitor, request):
    """Run the test's own file as a program, and return the JSON that it prints."""

    def run(*args):
        command = [sys.executable, request.path, *map(str, args)]
        return json.loads(subprocess.check_output(command, env={**os.environ, "RAC_DATA": str(monitor.data)}))

    return run
