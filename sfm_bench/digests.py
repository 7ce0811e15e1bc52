"""Digests of what a run depends on: its config, its input files, and our own code."""

import hashlib
import json
import os
import time
import uuid
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path
from typing import Any

from sfm_bench.errors import LOADED_AT, InputError
from sfm_bench.plan_cache import remembered

_PACKAGE = Path(__file__).parent
_NUMERICAL_PARTS = ("functions", "oracles", "solvers", "readers", "problems", "scoring", "runs")
_NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba", "ortools", "scikit-learn", "pillow")
_SETTLED_SECONDS = 2.0  # a file's times may not tell apart two edits that are closer than this
_read: dict[Path, tuple[tuple[int, ...], str]] = {}


def digest(*parts: Any) -> str:
    """Of JSON-like data, in which 1 and 1.0 are the same."""
    plain = json.loads(json.dumps(parts), parse_float=_number)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:20]


@lru_cache(1024)
def _number(text: str) -> float:
    return int(float(text)) if float(text).is_integer() else float(text)


@remembered
def unique_token() -> str:
    """In the place of a digest that cannot be had. No other plan has it, so nothing is reused."""
    return uuid.uuid4().hex


def file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            stat = os.fstat(file.fileno())
            stamp = stat.st_dev, stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
            if path in _read and _read[path][0] == stamp:
                return _read[path][1]
            settled = time.time() - stat.st_ctime > _SETTLED_SECONDS
            found = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if settled:
        _read[path] = stamp, found
    return found


@cache
def _library_versions() -> list[str]:
    return [metadata.version(name) for name in _NUMERICAL_LIBRARIES]


@remembered
def package_code() -> str:
    """Our own numerical code, with the libraries under it. Reports and fronts are no part."""
    folders = [sorted((_PACKAGE / part).rglob("*.py")) for part in _NUMERICAL_PARTS]
    paths = [_PACKAGE / "compiled.py", *(path for folder in folders for path in folder)]
    for path in paths:  # a process keeps the code it has imported, and must not sign newer text
        if LOADED_AT < path.stat().st_mtime <= time.time():
            raise InputError(f"{path} has changed since this process loaded it: start again")
    return digest([file_digest(path) for path in paths], _library_versions())


def digest_if_readable(path: Path) -> str:
    """For a file that may be someone else's, or may have just gone."""
    try:
        return file_digest(path)
    except InputError:
        return "unreadable"
