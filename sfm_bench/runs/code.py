"""The function behind a job's solver, problem or extension: finding it, and loading it again.

A function comes from files, and then its runs can be reused, or it is live: an object, a function
of a script or notebook, or one from a module that the user has imported. What a live function
depends on cannot be known, so it runs as it is in this process, and its runs are always made again.
"""

import contextlib
import importlib
import importlib.util
import os
import struct
import sys
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numba
import psutil

from sfm_bench.compiled import cache_root
from sfm_bench.digests import Stamp, digest
from sfm_bench.errors import InputError, describe, suggest
from sfm_bench.plan_cache import per_plan
from sfm_bench.runs.identity import libraries
from sfm_bench.runs.identity.reads import Recorder
from sfm_bench.runs.identity.sources import Importer, Sources, gather, locate
from sfm_bench.runs.process.pickled_function import PickledFunction, pickle_function

Function = Callable[..., Any]
_added: list[str] = []  # to sys.path, by us
_tokens: dict[int, tuple[Function, str]] = {}
_first_seen: dict[str, tuple[object, bytes]] = {}  # a live module's spec, and its text then


@dataclass(frozen=True, eq=False)
class Code:
    target: str  # empty for an object
    signature: str = ""  # a hash of the user's code; empty for ours
    sources: Sources = field(default_factory=Sources)
    own_packages: tuple[str, ...] = ()  # to be imported afresh even if they are installed
    import_reads: dict[str, str] = field(default_factory=dict)  # what importing it loaded
    live: bool = False
    pickled: PickledFunction | None = None  # a live function, for other processes
    obstacle: str = ""  # why a live function could not be pickled
    # Only the process that made the plan has these two: the function, and the modules behind it.
    function: Function | None = None
    importer: Importer | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"function": None, "importer": None}

    @cached_property
    def home(self) -> Path | None:
        """The folder from which the user's package is imported."""
        module = self.target.rpartition(".")[0]
        if (path := self.sources.paths.get(module)) is None:
            return None
        return path.absolute().parents[module.count(".") + (path.stem == "__init__")]

    def load(self) -> Function:
        if self.live and self.function:
            return self.function
        if self.pickled:
            return self.pickled.function
        module, _, name = self.target.rpartition(".")
        function: Function = getattr(importlib.import_module(module), name)
        return function


@contextlib.contextmanager
def variables(values: Mapping[str, str]) -> Iterator[None]:
    """Within this, the environment has these values."""
    usual = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in usual.items():
            os.environ.pop(name, None)
            os.environ.update({} if value is None else {name: value})


@contextlib.contextmanager
def numba_cache(key: str) -> Iterator[None]:
    """Within this, `cache=True` uses a folder of this name.

    numba checks only a function's own file, and would miss an edit to a constant in another.
    """
    usual, folder = numba.config.CACHE_DIR, str(cache_root() / f"user-{key}")
    try:
        with variables({"NUMBA_CACHE_DIR": folder}):
            numba.config.CACHE_DIR = folder
            yield
    finally:
        numba.config.CACHE_DIR = usual


def move_numba_cache(path: str, stamp: Stamp | None) -> None:
    """Within `numba_cache`: a kernel defined after a file is read may freeze its content."""
    folder = str(cache_root() / f"user-{digest(numba.config.CACHE_DIR, path, stamp)}")
    os.environ["NUMBA_CACHE_DIR"] = numba.config.CACHE_DIR = folder


def of_object(function: Function, isolate: bool) -> Code:
    """Its signature is new, and is shared by the jobs that are made before any of them runs."""
    token = _tokens.setdefault(id(function), (function, uuid.uuid4().hex))[1]
    return _of_token(id(function), token, isolate)


@per_plan
def _of_token(key: int, token: str, isolate: bool) -> Code:
    function, files = _tokens[key][0], Sources(unfiled=True)
    if isolate:
        return _live("", function, files, token)
    return Code("", token, files, live=True, obstacle="isolate=false", function=function)


def forget_objects() -> None:
    _tokens.clear()


def _live(target: str, function: Function, files: Sources, signature: str = "") -> Code:
    try:
        pickled = pickle_function(function)
    except Exception as error:
        obstacle = f"{type(error).__name__}: {error}"
        signature = signature or uuid.uuid4().hex
        return Code(target, signature, files, live=True, obstacle=obstacle, function=function)
    signature = signature or pickled.digest
    return Code(target, signature, pickled.sources, live=True, pickled=pickled, function=function)


