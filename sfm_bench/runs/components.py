"""Solvers, problems and extensions as configs name them: a `_target_` and its options."""

import importlib
import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sfm_bench import checks
from sfm_bench.errors import InputError, describe, suggest
from sfm_bench.runs import libraries
from sfm_bench.runs.identity import locate
from sfm_bench.runs.memo import remembered

_TRAITS = ("online", "needs_sets")
_added: list[str] = []  # to sys.path, by us


@dataclass(frozen=True)
class Component:
    group: str
    name: str
    target: str
    options: dict[str, Any]
    online: bool = False  # a solver of streams
    needs_sets: bool = False  # a solver that calls `value` or `chain`

    @classmethod
    def parse(cls, group: str, node: Any) -> "Component":
        if not isinstance(node, Mapping) or not isinstance(node.get("_target_"), str):
            raise InputError(f"the {group}'s YAML needs a line `_target_: module.function`")
        options = dict(node)
        name, target = str(options.pop("name")), options.pop("_target_")
        traits = {
            trait: checks.flag(f"solver.{trait}", options.pop(trait, False))
            for trait in (_TRAITS if group == "solver" else ())
        }
        return cls(group, name, target, options, **traits)

    @property
    def built_in(self) -> bool:
        return self.target.startswith("sfm_bench.")

    def load(self, folders: Sequence[str] = ()) -> Callable[..., Any]:
        """The function that `target` names, looked for in the user's folders too."""
        module_name, _, attribute = self.target.rpartition(".")
        try:
            module = _import(module_name, attribute, () if self.built_in else tuple(folders))
        except Exception as error:
            raise InputError(
                f"{self.group} {self.name}: cannot import {self.target}: {describe(error)}"
            ) from error
        function: Callable[..., Any] | None = getattr(module, attribute, None)
        if not callable(function):
            public = [name for name in vars(module) if not name.startswith("_")]
            raise InputError(
                f"{self.group} {self.name}: {module_name} has no function {attribute}: "
                + suggest(attribute, public)
            )
        return function

    def check_call(self, function: Callable[..., Any], *arguments: Any, **given: Any) -> None:
        """Whether the options fit the function, without calling it."""
        signature = inspect.signature(function)
        kinds = [parameter.kind for parameter in signature.parameters.values()]
        for key in self.options:
            if key not in signature.parameters and inspect.Parameter.VAR_KEYWORD not in kinds:
                known = list(signature.parameters)[len(arguments) :]
                raise InputError(
                    f"{self.group} {self.name} has no key {key}: {suggest(key, known)}"
                )
        try:
            signature.bind(*arguments, **given, **self.options)
        except TypeError as error:
            raise InputError(f"{self.group} {self.name}: {self.target}: {error}") from error


@remembered
def _import(name: str, attribute: str, folders: tuple[str, ...]) -> Any:
    """The copy that Python's own `import` finds. The folders are searched last."""
    if not folders:
        return importlib.import_module(name)
    # Last, so that a user's file never hides a library from us.
    sys.path[:] = [entry for entry in sys.path if entry not in _added]
    _added[:] = [folder for folder in folders if folder not in sys.path]
    sys.path += _added
    importlib.invalidate_caches()
    top = name.partition(".")[0]
    usual, sys.dont_write_bytecode = sys.dont_write_bytecode, True  # a .pyc misses quick edits
    try:
        near = locate(top, folders)
        loaded = Path(getattr(importlib.import_module(top), "__file__", None) or top)
        if near is None or near.resolve() == loaded.resolve():
            return importlib.import_module(name)
        if libraries.installed(loaded) and locate(name):
            module = importlib.import_module(name)
            if hasattr(module, attribute):
                return module
        again = ", or install it again if that is its installed copy" * libraries.installed(loaded)
        raise ImportError(
            f"the name {top} is taken by another module, {loaded}; rename {near}{again}"
        )
    finally:
        sys.dont_write_bytecode = usual
