"""The function behind a job's solver, problem or extension: finding it, and loading it again.

A function comes from files, which are imported afresh, or it is live: an object, a function of a
script or notebook, or one from a module that the user has imported. A live function runs as it is
in this process, with any globals that the user has changed.
"""

import importlib
import importlib.util
import struct
import sys
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

from sfm_bench.errors import InputError, describe, suggest
from sfm_bench.plan_cache import per_plan
from sfm_bench.runs import surroundings
from sfm_bench.runs.identity import libraries
from sfm_bench.runs.identity.sources import Importer, Sources, gather, locate
from sfm_bench.runs.process.pickled_function import PickledFunction, pickle_function

Function = Callable[..., Any]
_added: list[str] = []  # to sys.path, by us
_first_seen: dict[str, tuple[object, bytes]] = {}  # a live module's spec, and its text then


@dataclass(frozen=True, eq=False)
class Code:
    target: str  # empty for an object
    signature: str = ""  # a hash of the user's code; empty for ours
    sources: Sources = field(default_factory=Sources)
    own_packages: tuple[str, ...] = ()  # to be imported afresh even if they are installed
    live: bool = False
    pickled: PickledFunction | None = None  # a live function, for other processes
    obstacle: str = ""  # why a live function could not be pickled
    # Only the process that made the plan has these two: the function, and the modules behind it.
    function: Function | None = None
    importer: Importer | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"function": None, "importer": None}

    @property
    def module(self) -> str:
        return self.target.rpartition(".")[0]

    @property
    def file(self) -> Path | None:
        """The user's file that holds it."""
        return self.sources.paths.get(self.module)

    def load(self) -> Function:
        if self.live and self.function:
            return self.function
        if self.pickled:
            return self.pickled.function
        name = self.target.rpartition(".")[2]
        function: Function = getattr(importlib.import_module(self.module), name)
        return function


def of_object(function: Function, isolate: bool) -> Code:
    """The jobs of one plan share it, so it is pickled once."""
    known = _objects()
    if id(function) not in known:
        unsent = Code("", uuid.uuid4().hex, live=True, function=function)
        known[id(function)] = _live("", function) if isolate else unsent
    return known[id(function)]


@per_plan
def _objects() -> dict[int, Code]:
    return {}


def _live(target: str, function: Function) -> Code:
    try:
        pickled = pickle_function(function)
    except Exception as error:
        obstacle = f"{type(error).__name__}: {error}"
        return Code(target, uuid.uuid4().hex, live=True, obstacle=obstacle, function=function)
    signature, sources = pickled.digest, pickled.sources
    return Code(target, signature, sources, live=True, pickled=pickled, function=function)


@per_plan
def of_target(target: str, folders: tuple[str, ...], variables: tuple[Any, ...]) -> Code:
    """The function that a `_target_` names, looked for in the user's folders too.

    It is imported with these pairs in its environment.
    """
    if target.startswith("sfm_bench."):
        return Code(target, function=find(target))
    _add_to_path(folders)
    module = target.rpartition(".")[0]
    top = module.partition(".")[0]
    taken = _name_taken(target, folders)
    sources = gather([module], top)
    own = () if top in sys.modules else (top,)
    importer = Importer([sources], own)
    with surroundings.kept(dict(variables)), importer.active(afresh=False):
        theirs = set(sys.modules)
        function = find(target, taken)
        # The import may have added to sys.path, or have imported a module by a computed name.
        sources = gather([module, *importer.loaded], top, importer.texts)
        if live := sources.unfiled or not theirs.isdisjoint(sources.texts):
            _require_unedited(sources, theirs)
            found = _live(target, function)
    if live:  # its modules belong with those that the user has imported
        sys.modules.update(importer.modules)
        return found
    return Code(target, sources.digest, sources, own, function=function, importer=importer)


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
