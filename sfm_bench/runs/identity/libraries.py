"""Installed packages, and the release of this one that a run depends on."""

import json
import re
import time
from importlib import metadata
from pathlib import Path

from sfm_bench.digests import digest, file_digest
from sfm_bench.errors import LOADED_AT, InputError
from sfm_bench.plan_cache import per_plan

PACKAGE = Path(__file__).parents[2]
# The parts of this package that decide a run's numbers, and the libraries that compute them.
NUMERICAL_PARTS = ("functions", "oracles", "solvers", "readers", "problems", "scoring", "runs")
NUMERICAL_LIBRARIES = (
    *("numpy", "scipy", "numba", "llvmlite", "ortools", "scikit-learn", "cma"),
    *("pillow", "pandas", "pyarrow", "openpyxl"),
)


def installed(path: Path) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(path.parts)


def installed_commit(module: str) -> str:
    """The commit from which pip installed a module's package, if that was from git (PEP 610)."""
    for found in metadata.distributions():
        source = json.loads(found.read_text("direct_url.json") or "{}")
        tops = (file.parts[0].partition(".")[0] for file in found.files or ()) if source else ()
        if module.partition(".")[0] in tops:
            return str(source.get("vcs_info", {}).get("commit_id", ""))
    return ""


def rebuilt() -> list[Path]:
    """On Linux, the shared libraries that were replaced after this process had loaded them."""
    if not (maps := Path("/proc/self/maps")).exists():
        return []
    gone = re.findall(r" r-xp .*? (/.*) \(deleted\)", maps.read_text(errors="replace"))
    return list(filter(Path.exists, map(Path, gone)))


@per_plan
def version(name: str) -> str:
    """A distribution's version, or "" if it is not installed."""
    if (found := next(iter(metadata.distributions(name=name)), None)) is None:
        return ""
    quick = re.search("^Version: (.*)", found.read_text("METADATA") or "", re.MULTILINE)
    return quick[1] if quick else found.version  # which parses the whole description


@per_plan
def package_code() -> str:
    """A hash of our numerical code and the libraries under it. Reports and fronts are no part."""
    folders = [sorted((PACKAGE / part).rglob("*.py")) for part in NUMERICAL_PARTS]
    paths = [*sorted(PACKAGE.glob("*.py")), *(path for folder in folders for path in folder)]
    for path in paths:  # a process keeps the code it has imported, and must not sign newer text
        if LOADED_AT < path.stat().st_mtime <= time.time():
            raise InputError(f"{path} has changed since this process loaded it: start again")
    return digest([file_digest(path) for path in paths], list(map(version, NUMERICAL_LIBRARIES)))
