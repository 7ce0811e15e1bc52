"""Whether the user's modules in this process still are what their files give.

They are not after an edit, an assignment to a global, or a run that leaves something behind.
"""

import contextlib
import hashlib
import importlib
import pickle
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import psutil

from sfm_bench.errors import InputError
from sfm_bench.runs.identity import libraries
from sfm_bench.runs.identity.sources import Sources, gather, pinned
from sfm_bench.runs.process import parent

State = dict[str, str]  # a digest of each global
_DESCRIPTORS = (staticmethod, classmethod)


@dataclass
class _Known:
    spec: object  # a reload makes a new one
    text: bytes
    fresh: State  # as an import leaves it
    ours: State = field(default_factory=dict)  # what our own calls into it have changed since


_known: dict[str, _Known] = {}


def is_users(name: str) -> bool:
    """Whether a loaded module is neither Python's, nor ours, nor an installed library's."""
    top = name.partition(".")[0]
    if top in (*sys.stdlib_module_names, "sfm_bench", "__main__") or top not in sys.modules:
        return False
    names = getattr(sys.modules[top], "__dict__", {})
    place = names.get("__file__") or next(iter(names.get("__path__") or ()), None)
    return isinstance(place, str) and _is_users_file(place)


@cache
def _is_users_file(place: str) -> bool:
    path = Path(place)
    return not (libraries.installed(path) or path.is_relative_to(sysconfig.get_path("stdlib")))


class _Fingerprint(pickle.Pickler):
    """A pickle that is the same in any process, and is never loaded."""

    def __init__(self, modules: Iterable[str], caches: bool) -> None:
        self.hash, self._modules, self._caches = hashlib.sha256(), set(modules), caches
        super().__init__(self, 5)

    def write(self, data: Any) -> None:
        self.hash.update(data.raw() if isinstance(data, pickle.PickleBuffer) else data)

    def persistent_id(self, obj: Any) -> Any:
        if type(obj) is str:  # pickle would show which equal strings are one object
            return obj.encode("utf-8", "surrogatepass")
        return sorted(obj, key=repr) if type(obj) in (set, frozenset) else None

    def reducer_override(self, obj: Any) -> Any:
        if obj is tuple:
            return NotImplemented
        return tuple, (), self._content(obj)

    def _content(self, obj: Any) -> Any:
        if isinstance(obj, ModuleType):
            return obj.__name__
        if isinstance(obj, CodeType):
            constants = [
                c if isinstance(c, CodeType | frozenset) else repr(c) for c in obj.co_consts
            ]
            return obj.co_code, obj.co_names, constants
        if isinstance(obj, FunctionType | type):
            name = f"{obj.__module__}.{obj.__qualname__}"
            if isinstance(obj, type):
                own = vars(obj) if obj.__module__ in self._modules else {}
                return name, {k: v for k, v in own.items() if _counts(k, v)}
            if obj.__module__ not in self._modules:
                return name
            cells = []
            for cell in obj.__closure__ or ():
                with contextlib.suppress(ValueError):  # it is empty
                    cells.append(cell.cell_contents)
            return obj.__code__, obj.__defaults__, obj.__kwdefaults__, cells, vars(obj)
        if isinstance(obj, property):
            return obj.fget, obj.fset
        if isinstance(obj, MappingProxyType):
            return [dict(obj)]
        try:
            if isinstance(obj, _DESCRIPTORS) or "__wrapped__" in getattr(obj, "__dict__", ()):
                filled = self._caches and hasattr(obj, "cache_info") and obj.cache_info().currsize
                return obj.__wrapped__, int(filled)  # as under functools.cache and numba.njit
            parts = obj.__reduce_ex__(5)
            return [list(part) if isinstance(part, Iterator) else part for part in parts[:5]]
        except Exception:  # a lock, an open file
            return type(obj).__name__


def _counts(name: str, value: Any) -> bool:
    """Python keeps its own notes under double underscores, and submodules come and go."""
    special = name.startswith("__") and name.endswith("__") and not isinstance(value, FunctionType)
    return not (special or isinstance(value, ModuleType))


