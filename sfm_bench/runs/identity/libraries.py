"""Installed packages, this one included: which release of each a run depends on."""

import json
import re
import site
import sysconfig
import time
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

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
_CONTENT = re.compile(r"(?!\.\.|[^/]*\.dist-info/).*,sha256=")  # RECORD's other lines vary
_loaded: dict[str, str] = {}  # the release of each library when this process first used it


@cache
def _roots() -> list[Path]:
    roots = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("platlib")]
    return [Path(root) for root in roots]


def _root_of(path: Path) -> Path | None:
    named = (p for p in path.parents if p.name in ("site-packages", "dist-packages"))
    return next((root for root in _roots() if path.is_relative_to(root)), next(named, None))


def installed(path: Path) -> bool:
    return _root_of(path) is not None


@per_plan
def _records(root: Path) -> dict[Path, str]:
    """Each distribution's list of files. `packages_distributions` takes seconds to parse them."""
    lists = sorted([*root.glob("*.dist-info/RECORD"), *root.glob("*.egg-info/top_level.txt")])
    return {path.parent: "\n" + path.read_text("utf-8", "replace") for path in lists}


@per_plan
def _owners(root: Path, top: str) -> list[metadata.Distribution]:
    entry = re.compile(rf"\n{re.escape(top)}[/.\n]")
    found = (folder for folder, text in _records(root).items() if entry.search(text))
    return [metadata.Distribution.at(folder) for folder in found]


def distributions(path: Path) -> list[metadata.Distribution]:
    """The distributions that installed the package which holds this file."""
    root = _root_of(path)
    return _owners(root, path.relative_to(root).parts[0].partition(".")[0]) if root else []


def source_of(path: Path) -> dict[str, Any]:
    """Where a package came from if not from an index: a folder, a wheel or a git URL (PEP 610)."""
    texts = (distribution.read_text("direct_url.json") for distribution in distributions(path))
    source: dict[str, Any] = json.loads(next(filter(None, texts), "{}"))
    return source


@per_plan
def _distribution(name: str) -> metadata.Distribution | None:
    return next(iter(metadata.distributions(name=name)), None)


@per_plan
def version(name: str) -> str:
    """A distribution's version, or "" if it is not installed."""
    if (found := _distribution(name)) is None:
        return ""
    quick = re.search("^Version: (.*)", found.read_text("METADATA") or "", re.MULTILINE)
    return quick[1] if quick else found.version  # which parses the whole description


def _release(name: str) -> str:
    """The version, with a hash of the files unless they came from an index."""
    found = _distribution(name)
    if found is None or not found.read_text("direct_url.json"):
        return version(name)
    lines = (found.read_text("RECORD") or "").splitlines()
    return f"{version(name)} {digest(sorted(line for line in lines if _CONTENT.match(line)))}"


def releases(names: Iterable[str]) -> dict[str, str]:
    """The release of each of these distributions, and of all that they require."""
    found: dict[str, str] = {}
    waiting = list(names)
    while waiting:
        name = re.sub("[-_.]+", "-", waiting.pop()).lower()
        if name not in found and name != "sfm-bench":
            found[name] = _release(name)
            required = getattr(_distribution(name), "requires", None) or ()
            waiting += [re.split(r"[^\w.-]", line)[0] for line in required if "extra" not in line]
    return found


@per_plan
def numerical_releases() -> dict[str, str]:
    return {name: _release(name) for name in NUMERICAL_LIBRARIES}


def upgraded(wanted: Mapping[str, str]) -> list[str]:
    """Those of these libraries that this process has used in another release."""
    return [name for name, now in wanted.items() if _loaded.setdefault(name, now) != now]


@per_plan
def package_code() -> str:
    """A hash of our numerical code and the libraries under it. Reports and fronts are no part."""
    folders = [sorted((PACKAGE / part).rglob("*.py")) for part in NUMERICAL_PARTS]
    paths = [*sorted(PACKAGE.glob("*.py")), *(path for folder in folders for path in folder)]
    for path in paths:  # a process keeps the code it has imported, and must not sign newer text
        if LOADED_AT < path.stat().st_mtime <= time.time():
            raise InputError(f"{path} has changed since this process loaded it: start again")
    return digest([file_digest(path) for path in paths], numerical_releases())
