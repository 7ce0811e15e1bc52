"""Where a run was made: the commit, the installed versions and the machine."""

import json
import os
import platform
import subprocess
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_info

from sfm_bench.memory import machine_bytes
from sfm_bench.runs.identity import digest

_PACKAGE = Path(__file__).parents[1]
_RECORDED = (
    *("sfm-bench", "numpy", "scipy", "numba", "ortools", "scikit-learn", "pillow"),
    *("pandas", "pyarrow", "hydra-core"),
)


def _commit() -> str:
    """A wheel carries its commit in a file; a checkout asks git."""
    if (stamp := _PACKAGE / "COMMIT").is_file():
        return stamp.read_text().strip()
    if not (_PACKAGE.parent / ".git").exists():
        return ""
    command = ["git", "describe", "--always", "--abbrev=40", "--dirty", "--exclude=*"]
    try:
        done = subprocess.run(command, cwd=_PACKAGE, capture_output=True, text=True, check=False)
    except OSError:
        return ""
    return done.stdout.strip()


def _processor() -> str:
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())


@cache
def provenance() -> dict[str, Any]:
    """Columns of every run of this process. The host's name is kept only inside a digest."""
    versions = {name: metadata.version(name) for name in _RECORDED}
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    machine = {
        "processor": _processor(),
        "cores": os.cpu_count(),
        "memory_gib": round(machine_bytes() / 2**30),
        "system": f"{platform.system()} {platform.machine()}",
        "blas": sorted({f"{pool['internal_api']} {pool['version']}" for pool in pools}),
    }
    return {
        "commit": _commit(),
        "versions": json.dumps({"python": platform.python_version(), **versions}),
        "machine": digest(platform.node(), machine["processor"], machine["cores"])[:12],
        "machine_info": json.dumps(machine),
    }
