"""A build hook that writes the commit into the wheel, for the provenance of its runs."""

import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CommitStamp(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable" or not Path(self.root, ".git").exists():
            return
        command = ["git", "describe", "--always", "--abbrev=40", "--dirty", "--exclude=*"]
        try:
            commit = subprocess.run(command, cwd=self.root, capture_output=True, check=True).stdout
        except (OSError, subprocess.CalledProcessError):
            return
        self._scratch = tempfile.TemporaryDirectory()
        stamp = Path(self._scratch.name, "COMMIT")
        stamp.write_bytes(commit)
        build_data["force_include"][str(stamp)] = "sfm_bench/COMMIT"
