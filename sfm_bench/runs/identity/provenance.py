"""Where a run was made: our commit and the user's, the installed versions and the machine."""

import json
import os
import platform
import subprocess
import warnings
from collections.abc import Sequence
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil
from threadpoolctl import threadpool_info

from sfm_bench.catalogue import GROUPS
from sfm_bench.digests import digest, file_digest
from sfm_bench.errors import BenchWarning
from sfm_bench.plan_cache import remembered
from sfm_bench.runs.code import Code
from sfm_bench.runs.identity import libraries
from sfm_bench.runs.identity.sources import locate

_PACKAGE = Path(__file__).parents[2]
_GIT_REDIRECTS = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE")
_RECORDED = (
    *("sfm-bench", "numpy", "scipy", "numba", "ortools", "scikit-learn", "pillow"),
    *("pandas", "pyarrow", "hydra-core"),
)


@cache
def commit() -> str:
    """A wheel carries its commit in a file; a checkout asks git."""
    if (stamp := _PACKAGE / "COMMIT").is_file():
        return stamp.read_text().strip()
    if not (_PACKAGE.parent / ".git").exists():
        return ""
    return _git(_PACKAGE, "describe", "--always", "--abbrev=40", "--dirty", "--exclude=*")


def _git(folder: Path, *words: str) -> str:
    """What git prints there; nothing if it fails. A git hook's variables must not redirect it."""
    command = ["git", "--no-optional-locks", "-C", str(folder), *words]
    env = {k: v for k, v in os.environ.items() if k not in _GIT_REDIRECTS}
    try:
        done = subprocess.run(command, env=env, capture_output=True, check=False)
    except OSError:
        return ""
    return "" if done.returncode else os.fsdecode(done.stdout).strip()


@remembered
def user_repository(codes: tuple[Code, ...], folders: tuple[str, ...]) -> dict[str, Any]:
    """The commit of the first code or, with none, of the user's configs."""
    homes = [Path(folder) for folder in folders[:1]]
    sources: list[Path] = []
    for code in reversed(codes):
        files = code.sources.paths
        copies = {name: _working_copy(name, path, folders) for name, path in files.items()}
        stale = [name for name, copy in copies.items() if copy and not _same(copy, files[name])]
        for name in stale[:1]:
            warnings.warn(
                f"the installed {files[name]} runs, and differs from {copies[name]}: "
                "install it again, or with `pip install -e`",
                BenchWarning,
                stacklevel=2,
            )
        sources += filter(None, copies.values())
        if (module := code.target.rpartition(".")[0]) in files:
            commit = libraries.source_of(files[module]).get("vcs_info", {}).get("commit_id", "")
            if (commit or stale) and code is codes[0]:  # the working tree is not what runs
                return {"user_commit": commit, "user_dirty": False}
            homes[:0] = [copy.parent for copy in [copies[module]] if copy]
    for home in homes:
        root, _, commit = _git(home, "rev-parse", "--show-toplevel", "HEAD").rpartition("\n")
        if commit and (codes or Path(root) != _PACKAGE.parent):
            configs = [p for f in folders[:1] for g in GROUPS for p in Path(f, g).rglob("*.yaml")]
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
        _git(root, "status", "--porcelain", "--untracked-files=no")
        or (inside and _git(root, "ls-files", "--others", "--", *inside))
    )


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
        "memory_gib": round(psutil.virtual_memory().total / 2**30),
        "system": f"{platform.system()} {platform.machine()}",
        "blas": sorted({f"{pool['internal_api']} {pool['version']}" for pool in pools}),
    }
    return {
        "versions": json.dumps({"python": platform.python_version(), **versions}),
        "machine": digest(platform.node(), machine["processor"], machine["cores"])[:12],
        "machine_info": json.dumps(machine),
    }
