"""The files that a job's options and its program's command name.

An option of the user's may also name a folder or a glob, and may be meant for output. Nothing says
which, so it counts as a run's input unless it was written while that run was made.
"""

import contextlib
import glob
import itertools
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from sfm_bench.digests import digest, file_digest
from sfm_bench.errors import InputError
from sfm_bench.plan_cache import per_plan
from sfm_bench.private import VARIABLE

_MOST_FILES = 20_000
_TICK = 0.02  # seconds by which a file's time may lag
_FILE_KEYS = ("path", "weights", "regions")  # the options of built-ins that may name a file
_Stamps = dict[str, tuple[int, float]]  # each file's size, and when it was written or put there


class Named(NamedTuple):
    """What a text named at one time."""

    text: str
    sha: str
    stamps: _Stamps

    def require_unchanged(self) -> None:
        if file_digest(Path(self.text)) != self.sha:
            raise InputError(f"{self.text} changed while the sweep was running: start it again")


def named_by(key: str, value: Any, built_in: bool = False) -> dict[str, Named]:
    """What some options name, by dotted key. One with no letter or digit, as ".", names nothing."""
    found = {}
    for place, text in texts_in(key, value):
        if built_in:
            may_name = place.rpartition(".")[2] in _FILE_KEYS and os.path.isfile(text)  # noqa: PTH113
        else:
            may_name = bool(re.search(r"[^\W_]", text))
        if may_name and (named := _named(text)):
            found[place] = named
    return found


def as_input(files: Mapping[str, Named], since: float) -> dict[str, Named]:
    """As they are now, less those that have changed and were written after this time."""
    found = {}
    for key, named in files.items():
        if (stamps := _stamps(named.text)) == named.stamps:
            found[key] = named
        elif stamps and max(written for _, written in stamps.values()) < since - _TICK:
            found[key] = _hashed(named.text, stamps) or named
    return found


def hashes(files: Mapping[str, Named]) -> dict[str, str]:
    return {key: named.sha for key, named in files.items()}


def shortened(value: Any, files: Mapping[str, Named], key: str = "") -> Any:
    """A config with only the name of each of these files or folders, since they and stores move.

    A name that came from the environment stays out of it, as does that of the home folder.
    """
    if files and isinstance(value, dict):
        return {k: shortened(v, files, f"{key}.{k}".lstrip(".")) for k, v in value.items()}
    if files and isinstance(value, list):
        return [shortened(v, files, f"{key}.{i}") for i, v in enumerate(value)]
    if key not in files:
        return value
    text = files[key].text
    name = text.removeprefix(os.path.dirname(fixed_part(text))).strip("/")  # noqa: PTH120
    saved = "/".join(str(value).rstrip("/").split("/")[-1 - name.count("/") :])
    return value if VARIABLE.search(saved) or Path(fixed_part(text)) == Path.home() else name


def fixed_part(text: str) -> str:
    """A file or folder, or the folder in which a glob starts."""
    if os.path.exists(text):  # noqa: PTH110
        return text.rstrip("/")
    return re.split(r"[*?[]", text)[0].rpartition("/")[0]


def texts_in(key: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict | list):
        for k, v in value.items() if isinstance(value, dict) else enumerate(value):
            yield from texts_in(f"{key}.{k}", v)
    elif value is not None and (isinstance(value, str) or key.endswith(".path")):
        yield key, os.path.expanduser(str(value))  # noqa: PTH111 (pathlib raises on odd text)


def _stamps(text: str) -> _Stamps:
    """Of the file with this name, or of those in this folder or glob that are not hidden."""
    pattern = glob.escape(text) if os.path.exists(text) else text  # noqa: PTH110
    found = {}
    with contextlib.suppress(OSError, ValueError):  # it is no path, or a file has just gone
        matches = (glob.iglob(each, recursive=True) for each in (pattern, f"{pattern}/**"))  # noqa: PTH207
        for name in itertools.islice(itertools.chain(*matches), _MOST_FILES):
            if (path := Path(name)).is_file() and "__pycache__" not in path.parts:
                found[name] = path.stat().st_size, path.stat().st_ctime
    return found


@per_plan
def _named(text: str) -> Named | None:
    return _hashed(text, _stamps(text))


def _hashed(text: str, stamps: _Stamps) -> Named | None:
    if text in stamps:
        return Named(text, file_digest(Path(text)), stamps)
    readable = (name for name in stamps if os.access(name, os.R_OK))
    top = fixed_part(text)
    contents = {name.removeprefix(top).lstrip("/"): file_digest(Path(name)) for name in readable}
    return Named(text, digest(contents), stamps) if contents else None
