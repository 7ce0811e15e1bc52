"""Solvers, problems and extensions as configs name them: a `_target_` and its options."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from sfm_bench import checks
from sfm_bench.errors import InputError, suggest
from sfm_bench.plan_cache import remembered
from sfm_bench.runs.code import of_target

_TRAITS = ("online", "needs_sets")
_signature = remembered(inspect.signature)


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

    def load(self) -> Callable[..., Any]:
        return of_target(self.target, (), False)[0]

    def check_call(self, function: Callable[..., Any], *arguments: Any, **given: Any) -> None:
        """Whether the options fit the function, without calling it."""
        signature = (_signature if inspect.isfunction(function) else inspect.signature)(function)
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
