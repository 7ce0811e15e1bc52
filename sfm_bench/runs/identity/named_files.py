"""The files, folders and globs that a component's options name, and which of them are inputs.

Every such file is an input until a run shows otherwise. What runs show is kept in the store's
`outputs/`: a note for each component, and for each file the content that a run last left in it.
"""

import contextlib
import glob
import itertools
import json
import os
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sfm_bench.digests import digest, digest_if_readable, file_digest, unique_token
from sfm_bench.errors import BenchWarning, InputError
from sfm_bench.plan_cache import remembered
from sfm_bench.runs.components import Component
from sfm_bench.runs.identity.file_audit import Touches
from sfm_bench.store.files import atomic_write

MOST_FILES = 20_000
_NO_DATA = (".git", "__pycache__", ".ipynb_checkpoints")
Listing = dict[str, Path]  # by its name within the folder or glob; "" for a lone file


def _listing(text: str, store: Path) -> Listing:
    path = os.path.expanduser(text)  # noqa: PTH111 (pathlib raises on odd text)
    if os.path.isfile(path):  # noqa: PTH113
        return {"": Path(path).resolve()}
    if os.path.isdir(path):  # noqa: PTH112
        found = ((str(file.relative_to(path)), file) for file in _below(Path(path), store))
    elif glob.has_magic(path) and "\0" not in path:
        matches = glob.iglob(path, recursive=True)  # noqa: PTH207
        found = ((str(file), file) for match in matches for file in _below(Path(match), store))
    else:
        return {}
    return {name: file.resolve() for name, file in itertools.islice(found, MOST_FILES + 1)}


def _below(path: Path, store: Path) -> Iterator[Path]:
    if path.is_file() and not _is_ours(path.resolve().parent, store):
        yield path
    seen = set()
    for folder, folders, files in os.walk(path, followlinks=True):
        real = Path(folder).resolve()
        if real in seen or real.name in _NO_DATA or "pyvenv.cfg" in files or _is_ours(real, store):
            folders.clear()
        else:
            seen.add(real)
            yield from filter(Path.is_file, (Path(folder, name) for name in files))


def _is_ours(folder: Path, store: Path) -> bool:
    return folder.parent == store and folder.name in ("runs", "optima", "outputs", "logs")


@remembered
def _first_look(text: str, store: Path) -> dict[str, tuple[str, bool]] | None:
    """Each file's digest, and whether a run left it so. None if there are too many to read."""
    if len(listing := _listing(text, store)) > MOST_FILES:
        return None
    found = {
        name: (digest_if_readable if name else file_digest)(path) for name, path in listing.items()
    }
    return {
        name: (found[name], _load(_mark(store, listing[name])) == found[name]) for name in found
    }


def _mark(store: Path, file: Path) -> Path:
    return store / "outputs" / f"file-{digest(str(file))}.json"


