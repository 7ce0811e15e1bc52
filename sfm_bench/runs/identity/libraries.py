"""Installed packages: which one a module came from, and which release of it."""

import json
import re
import site
import sysconfig
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from sfm_bench.digests import digest
from sfm_bench.plan_cache import remembered

_CONTENT = re.compile(r"(?!\.\.|[^/]*\.dist-info/).*,sha256=")  # the rest differs by machine


@cache
def _roots() -> list[Path]:
    roots = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("platlib")]
    return [Path(root) for root in roots]


def _root_of(path: Path) -> Path | None:
    named = (p for p in path.parents if p.name in ("site-packages", "dist-packages"))
    return next((root for root in _roots() if path.is_relative_to(root)), next(named, None))


def installed(path: Path) -> bool:
    return _root_of(path) is not None


@remembered
def _records(root: Path) -> dict[Path, str]:
    """Each distribution's list of files. `packages_distributions` takes seconds to parse them."""
    lists = sorted([*root.glob("*.dist-info/RECORD"), *root.glob("*.egg-info/top_level.txt")])
    return {path.parent: "\n" + path.read_text("utf-8", "replace") for path in lists}


@remembered
def _owners(root: Path, top: str) -> list[metadata.Distribution]:
    entry = re.compile(rf"\n{re.escape(top)}[/.\n]")
    found = (folder for folder, text in _records(root).items() if entry.search(text))
    return [metadata.Distribution.at(folder) for folder in found]


def distributions(path: Path) -> list[metadata.Distribution]:
    """Those that installed the package which holds this file."""
    root = _root_of(path)
    return _owners(root, path.relative_to(root).parts[0].partition(".")[0]) if root else []


def source_of(path: Path) -> dict[str, Any]:
    """Where a package came from if not from an index: a folder, a wheel or a git URL (PEP 610)."""
    texts = (distribution.read_text("direct_url.json") for distribution in distributions(path))
    source: dict[str, Any] = json.loads(next(filter(None, texts), "{}"))
    return source


def release(path: Path) -> str:
    """Its name and version, and its files' hashes unless it is from an index. Empty if unknown."""
    found = []
    for distribution in distributions(path):
        found.append(f"{distribution.name} {distribution.version}")
        if distribution.read_text("direct_url.json"):
            lines = (distribution.read_text("RECORD") or "").splitlines()
            found.append(digest(sorted(line for line in lines if _CONTENT.match(line))))
    return ", ".join(found)
