"""Files that the user's code reads though no option names them, as `path + ".txt"` is read.

They are known only once a run has been made, and may differ from seed to seed. So they are no part
of a run's ID: the run keeps their digests, and is made again if one has changed.
"""

import json
import sys
from collections.abc import Callable
from pathlib import Path

from sfm_bench.digests import digest_if_readable
from sfm_bench.plan_cache import remembered
from sfm_bench.runs.identity import libraries

_SYSTEM = ("/proc", "/sys", "/dev", "/etc", "/usr/lib", "/usr/share", "/lib")
_CODE = (".py", ".pyc", ".nbi", ".nbc", ".so")
_OURS = Path(__file__).parents[2]
_now = remembered(digest_if_readable)


class OtherReads:
    """Those of one job's runs so far: a later seed may use what an earlier one has read."""

    def __init__(self, store: Path) -> None:
        self._not_data = [*map(Path, _SYSTEM), Path(sys.base_prefix, "lib").resolve(), _OURS]
        self._not_data += [store / name for name in ("runs", "optima", "outputs")]
        self._seen: set[Path] = set()
        self._digests: dict[str, str] = {}

    def add(self, read: set[Path], named: Callable[[], set[Path]]) -> str:
        """As JSON, without the files that options name. Listing those can mean walking a folder."""
        here, new = Path.cwd().resolve(), read - self._seen
        self._seen |= new
        for path in new and new - named():
            if self._is_data(path):
                name = str(path.relative_to(here) if path.is_relative_to(here) else path)
                self._digests[name] = digest_if_readable(path)
        return json.dumps(self._digests, sort_keys=True)

    def _is_data(self, path: Path) -> bool:
        elsewhere = libraries.installed(path) or any(map(path.is_relative_to, self._not_data))
        return not elsewhere and path.suffix not in _CODE and path.is_file()


def changed(reads: str) -> list[str]:
    """Of the files that a stored run has read, those that are not as they were."""
    return [name for name, was in json.loads(reads).items() if _now(Path(name)) != was]
