"""Puts racmon and racctl into the wheel.

make packages gives the version, the platform's tag and a folder of the programs in the environment.
For an install from a clone or a git URL, the programs are built here, if Go is there.
"""

import os
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.config import BuilderConfig
from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface


class Version(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        metadata["version"] = os.environ.get("RACMON_VERSION", "0.0.0")


class Programs(BuildHookInterface[BuilderConfig]):
    built: tempfile.TemporaryDirectory[str] | None = None

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        folder, repository = os.environ.get("RACMON_PROGRAMS"), Path(self.root).parent.parent
        if not folder:
            if version == "editable" or not shutil.which("go") or not (repository / "go.mod").exists():
                self.app.display_warning("racmon: this install has no programs, so racmon and racctl must be on PATH")
                return
            self.built = tempfile.TemporaryDirectory()
            folder = self.built.name
            command = ["go", "build", "-trimpath", "-ldflags=-s -w", "-o", folder, "./cmd/racmon", "./cmd/racctl"]
            subprocess.run(command, cwd=repository, env={**os.environ, "CGO_ENABLED": "0"}, check=True)
        for file in Path(folder).iterdir():
            place = "shared_scripts" if file.stem in ("racmon", "racctl") else "extra_metadata"
            build_data[place][str(file)] = file.name
        here = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data.update(pure_python=False, tag=f"py3-none-{os.environ.get('RACMON_PLATFORM', here)}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if self.built:
            self.built.cleanup()