@per_plan
def of_target(target: str, folders: tuple[str, ...]) -> Code:
    """The function that a `_target_` names, looked for in the user's folders too."""
    if target.startswith("sfm_bench."):
        return Code(target, function=find(target))
    _add_to_path(folders)
    module = target.rpartition(".")[0]
    top = module.partition(".")[0]
    taken = _name_taken(target, folders)
    sources = gather([module], top)
    own = () if top in sys.modules else (top,)
    importer = Importer([sources], own)
    recorder = Recorder({}, sources.paths.values())
    with numba_cache(sources.digest), importer.active(afresh=False):
        theirs = set(sys.modules)
        with recorder.active():
            function = find(target, taken)
        sources = gather([module], top, importer.texts)  # the import may have added to sys.path
        if live := sources.unfiled or not theirs.isdisjoint(sources.texts):
            _require_unedited(sources, theirs)
            found = _live(target, function, sources)
    if live:  # its modules belong with those that the user has imported
        sys.modules.update(importer.modules)
        return found
    reads = {}
    with contextlib.suppress(InputError):  # a library is rebuilt, which a worker will load afresh
        reads = recorder.reads()
    return Code(target, sources.digest, sources, own, reads, function=function, importer=importer)


def find(target: str, taken: str = "") -> Function:
    """Import a function by its dotted name. `taken` explains why it may be missing."""
    name, _, attribute = target.rpartition(".")
    try:
        module = importlib.import_module(name)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot import {target}: {describe(error)}") from error
    function: Function | None = getattr(module, attribute, None)
    if function is None and taken:
        raise InputError(f"cannot import {target}: {taken}")
    if function is None or not callable(function):
        public = [key for key in vars(module) if not key.startswith("_")]
        raise InputError(f"{name} has no function {attribute}: {suggest(attribute, public)}")
    return function


def _require_unedited(sources: Sources, imported: set[str]) -> None:
    """Refuse a module whose file was edited after its import, since the old text would run."""
    for name in sources.texts.keys() & sys.modules.keys():
        module, text, path = sys.modules[name], sources.texts[name], sources.paths[name]
        spec, first = _first_seen.get(name, (None, text))
        if first != text if spec is module.__spec__ else name in imported and _is_newer(path):
            raise InputError(
                f"{path} has changed since this process loaded it: "
                f"start again, or call importlib.reload on {name}"
            )
        _first_seen[name] = module.__spec__, text


def _is_newer(path: Path) -> bool:
    """Whether a file was edited since this process began, and no import has renewed its .pyc."""
    try:
        compiled = Path(importlib.util.cache_from_source(path)).read_bytes()[8:16]
    except OSError:
        return False
    stat = path.stat()
    same = compiled == struct.pack("<II", int(stat.st_mtime) % 2**32, stat.st_size % 2**32)
    recent = stat.st_mtime > psutil.Process().create_time()
    return bool(recent and not same and not sys.dont_write_bytecode)


@per_plan
def libraries_named(options: tuple[str, ...]) -> dict[str, str]:
    """The releases of the libraries that options name, as `fn: scipy.special.erf` does."""
    tops = {text.replace(":", ".").partition(".")[0] for text in options}
    paths = filter(None, (locate(top) for top in tops if top.isidentifier()))
    return libraries.releases(one.name for path in paths for one in libraries.distributions(path))


def _add_to_path(folders: Sequence[str]) -> None:
    """The folders go last, so that a user's file never hides a library from us."""
    if folders:
        sys.path[:] = [entry for entry in sys.path if entry not in _added]
        _added[:] = [folder for folder in folders if folder not in sys.path]
        sys.path += _added
    importlib.invalidate_caches()


def _name_taken(target: str, folders: Sequence[str]) -> str:
    """Refuse a module that hides the user's file. If it may be its installed copy, only say so."""
    name, top = target.rpartition(".")[0], target.partition(".")[0]
    near, found = locate(top, folders), locate(top) or Path(top)
    if near is None or top == "__main__" or near.resolve() == found.resolve():
        return ""
    taken = f"the name {top} is taken by another module, {found}; rename {near}"
    if libraries.installed(found):
        taken += ", or install it again if that is its installed copy"
        if locate(name):
            return taken
    raise InputError(f"cannot import {target}: {taken}")
