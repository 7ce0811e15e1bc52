"""A live function, pickled for another process with the globals and modules that it uses."""

import dis
import functools
import hashlib
import importlib
import io
import linecache
import os
import pickle
import sys
from collections.abc import Callable
from dataclasses import dataclass
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from sfm_bench.digests import digest
from sfm_bench.runs.identity.sources import Sources, absolute, gather, is_unfiled, is_users

_CACHED = type(functools.cache(len))
_UNSEEN_READS = ("globals", "eval", "exec")


@dataclass(frozen=True)
class PickledFunction:
    content: bytes
    sources: Sources  # what it will import on arrival

    @property
    def digest(self) -> str:
        """It changes if the function does, and may also change if the function does not."""
        return digest(hashlib.sha256(self.content).hexdigest(), self.sources.digest)

    @functools.cached_property
    def function(self) -> Callable[..., Any]:
        unpickler = pickle.Unpickler(io.BytesIO(self.content))
        function: Callable[..., Any] = unpickler.load()
        while modules := unpickler.load():
            sys.modules.update(modules)
        return function


def pickle_function(function: Any) -> PickledFunction:
    """The user's modules go as they are in this process, and libraries by name. May raise."""
    registered = cloudpickle.list_registry_pickle_by_value()
    tops = [name for name in list(sys.modules) if "." not in name and name not in registered]
    own = [sys.modules[name] for name in tops if _is_own(name) and _is_python(name)]
    pickler = _Pickler(file := io.BytesIO())
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        pickler.dump(function)
        sent: set[str] = set()
        while modules := {name: sys.modules[name] for name in sorted(pickler.needed() - sent)}:
            sent |= modules.keys()
            pickler.dump(modules)
        pickler.dump(None)
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
    by_value = {name for name in pickler.named if _is_own(name) and _is_python(name)}
    sources = gather(sorted((pickler.named - by_value) | (pickler.imported - sent)))
    return PickledFunction(file.getvalue(), sources)


def _is_own(name: str) -> bool:
    return is_users(name) or is_unfiled(name.partition(".")[0])


def _is_python(name: str) -> bool:
    module = sys.modules.get(name)
    file = getattr(module, "__file__", None) or ".py"
    return getattr(module, "__name__", None) == name and file.endswith(".py")


def _cached(function: Any, options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def _placed(make: Any, arguments: Any, file: str, lines: list[str]) -> Any:
    """Code that knows its file, for tracebacks. `lines` are those of a notebook's cell."""
    if lines:
        linecache.cache[file] = 0, None, lines, file
    return make(*arguments).replace(co_filename=file)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.named: set[str] = set()  # the modules of what is pickled
        self.imported: set[str] = set()  # by statements inside functions

    def needed(self) -> set[str]:
        """The user's loaded modules that those statements must find."""
        tops = {name.partition(".")[0] for name in self.imported if _is_own(name)}
        return {n for n in list(sys.modules) if n.partition(".")[0] in tops and _is_python(n)}

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, CodeType):  # cloudpickle would drop the file's name
            file = obj.co_filename
            lines = [] if os.path.isfile(file) else linecache.getlines(file)  # noqa: PTH113
            return _placed, (*self.dispatch_table[CodeType](obj), file, lines)
        home = obj.__name__ if isinstance(obj, ModuleType) else getattr(obj, "__module__", None)
        if isinstance(home, str):
            self.named.add(home)
            if isinstance(obj, ModuleType) and home == "__main__":
                raise pickle.PicklingError("it uses the module __main__")
            if isinstance(obj, ModuleType) and not _is_python(home) and is_users(home):
                return importlib.import_module, (home,)
            if isinstance(obj, _CACHED) and _is_own(home):
                return _cached, (obj.__wrapped__, obj.cache_parameters())
        reduced = super().reducer_override(obj)
        if isinstance(obj, FunctionType) and reduced is not NotImplemented:
            self._scan(obj.__code__, obj.__globals__.get("__package__") or "")
        return reduced

    def _scan(self, code: CodeType, package: str) -> None:
        """Find the imports and lookups by name in a function, which cloudpickle does not see."""
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for i, step in enumerate(steps):
            if step.opname == "LOAD_GLOBAL" and step.argval in _UNSEEN_READS:
                raise pickle.PicklingError(f"{code.co_name} calls {step.argval}()")
            if step.opname == "IMPORT_NAME":
                base = absolute(step.argval, package, steps[i - 2].argval)
                if base == "__main__":
                    raise pickle.PicklingError(f"{code.co_name} imports __main__")
                self.imported |= {base, *(f"{base}.{n}" for n in steps[i - 1].argval or ())}
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                self._scan(constant, package)
