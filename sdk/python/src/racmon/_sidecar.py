"""Asks racctl for all that takes the policy language, so that Go's is the only implementation of it."""

import asyncio
import contextlib
import hashlib
import json
import warnings
from typing import Any

from ._errors import RefusedError, UnavailableError
from ._json import quote, utf8
from ._programs import program

_SIMPLE_KEYS = frozenset({"action", "effect", "type", "arg", "optional", "default", "recursive", "listing"})


class Policy:
    """A session's policy, and the little that a client must know of it."""

    def __init__(self, manifest: dict[str, Any], grant: dict[str, Any]) -> None:
        self.documents = f'"manifest":{json.dumps(manifest)},"grant":{json.dumps(grant)}'
        self.key = hashlib.sha256(self.documents.encode()).hexdigest()
        self.tools: dict[str, Any] = manifest.get("tools", {})
        self.counts_blocks = bool(grant.get("quarantine"))
        self._path_types = {name for name, kind in manifest.get("types", {}).items() if kind == "path"}

    def yields_paths(self, tool: str) -> bool:
        if tool not in self.tools:  # it may be an MCP server's
            return bool(self._path_types)
        return any(item.get("type") in self._path_types for item in self.tools[tool].get("yields", ()))

    def path_args(self, tool: str) -> list[str] | None:
        """Return the arguments that hold a tool's paths, or None if it takes more than their names to find them."""
        if tool not in self.tools:
            return None if self._path_types else []
        uses = [use for use in self.tools[tool].get("uses", ()) if use.get("type") in self._path_types]
        if all(use.keys() <= _SIMPLE_KEYS and not use.get("arg", "$").startswith("$") for use in uses):
            return [use["arg"] for use in uses]
        return None


class Sidecar:
    """A `racctl sdk` process, which starts at its first use and ends with the client."""

    def __init__(self, timeout: float, remote_paths: bool, base_dir: str) -> None:
        self.remote_paths = remote_paths
        self._timeout = timeout
        self._settings = f'"remote_paths":{json.dumps(remote_paths)},"base_dir":{quote(base_dir)}'
        self._turn = asyncio.Lock()
        self._process: asyncio.subprocess.Process | None = None
        self._closed = False

    async def load(self, draft: str) -> str:
        """Return a policy's manifest and grant, as a JSON object."""
        answer = await self._ask('"op":"policy"', draft)
        for warning in answer.get("warnings", ()):
            warnings.warn(f"racmon: {warning}", stacklevel=3)
        return str(answer["json"])

    async def reduce(self, op: str, policy: Policy, tool: str, step: str, body: str) -> str:
        """Return, as a JSON object, what the wire takes in place of whole "args" or a whole "output"."""
        fields = f'"op":"{op}","policy":"{policy.key}","tool":{quote(tool)},"step":{quote(step)}'
        answer = await self._ask(fields, body)
        if answer.get("unknown"):
            answer = await self._ask(f"{fields},{policy.documents}", body)
        return str(answer["json"])

    async def _ask(self, fields: str, body: str) -> dict[str, Any]:
        request = utf8(f"{{{fields},{self._settings}}}\n{body}\n")
        async with self._turn:
            try:
                # A request changes nothing, so a process that has died since the last one can be replaced.
                line = await self._exchange(request) or await self._exchange(request)
            except OSError as error:
                raise UnavailableError(f"racctl cannot be run: {error}") from error
        if not line:
            raise UnavailableError("racctl gave no answer; if it did not come with this package, it may be too old")
        answer: dict[str, Any] = json.loads(line)
        if "error" in answer:
            raise RefusedError(answer["error"])
        return answer

    async def _exchange(self, request: bytes) -> bytes:
        if self._closed:
            raise UnavailableError("the client is closed")
        if self._process is None:
            pipe = asyncio.subprocess.PIPE
            self._process = await asyncio.create_subprocess_exec(
                program("racctl"), "sdk", stdin=pipe, stdout=pipe, limit=1 << 26
            )
        process, line = self._process, b""
        assert process.stdin
        assert process.stdout
        try:
            async with asyncio.timeout(self._timeout):
                process.stdin.write(request)
                line = await process.stdout.readline()
        except TimeoutError:
            raise UnavailableError(f"racctl did not answer in {self._timeout:g} s") from None
        finally:
            if not line.endswith(b"\n"):  # a late answer must not be taken for the next request's
                line = b""
                await self._stop()
        return line

    async def _stop(self) -> None:
        process, self._process = self._process, None
        if process:
            with contextlib.suppress(ProcessLookupError):
                process.kill()
            await process.wait()

    async def close(self) -> None:
        self._closed = True
        async with self._turn:
            await self._stop()
