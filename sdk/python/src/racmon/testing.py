"""A real, throwaway monitor for tests. With pytest, ask for the fixture `racmon_monitor` or `racmon_client`."""

import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Self

from . import _target
from ._client import AsyncClient, dial
from ._errors import UnavailableError
from ._programs import local_environment, program
from ._sync import Client
from ._target import StrPath

__all__ = ["Monitor"]

_PATIENCE = 60


class Monitor:
    """A racmon process on loopback, with a data directory of its own. It answers once it has been made."""

    def __init__(self) -> None:
        self.data = Path(tempfile.mkdtemp(prefix="racmon-"))
        """The data directory, for racctl's --data or RAC_DATA."""
        self._process: subprocess.Popen[bytes] | None = None
        try:
            self.restart()
        except BaseException:
            self.close()
            raise

    def connect(self, *, timeout: float = 30, base_dir: StrPath | None = None, remote_paths: bool = False) -> Client:
        """Return a client that is both controller and issuer."""
        return Client(_target.local(self.data), timeout, base_dir, remote_paths)

    async def connect_async(
        self, *, timeout: float = 30, base_dir: StrPath | None = None, remote_paths: bool = False
    ) -> AsyncClient:
        """Return the same, for the running event loop."""
        return await dial(_target.local(self.data), timeout, base_dir, remote_paths)

    def stop(self) -> None:
        """Kill the monitor, and keep its data."""
        if self._process:
            self._process.kill()
            self._process.wait()
            self._process = None
        (self.data / "address").unlink(missing_ok=True)

    def restart(self) -> None:
        """Start the monitor again on the same data. Clients reconnect by themselves."""
        self.stop()
        log = self.data / "racmon.log"
        with log.open("ab") as file:
            command = [program("racmon"), "--data", str(self.data)]
            self._process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=file, stderr=file, env=local_environment()
            )
        end = time.monotonic() + _PATIENCE
        while not (self.data / "address").exists():  # it writes that last
            if self._process.poll() is not None or time.monotonic() > end:
                raise UnavailableError(f"racmon did not start:\n{log.read_text(errors='replace')}")
            time.sleep(0.01)

    def close(self) -> None:
        """Stop the monitor, and remove its data."""
        self.stop()
        shutil.rmtree(self.data, ignore_errors=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
