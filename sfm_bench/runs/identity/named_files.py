"""The files that a job's options name, which count as loaded even if only C code opens them.

An option of the user's may also name a folder, a glob or an output. A file that a run has written
is marked so in the store's `outputs/`, and is not an input of any run.
"""

import contextlib
import glob
import itertools
import os
import re
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from sfm_bench.digests import digest, digest_if_readable, file_digest
from sfm_bench.errors import BenchWarning, InputError
from sfm_bench.plan_cache import per_plan

MOST_FILES = 20_000
_FILE_KEYS = ("path", "weights", "regions")  # the options of built-ins that may name a file
_NOT_DATA = (".git", "__pycache__", ".ipynb_checkpoints", ".DS_Store", "Thumbs.db", "desktop.ini")
_IN_A_STORE = ("runs", "optima", "outputs", "logs")
_LONE = ""  # in the place of a file's name within a folder or glob, where an option names one file


def option_texts(key: str, value: Any) -> Iterator[tuple[str, str]]:
    """Each text among some options, with its dotted key."""
    if isinstance(value, dict | list):
        for k, v in value.items() if isinstance(value, dict) else enumerate(value):
            yield from option_texts(f"{key}.{k}", v)
    elif value is not None and (isinstance(value, str) or key.endswith(".path")):
        yield key, str(value)


def possible_paths(group: str, options: dict[str, Any], built_in: bool) -> dict[str, str]:
    """The options that may name files. One with no letter or digit, such as ".", names none."""
    texts = option_texts(group, options)
    if built_in:
        texts = ((key, text) for key, text in texts if key.rpartition(".")[2] in _FILE_KEYS)
        return {key: text for key, text in texts if os.path.isfile(_expanded(text))}  # noqa: PTH113
    return {key: text for key, text in texts if re.search(r"[^\W_]", text) and "\0" not in text}


def _expanded(text: str) -> str:
    return os.path.expanduser(text)  # noqa: PTH111 (pathlib raises on odd text)


def _listing(text: str, store: Path | None) -> dict[str, Path]:
    """The files that a text names, by their names within it."""
    if os.path.isfile(path := _expanded(text)):  # noqa: PTH113
        return {_LONE: Path(path).resolve()}
    if os.path.isdir(path):  # noqa: PTH112
        found = ((str(file.relative_to(path)), file) for file in _below(Path(path), store))
    elif glob.has_magic(path):
        matches = glob.iglob(path, recursive=True)  # noqa: PTH207
        found = ((str(file), file) for match in matches for file in _below(Path(match), store))
    else:
        return {}
    data = ((name, file.resolve()) for name, file in found if not _is_clutter(file.name))
    return dict(itertools.islice(data, MOST_FILES + 1))


def _is_clutter(name: str) -> bool:
    return name in _NOT_DATA or name.startswith("._")


def _below(path: Path, store: Path | None) -> Iterator[Path]:
    def holds_no_data(folder: Path) -> bool:
        return folder.name in _NOT_DATA or (folder.parent == store and folder.name in _IN_A_STORE)

    if path.is_file() and not holds_no_data(path.resolve().parent):
        yield path
    seen = set()
    for folder, folders, files in os.walk(path, followlinks=True):
        if (real := Path(folder).resolve()) in seen or holds_no_data(real) or "pyvenv.cfg" in files:
            folders.clear()
        else:
            seen.add(real)
            yield from filter(Path.is_file, (Path(folder, name) for name in files))


def _output_test(store: Path | None) -> Callable[[Path], bool]:
    """A test of whether a file is marked as an output, as the marks are now."""
    try:
        marks = set(os.listdir(store / "outputs")) if store else set()  # noqa: PTH208
    except OSError:
        marks = set()
    return lambda file: bool(marks) and digest(str(file)) in marks


def _mark(store: Path | None, file: Path) -> None:
    if store is not None:
        with contextlib.suppress(OSError):  # then it counts as an input, and runs are made again
            (store / "outputs").mkdir(parents=True, exist_ok=True)
            (store / "outputs" / digest(str(file))).touch()


