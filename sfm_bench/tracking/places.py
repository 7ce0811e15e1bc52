"""Where asv keeps the commit under test, as its environment variables tell."""

import os
from pathlib import Path

from sfm_bench.gate.checkout import WORKING_TREE, repository_of


def working_folder() -> Path:
    """The folder of asv.conf.json in the user's working tree. Outside asv, the current one."""
    return Path(os.environ.get("ASV_CONF_DIR", ".")).resolve()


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