def _load(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None


def _save(path: Path, content: Any) -> None:
    with contextlib.suppress(OSError), atomic_write(path) as file:  # else a run is made again
        file.write(json.dumps(content).encode())


def option_texts(key: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict | list):
        for k, v in value.items() if isinstance(value, dict) else enumerate(value):
            yield from option_texts(f"{key}.{k}", v)
    elif value is not None and (isinstance(value, str) or key.endswith(".path")):
        yield key, str(value)


class NamedFiles:
    def __init__(self, part: Component, code: str, store: Path) -> None:
        self._part, self._store = part, store
        self._texts = {
            key: text
            for key, text in option_texts(part.group, part.options)
            if text.strip("/")
            and (
                not part.built_in
                or key.endswith((".path", ".weights", ".regions"))
                or "." in text
                or "/" in text
            )
        }
        self.watched = bool(self._texts) and not part.built_in
        self._planned = {key: _first_look(text, store) for key, text in self._texts.items()}
        name = digest(part.target, part.options, code) if self.watched else ""
        self._note = store / "outputs" / f"note-{name}.json" if name else None
        self._habits: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
        self.touches = Touches()
        self.recall()
        self._unknown = {}
        for key, planned in self._planned.items():
            if planned is None or self._habits[key, "rewrites"]:
                why = "too many files" if planned is None else "a file that runs read and change"
                message = f"{key} names {why}, so its runs are made again each time"
                warnings.warn(message, BenchWarning, stacklevel=2)
                self._unknown[key] = unique_token()

    def paths(self) -> set[Path]:
        """Every file that an option names."""
        listings = (_listing(text, self._store) for text in self._texts.values())
        return {path for listing in listings for path in listing.values()}

    def recall(self) -> None:
        """Add what other processes have seen."""
        with contextlib.suppress(TypeError, ValueError):  # a damaged note is learnt again
            for key, habit, names in (self._note and _load(self._note)) or ():
                self._habits[key, habit] |= set(names)

    def _is_output(self, key: str, name: str, left_by_a_run: bool) -> bool:
        """Runs overwrite it unread, or made it as it is, or only write its like in this folder.

        A file that runs have only created may be a cache, so it counts once someone changes it.
        """
        habits, kind = self._habits, Path(name).suffix
        if name in habits[key, "reads"] | habits[key, "rewrites"] and not left_by_a_run:
            return False
        return name not in habits[key, "rewrites"] and (
            name in habits[key, "overwrites"]
            or (left_by_a_run and kind in habits[key, "makes kind"])
            or (bool(name) and kind in habits[key, "writes kind"] - habits[key, "reads kind"])
        )

    def _inputs_of(self, key: str) -> dict[str, str]:
        planned = (self._planned[key] or {}).items()
        return {name: sha for name, (sha, left) in planned if not self._is_output(key, name, left)}

    def inputs(self) -> dict[str, str]:
        """A digest for each option that names input."""
        found = {key: files for key in self._texts if (files := self._inputs_of(key))}
        return {key: files.get("") or digest(files) for key, files in found.items()} | self._unknown

    def options(self) -> dict[str, Any]:
        """The options, with only the name of each input file: stores move."""

        def shown(key: str, value: Any) -> Any:
            if isinstance(value, dict):
                return {k: shown(f"{key}.{k}", v) for k, v in value.items()}
            if isinstance(value, list):
                return [shown(f"{key}.{i}", v) for i, v in enumerate(value)]
            lone = key in self._texts and "" in self._inputs_of(key)
            return Path(self._texts[key]).name if lone else value

        options: dict[str, Any] = shown(self._part.group, self._part.options)
        return options

    def review(self) -> None:
        """Learn from `touches`. Raises if an input is no longer what was planned."""
        before = {key: set(names) for key, names in self._habits.items() if names}
        changed = [
            path
            for key, planned in self._planned.items()
            if planned is not None
            for path in self._review(key, planned)
        ]
        if self._note and before != {key: names for key, names in self._habits.items() if names}:
            self.recall()
            _save(self._note, [[*key, sorted(names)] for key, names in self._habits.items()])
        for path in changed:
            advice = "; if your code writes it, delete it first" if self.watched else ""
            raise InputError(f"{path} changed while the sweep was running: start it again{advice}")

    def _review(self, key: str, planned: dict[str, tuple[str, bool]]) -> Iterator[Path]:
        habits, touches = self._habits, self.touches
        listing = _listing(self._texts[key], self._store)
        kinds = {Path(name).suffix for name, (_, left) in planned.items() if not left}
        for name, path in listing.items() if self.watched else ():
            kind, ours = Path(name).suffix, planned.get(name, ("", True))[1]
            if path in touches.written and path in touches.read:
                habits[key, "rewrites"].add(name)
            elif path in touches.written:
                habits[key, "writes kind"].add(kind)
                habits[key, "overwrites"] |= {name} if path in touches.overwritten else set()
            elif path in touches.read:
                habits[key, "reads kind"].add(kind)
                habits[key, "reads"] |= set() if ours else {name}
            # A new file that Python did not write is a run's too, unless its like is input.
            new = name not in planned and kind not in kinds
            if path in touches.written or new or (ours and not name and habits[key, "makes kind"]):
                habits[key, "makes kind"].add(kind)
                if _load(mark := _mark(self._store, path)) != (sha := digest_if_readable(path)):
                    _save(mark, sha)
        # A folder may hold much that changes by itself, such as a log, and that no run opens.
        inputs = self._inputs_of(key)
        for name in inputs.keys() - habits[key, "rewrites"]:
            if name not in listing:
                yield from () if name else [Path(self._texts[key])]
            elif (
                self._matters(name, listing[name])
                and digest_if_readable(listing[name]) != inputs[name]
            ):
                yield listing[name]
        for name in listing.keys() - planned.keys():
            made = Path(name).suffix in habits[key, "makes kind"]
            if self._matters(name, listing[name]) and not made:
                yield listing[name]

    def _matters(self, name: str, path: Path) -> bool:
        return not (name and self.watched) or path in self.touches.read
