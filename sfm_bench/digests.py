"""Hashes of configs and of files."""

import hashlib
import json
from functools import lru_cache
from pathlib import Path
from typing import Any

from sfm_bench.errors import InputError


def digest(*parts: Any) -> str:
    """A hash of JSON-like data, in which 1 and 1.0 are the same."""
    plain = json.loads(json.dumps(parts), parse_float=_number)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:20]


@lru_cache(1024)
def _number(text: str) -> float:
    return int(float(text)) if float(text).is_integer() else float(text)


def file_digest(path: Path) -> str:
    """The SHA-256 of a file."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