def states(modules: Iterable[str], caches: bool = False) -> dict[str, State]:
    """Of those that are loaded. With `caches`, what functools.cache holds counts too."""
    modules = list(modules)

    def fingerprint(value: Any) -> str:
        pickler = _Fingerprint(modules, caches)
        with contextlib.suppress(Exception):  # nested too deeply: the part before must do
            pickler.dump(value)
        return pickler.hash.hexdigest()

    return {
        name: {k: fingerprint(v) for k, v in list(vars(sys.modules[name]).items()) if _counts(k, v)}
        for name in modules
        if name in sys.modules
    }


def _is_known(name: str) -> bool:
    return name in _known and _known[name].spec is sys.modules[name].__spec__


def _differences(name: str, state: State) -> list[str]:
    fresh, ours = _known[name].fresh, _known[name].ours
    keys = sorted(fresh.keys() | state.keys())
    return [k for k in keys if state.get(k, "") not in (fresh.get(k, ""), ours.get(k))]


def load(module: str) -> tuple[Sources, list[str]]:
    """Import a module. Gives its sources, and the globals in them that the user has changed."""
    top, there, path = module.partition(".")[0], set(sys.modules), list(sys.path)
    sources = gather([module], top)
    before = states(sources.texts)
    for name in filter(_is_known, before):
        if _known[name].text != sources.texts[name]:
            raise _edited(name, sources)
    trusted = all(_is_known(name) and not _differences(name, before[name]) for name in before)
    with pinned(sources), _ours(before, sources):
        importlib.import_module(module)
    if sys.path != path:  # it has said where to find more
        sources = gather([module], top)
        trusted = trusted and there.isdisjoint(sources.texts.keys() - before.keys())
    now = states(sources.texts)
    unknown = [name for name in now if not _is_known(name)]
    if sources.unfiled or not (trusted or parent.AVAILABLE):
        sources.unfiled = True
        return sources, []
    fresh = now if trusted or not unknown else parent.ask("states", list(now), sources)
    for name in now if fresh is not now else unknown:
        ours = {} if name in unknown else _known[name].ours
        _known[name] = _Known(sys.modules[name].__spec__, sources.texts[name], fresh[name], ours)
    for name in there.intersection(unknown):
        if fresh[name].keys() & _differences(name, now[name]) and _may_be_newer(name, sources):
            del _known[name]
            raise _edited(name, sources)
    return sources, [f"{name}.{key}" for name in now for key in _differences(name, now[name])]


def _edited(name: str, sources: Sources) -> InputError:
    return InputError(
        f"{sources.paths[name]} has changed since this process loaded it: "
        f"start again, or call importlib.reload on {name}"
    )


def _may_be_newer(name: str, sources: Sources) -> bool:
    """Whether the file may have been written after the user imported it."""
    written = sources.paths[name].stat().st_ctime
    with contextlib.suppress(OSError):
        if Path(getattr(sys.modules[name], "__cached__", None) or "?").stat().st_mtime > written:
            return False
    return bool(written > psutil.Process().create_time() - 1)


@contextlib.contextmanager
def _ours(before: dict[str, State], sources: Sources) -> Iterator[None]:
    try:
        yield
    finally:
        for name, state in states(sources.texts).items():
            if name in before and _is_known(name):
                old, theirs = before[name], _differences(name, before[name])
                keys = (old.keys() | state.keys()) - set(theirs)
                _known[name].ours |= {k: state.get(k, "") for k in keys}


def our_calls(sources: Sources) -> contextlib.AbstractContextManager[None]:
    """What changes within this, as a cache does, is not the user's doing."""
    return _ours(states(sources.texts), sources)


def untouched(sources: Sources) -> bool:
    """Whether a run here would start from just what a new process would."""
    now = states(sources.texts)
    return states(sources.texts, caches=True) == now and all(
        _is_known(name) and (_known[name].text, _known[name].fresh) == (sources.texts[name], state)
        for name, state in now.items()
    )


@contextlib.contextmanager
def set_aside(names: Iterable[str]) -> Iterator[None]:
    """Within this, these modules and their packages are imported afresh."""
    tops = {name.partition(".")[0] for name in names}

    def remove() -> dict[str, ModuleType]:
        return {n: sys.modules.pop(n) for n in list(sys.modules) if n.partition(".")[0] in tops}

    usual = remove()
    try:
        yield
    finally:
        remove()
        sys.modules.update(usual)
