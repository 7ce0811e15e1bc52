"""Where a run was made: our commit and the user's, the installed versions and the machine."""

import contextlib
import json
import os
import platform
import re
import subprocess
import sys
import warnings
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import psutil
from threadpoolctl import threadpool_info

from sfm_bench.catalogue import GROUPS
from sfm_bench.digests import digest, file_digest
from sfm_bench.errors import BenchWarning
from sfm_bench.git import git_or_nothing
from sfm_bench.plan_cache import per_plan
from sfm_bench.runs.code import Code
from sfm_bench.runs.identity import libraries
from sfm_bench.runs.identity.sources import locate

_RECORDED = ("sfm-bench", *libraries.NUMERICAL_LIBRARIES, "hydra-core")


@cache
def commit() -> str:
    """A wheel carries its commit in a file; a checkout asks git."""
    if (stamp := libraries.PACKAGE / "COMMIT").is_file():
        return stamp.read_text().strip()
    if not (libraries.PACKAGE.parent / ".git").exists():
        return ""
    return git_or_nothing(
        libraries.PACKAGE, "describe", "--always", "--abbrev=40", "--dirty", "--exclude=*"
    )


@per_plan
def user_repository(codes: tuple[Code, ...], folders: tuple[str, ...]) -> dict[str, Any]:
    """The commit of the repository that holds the first code or, with none, the user's configs."""
    config_dir = Path(folders[0]) if folders else None
    homes = [config_dir] if config_dir else []
    sources: list[Path] = []
    for code in reversed(codes):
        files = code.sources.paths
        copies = {name: _working_copy(name, path, folders) for name, path in files.items()}
        stale = [name for name, copy in copies.items() if copy and not _same(copy, files[name])]
        if stale:
            warnings.warn(
                f"the installed {files[stale[0]]} runs, and differs from {copies[stale[0]]}: "
                "install it again, or with `pip install -e`",
                BenchWarning,
                stacklevel=2,
            )
        sources += filter(None, copies.values())
        if code.file:
            is_copy = libraries.installed(code.file)
            commit = libraries.installed_commit(code.module) if is_copy else ""
            if (commit or stale) and code is codes[0]:  # the working tree is not what runs
                return {"user_commit": commit, "user_dirty": False}
            if working := copies[code.module]:
                homes.insert(0, working.parent)
    for home in homes:
        found = git_or_nothing(home, "rev-parse", "--show-toplevel", "HEAD")
        root, _, commit = found.rpartition("\n")
        if commit and (codes or Path(root) != libraries.PACKAGE.parent):
            groups = [config_dir / group for group in GROUPS] if config_dir else []
            configs = [path for group in groups for path in group.rglob("*.yaml")]
            return {"user_commit": commit, "user_dirty": _dirty(Path(root), sources + configs)}
    return {"user_commit": "", "user_dirty": False}


def _working_copy(module: str, path: Path, folders: Sequence[str]) -> Path | None:
    if not libraries.installed(path):
        return path
    return locate(module, [*folders, *(str(Path(folder, "src")) for folder in folders)])


def _same(one: Path, other: Path) -> bool:
    return one == other or file_digest(one) == file_digest(other)


def _dirty(root: Path, used: Sequence[Path]) -> bool:
    """A file that git does not track counts only if the run uses it: a store does not."""
    inside = [f":(literal){p}" for path in used if (p := path.resolve()).is_relative_to(root)]
    return bool(
        git_or_nothing(root, "status", "--porcelain", "--untracked-files=no")
        or (inside and git_or_nothing(root, "ls-files", "--others", "--", *inside))
    )


def _processor() -> str:
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())


def _machine_id() -> str:
    """The ID that the system gives this computer, if any. A host name changes with the network."""
    with contextlib.suppress(OSError, subprocess.CalledProcessError):
        if sys.platform == "darwin":
            command = ["/usr/sbin/ioreg", "-rd1", "-c", "IOPlatformExpertDevice"]
            found = re.findall(rb'"IOPlatformUUID" = "(.*)"', subprocess.check_output(command))
            return b"".join(found).decode()
        return Path("/etc/machine-id").read_text().strip()
    return ""


@cache
def provenance() -> dict[str, Any]:
    """Columns of every run of this process. The machine's ID is kept only inside a digest."""
    versions = {name: libraries.version(name) for name in _RECORDED}
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    machine = {
        "processor": _processor(),
        "cores": os.cpu_count(),
        "memory_gib": round(psutil.virtual_memory().total / 2**30),
        "system": f"{platform.system()} {platform.machine()}",
        "blas": sorted({f"{pool['internal_api']} {pool['version']}" for pool in pools}),
    }
    return {
        "versions": json.dumps({"python": platform.python_version(), **versions}),
        "machine": digest(_machine_id(), machine["processor"], machine["cores"])[:12],
        "machine_info": json.dumps(machine),
    }
