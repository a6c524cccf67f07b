"""Works out where the bus is and who is connecting, as racctl does."""

import codecs
import json
import os
import re
import ssl
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nats.aio.client import RawCredentials

from ._errors import RefusedError, UnavailableError
from ._programs import local_environment, program

StrPath = str | os.PathLike[str]

_DEFAULT_NAMES = {"controller": "local", "issuer": "admin"}
_FILE_NAME = re.compile(r"(controller|issuer|auditor|monitor|operator)\.([A-Za-z0-9_-]{1,64})\.\w+")
_SEED = re.compile(r"^\s*(SU[A-Z2-7]{56})\s*$", re.MULTILINE)
_JWT = re.compile(r"JWT-{3,}\s+([\w.=-]+)\s")


@dataclass(frozen=True)
class Identity:
    role: str
    name: str
    file: Path | None = None

    def authentication(self) -> dict[str, Any]:
        """Return the NATS client's options. The file is read for each connection, so it can be replaced."""
        if self.file is None:
            return {}
        try:
            with self.file.open("rb") as opened:
                data = opened.read(1 << 20)
        except OSError as error:
            raise RefusedError(f"reading credentials: {error}") from error
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode("utf-16" if wide else "utf-8-sig", errors="replace")
        seed, jwt = _SEED.search(text), _JWT.search(text)
        if not seed:
            raise RefusedError(f"{self.file} is neither an nkey seed nor a NATS credentials file")
        if not jwt:
            return {"nkeys_seed_str": seed[1]}
        parts = (("NATS USER JWT", jwt[1]), ("USER NKEY SEED", seed[1]))
        clean = "".join(f"-----BEGIN {name}-----\n{value}\n------END {name}------\n\n" for name, value in parts)
        return {"user_credentials": RawCredentials(clean)}


@dataclass(frozen=True)
class Target:
    servers: Sequence[str]
    """Empty for the local monitor."""
    data: Path | None
    identities: Sequence[Identity]
    tls: ssl.SSLContext | None = None

    def urls(self) -> Sequence[str]:
        """Return the servers' URLs. The local monitor may have come back on another port."""
        if self.servers or self.data is None:
            return self.servers
        try:
            return [(self.data / "address").read_text().strip()]
        except OSError:
            raise UnavailableError(f"no monitor is running on {self.data}") from None

    def private(self) -> list[str]:
        """Return the paths with which an agent could give itself authority."""
        return [str(path) for path in (self.data, *(who.file for who in self.identities)) if path]


def local(data: Path) -> Target:
    return Target((), data, _defaults(data))


def find(
    servers: str | Sequence[str] | None,
    data: StrPath | None,
    credentials: StrPath | Sequence[StrPath] | None,
    tls: ssl.SSLContext | None,
) -> Target:
    """Return the target that the arguments or the environment name. Starts the local monitor if it is that."""
    if servers is None and data is None:
        servers = os.environ.get("RAC_SERVER") or None
    if credentials is None and (data is None or servers is not None):
        credentials = [file for file in os.environ.get("RAC_CREDS", "").split(os.pathsep) if file] or None
    if isinstance(credentials, str | os.PathLike):
        credentials = [credentials]
    identities = None if credentials is None else _identities(credentials)
    if servers is None:
        directory = _start(data)
        return Target((), directory, identities or _defaults(directory), tls)

    urls = [url.strip() for url in (servers.split(",") if isinstance(servers, str) else servers) if url.strip()]
    if not urls:
        raise RefusedError("servers names no server")
    given = data or os.environ.get("RAC_DATA")
    home = Path(given).expanduser().absolute() if given else None
    return Target([url if "://" in url else f"nats://{url}" for url in urls], home, identities or _defaults(home), tls)


def _defaults(data: Path | None) -> list[Identity]:
    """Return a data directory's users. Without one, the URL or a certificate has to authenticate."""
    return [
        Identity(role, name, data / "credentials" / f"{role}.{name}.nk" if data else None)
        for role, name in _DEFAULT_NAMES.items()
    ]


def _identities(files: Sequence[StrPath]) -> list[Identity]:
    found: dict[str, Identity] = {}
    for path in (Path(file).expanduser().absolute() for file in files):
        if not (named := _FILE_NAME.fullmatch(path.name)):
            raise RefusedError(f"{path} must be named ROLE.NAME.nk or ROLE.NAME.creds, to say whose it is")
        if named[1] in _DEFAULT_NAMES:
            found.setdefault(named[1], Identity(named[1], named[2], path))
    if not found:
        raise RefusedError("the credentials are neither a controller's nor an issuer's")
    return list(found.values())


def _start(data: StrPath | None) -> Path:
    command = [program("racctl"), "start", "--json", *([f"--data={os.fspath(data)}"] if data else [])]
    try:
        ran = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, env=local_environment(), check=False
        )
    except OSError as error:
        raise UnavailableError(f"racctl cannot be run: {error}") from error
    if ran.returncode:
        raise UnavailableError(ran.stderr.decode(errors="replace").partition("\n")[0])
    return Path(json.loads(ran.stdout)["data"])
