"""An environment for asv that installs nothing, so sfm-bench need not be on any index.

Each commit is checked out and run by the Python that runs asv, with the packages that it has.
In asv.conf.json: `"plugins": [".sfm_bench.asv_plugin"], "environment_type": "checkout"`.
"""

import os
import sys
from pathlib import Path
from typing import Any

from asv import util
from asv.environment import Environment


class CheckoutEnvironment(Environment):  # type: ignore[misc]
    tool_name = "checkout"
    matches_python_fallback = False

    def __init__(self, conf: Any, python: str, requirements: Any, variables: Any) -> None:
        self._python = "{}.{}".format(*sys.version_info)
        self._requirements: dict[str, str] = {}
        super().__init__(conf, self._python, self._requirements, variables)

    def _setup(self) -> None:
        Path(self._path).mkdir(parents=True, exist_ok=True)

    def check_presence(self) -> bool:
        return Path(self._path).is_dir()

    def find_executable(self, executable: str) -> str:
        return sys.executable if executable == "python" else str(util.which(executable))

    @property
    def installed_commit_hash(self) -> None:
        return None

    def install_project(self, conf: Any, repo: Any, commit_hash: str) -> None:
        self.checkout_project(repo, commit_hash)

    def run(self, args: list[str], **options: Any) -> Any:
        if not args[0].startswith("-"):
            args = ["-P", "-m", "sfm_bench.tracking.launch", *args]
        variables = {**options.pop("env", os.environ), **self._global_env_vars}
        return util.check_output([sys.executable, *args], env=variables, **options)
