"""Where asv keeps the commit under test, as its environment variables tell."""

import os
import sys
from pathlib import Path

from sfm_bench.git import WORKING_TREE, repository_of


def working_folder() -> Path:
    """The folder of asv.conf.json in the user's working tree. Outside asv, the current one."""
    if name := os.environ.get("ASV_CONF_DIR"):
        return Path(name).resolve()
    # In an existing environment asv sets no variables, and calls: benchmark.py COMMAND SUITE ...
    if len(sys.argv) > 2 and Path(sys.argv[0]).match("asv/benchmark.py"):
        for folder in Path(sys.argv[2]).resolve().parents:
            if any(folder.glob("asv.conf.json*")):
                return folder
    return Path.cwd().resolve()


def environment_folder() -> Path | None:
    """A folder that asv keeps between runs. None where it measures the working tree itself."""
    name = os.environ.get("ASV_ENV_DIR")
    return Path(name).resolve() if name else None


def measured_revision() -> str:
    return os.environ["ASV_COMMIT"] if environment_folder() else WORKING_TREE


def measured_folder() -> Path:
    """The same folder as `working_folder`, in the commit under test."""
    here, environment = working_folder(), environment_folder()
    if environment is None:
        return here
    return environment / "project" / here.relative_to(repository_of(here))
