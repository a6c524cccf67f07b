"""The pytest plugin."""

from collections.abc import Iterator

import pytest

from ._sync import Client
from .testing import Monitor


@pytest.fixture
def racmon_monitor() -> Iterator[Monitor]:
    """A real monitor with an empty ledger, for this test alone."""
    with Monitor() as monitor:
        yield monitor


@pytest.fixture
def racmon_client(racmon_monitor: Monitor) -> Iterator[Client]:
    """A client of `racmon_monitor`, which is both controller and issuer."""
    with racmon_monitor.connect() as client:
        yield client
