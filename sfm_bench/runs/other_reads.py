"""Files that the user's code reads though no option names them, as `path + ".txt"` is read.

They are known only once a run has been made, and may differ from seed to seed. So they are no part
of a run's ID: the run keeps their digests, and is made again if one has changed.
"""

import json
import sys
from collections.abc import Iterable
from pathlib import Path

from sfm_bench.errors import InputError
from sfm_bench.runs import libraries
from sfm_bench.runs.identity import file_digest
from sfm_bench.runs.memo import remembered

_SYSTEM = ("/proc", "/sys", "/dev", "/etc", "/usr/lib", "/usr/share", "/lib")
_CODE = (".py", ".pyc", ".nbi", ".nbc", ".so")
_OURS = Path(__file__).parents[1]


class OtherReads:
    """Those of one job's runs so far: a later seed may use what an earlier one has read."""

    def __init__(self, store: Path) -> None:
        self._not_data = [*map(Path, _SYSTEM), Path(sys.base_prefix, "lib").resolve(), _OURS]
        self._not_data += [store / name for name in ("runs", "optima", "outputs")]
        self._seen: set[Path] = set()
        self._digests: dict[str, str] = {}

    def add(self, read: Iterable[Path], accounted: set[Path]) -> str:
        """As JSON, without the files that are `accounted` for as options or as outputs."""
        here = Path.cwd().resolve()
        for path in set(read) - self._seen - accounted:
            self._seen.add(path)
            if self._is_data(path):
                name = str(path.relative_to(here) if path.is_relative_to(here) else path)
                self._digests[name] = _content(name)
        return json.dumps(self._digests, sort_keys=True)

    def _is_data(self, path: Path) -> bool:
        elsewhere = libraries.installed(path) or any(map(path.is_relative_to, self._not_data))
        return not elsewhere and path.suffix not in _CODE and path.is_file()


def changed(reads: str) -> list[str]:
    """Of the files that a stored run has read, those that are not as they were."""
    return [name for name, was in json.loads(reads).items() if _now(name) != was]


def _content(name: str) -> str:
    try:
        return file_digest(Path(name))
    except InputError:
        return "unreadable"


_now = remembered(_content)
