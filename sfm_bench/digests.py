"""Hashes of configs and of files."""

import hashlib
import json
import os
import time
from functools import lru_cache
from pathlib import Path
from typing import Any

from sfm_bench.errors import InputError

_SETTLED_SECONDS = 2.0  # a file's times may not tell apart two edits that are closer than this
_Stamp = tuple[int, int, int, int, int]
_hashed: dict[Path, tuple[_Stamp, str]] = {}


def digest(*parts: Any) -> str:
    """A hash of JSON-like data, in which 1 and 1.0 are the same."""
    plain = json.loads(json.dumps(parts), parse_float=_number)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:20]


@lru_cache(1024)
def _number(text: str) -> float:
    return int(float(text)) if float(text).is_integer() else float(text)


def _stamp_of(stat: os.stat_result) -> _Stamp:
    """What changes when a file is written or replaced."""
    return stat.st_dev, stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns


def file_digest(path: Path) -> str:
    """The SHA-256 of a file, which is read again only if its stamp has changed."""
    try:
        with path.open("rb") as file:
            stat = os.fstat(file.fileno())
            if path in _hashed and _hashed[path][0] == _stamp_of(stat):
                return _hashed[path][1]
            settled = time.time() - stat.st_ctime > _SETTLED_SECONDS
            found = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if settled:
        _hashed[path] = _stamp_of(stat), found
    return found