@per_plan
def _contents(text: str, store: Path | None) -> dict[str, tuple[Path, str]] | None:
    """Each input that a text names, with its hash. None if there are too many to read."""
    if len(listing := _listing(text, store)) > MOST_FILES:
        return None
    is_output = _output_test(store if listing else None)
    return {
        name: (file, file_digest(file) if name == _LONE else digest_if_readable(file))
        for name, file in listing.items()
        if not is_output(file)
    }


class NamedFiles:
    """The inputs that some options named when a job was planned."""

    def __init__(self, texts: Mapping[str, str], store: Path | None) -> None:
        """With no `store`, none of the files can be an output."""
        self._texts, self._store = dict(texts), store
        self._planned: dict[str, dict[str, tuple[Path, str]]] = {}
        self._unknown: dict[str, str] = {}
        for key, text in texts.items():
            if (found := _contents(text, store)) is None:
                message = f"{key} names too many files, so its runs are made again each time"
                warnings.warn(message, BenchWarning, stacklevel=2)
                self._unknown[key] = _unique_token()
            else:
                self._planned[key] = found

    def _inputs_of(self, key: str) -> dict[str, tuple[Path, str]]:
        if not (planned := self._planned.get(key)):
            return {}
        is_output = _output_test(self._store)
        return {name: (file, sha) for name, (file, sha) in planned.items() if not is_output(file)}

    def inputs(self) -> dict[str, str]:
        """A hash for each option that names input, without what has turned out to be output."""
        found = dict(self._unknown)
        for key in self._planned:
            if hashes := {name: sha for name, (_, sha) in self._inputs_of(key).items()}:
                found[key] = hashes.get(_LONE) or digest(hashes)
        return found

    def paths(self) -> set[Path]:
        return {file for planned in self._planned.values() for file, _ in planned.values()}

    def shortened(self, config: dict[str, Any]) -> dict[str, Any]:
        """A config with only the name of each input file, since files and stores move."""
        names = {
            k: Path(text).name for k, text in self._texts.items() if _LONE in self._inputs_of(k)
        }

        def shown(key: str, value: Any) -> Any:
            if isinstance(value, dict):
                return {k: shown(f"{key}.{k}", v) for k, v in value.items()}
            if isinstance(value, list):
                return [shown(f"{key}.{i}", v) for i, v in enumerate(value)]
            return names.get(key, value)

        return {key: shown(key, value) for key, value in config.items()} if names else config

    def written(self, file: Path) -> None:
        """Hear that the user's code is about to write this file."""
        for text in self._texts.values():
            named = os.path.realpath(_expanded(text))
            if file.is_relative_to(named) or (glob.has_magic(text) and file.match(Path(text).name)):
                _mark(self._store, file)

    def outputs(self) -> list[str]:
        """The options' texts that name one file, which some run has written."""
        is_output, paths = _output_test(self._store), map(_expanded, self._texts.values())
        return [path for path in paths if is_output(Path(os.path.realpath(path)))]

    def review(self) -> list[str]:
        """The folders and globs whose inputs are not as planned. For one file, that is an error.

        A new file is taken for an output of C code or another program, unless its like is input.
        """
        changed = []
        for key in self._planned:
            text, planned = self._texts[key], self._inputs_of(key)
            suffixes = {file.suffix for file, _ in planned.values()}
            now, is_output = {}, _output_test(self._store)
            for name, file in _listing(text, self._store).items():
                if is_output(file):
                    continue
                if name not in planned and file.suffix not in suffixes:
                    _mark(self._store, file)
                else:
                    now[name] = file, digest_if_readable(file)
            if now != planned and _LONE in planned:
                raise InputError(
                    f"{text} changed while the sweep was running: start it again. "
                    "If your C code or another program writes it, delete it first"
                )
            if now != planned:
                changed.append(text)
        return changed


@per_plan
def _unique_token() -> str:
    """Stands for a hash that cannot be had. No other plan has it, so nothing is reused."""
    return uuid.uuid4().hex
