"""The function behind a job's solver or problem: finding it, signing it, and loading it again."""

import contextlib
import importlib
import os
import re
import sys
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sfm_bench.digests import digest, unique_token
from sfm_bench.errors import BenchWarning, InputError, describe, suggest
from sfm_bench.plan_cache import remembered
from sfm_bench.runs.identity import libraries, loaded
from sfm_bench.runs.identity.sources import Sources, gather, locate
from sfm_bench.runs.process.pickled_function import Parcel, pack

Function = Callable[..., Any]
_DOTTED = re.compile(r"[A-Za-z_]\w*([.:][A-Za-z_]\w*)+")
_added: list[str] = []  # to sys.path, by us
_tokens: dict[int, tuple[Function, str]] = {}


@dataclass(frozen=True, eq=False)
class Code:
    """A function that files give, or a live one, which only this process has as it is."""

    target: str
    signature: str = ""  # empty for ours
    sources: Sources = field(default_factory=Sources)
    live: bool = False
    parcel: Parcel | None = None
    obstacle: str = ""  # why a live one has no parcel

    def signed(self, options: Iterable[str]) -> str:
        """The signature, with the present value of each environment variable that it may read."""
        return digest(self.signature, self.sources.environment(options))

    def load(self) -> Function:
        module, _, name = self.target.rpartition(".")
        function: Function = (
            self.parcel.open() if self.parcel else getattr(importlib.import_module(module), name)
        )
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


def with_named_modules(found: Code, options: Iterable[str]) -> Code:
    """An option such as `fn: helpers.loss` makes that module a part of the code."""
    names = tuple(sorted(text for text in options if _DOTTED.fullmatch(text)))
    return _with_modules(found, names) if names and found.signature else found


@remembered
def _with_modules(found: Code, names: tuple[str, ...]) -> Code:
    more, ours = gather(name.replace(":", ".") for name in names), found.sources
    if not more.texts.keys() - ours.texts.keys():
        return found
    parts = ("paths", "texts", "libraries", "variables", "words", "beginnings")
    sources = replace(ours, **{part: getattr(more, part) | getattr(ours, part) for part in parts})
    return replace(found, signature=digest(found.signature, more.digest), sources=sources)


def of_object(function: Function, isolate: bool) -> Code:
    """Its signature is new, and is shared by the jobs that are made before any of them runs."""
    token = _tokens.setdefault(id(function), (function, uuid.uuid4().hex))[1]
    return _of_token(id(function), token, isolate)


@remembered
def _of_token(key: int, token: str, isolate: bool) -> Code:
    return _live("", _tokens[key][0], isolate, token)


def forget_objects() -> None:
    _tokens.clear()


def _live(target: str, function: Function, isolate: bool, token: str = "") -> Code:
    obstacle = ""
    if isolate:
        try:
            parcel = pack(function)
            return Code(target, token or parcel.signature(), parcel.sources, True, parcel)
        except Exception as error:
            obstacle = f"{type(error).__name__}: {error}"
    return Code(target, token or unique_token(), live=True, obstacle=obstacle)


@remembered
def of_target(target: str, folders: tuple[str, ...], isolate: bool) -> tuple[Function, Code]:
    """The function that a `_target_` names, looked for in the user's folders too."""
    name, _, attribute = target.rpartition(".")
    ours = target.startswith("sfm_bench.")
    if not ours:
        _search(folders)
    try:
        taken = "" if ours else _name_taken(name, folders)
        sources, changed = loaded.load(name)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot import {target}: {describe(error)}") from error
    function = getattr(module := sys.modules[name], attribute, None)
    if function is None and taken:
        raise InputError(f"cannot import {target}: {taken}")
    if function is None or not callable(function):
        public = [key for key in vars(module) if not key.startswith("_")]
        raise InputError(f"{name} has no function {attribute}: {suggest(attribute, public)}")
    if changed:
        warnings.warn(
            f"{', '.join(changed[:3])} in this process is not what the files give, and {target} "
            "runs as it is here; if you have edited a file, reload it and what imports it",
            BenchWarning,
            stacklevel=2,
        )
    if ours or not (sources.unfiled or changed):
        return function, Code(target, "" if ours else sources.digest, sources)
    return function, _live(target, function, isolate)  # as in __main__ or a notebook


def _search(folders: tuple[str, ...]) -> None:
    """The folders go last, so that a user's file never hides a library from us."""
    if folders:
        sys.path[:] = [entry for entry in sys.path if entry not in _added]
        _added[:] = [folder for folder in folders if folder not in sys.path]
        sys.path += _added
    importlib.invalidate_caches()


def _name_taken(name: str, folders: tuple[str, ...]) -> str:
    """Refuse a module that hides the user's file. If it may be its installed copy, only say so."""
    top = name.partition(".")[0]
    near, found = locate(top, folders), locate(top) or Path(top)
    if near is None or top == "__main__" or near.resolve() == found.resolve():
        return ""
    taken = f"the name {top} is taken by another module, {found}; rename {near}"
    if not libraries.installed(found):
        raise ImportError(taken)
    taken += ", or install it again if that is its installed copy"
    if locate(name) is None:
        raise ImportError(taken)
    return taken
