"""A resolved config, checked."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from sfm_bench import checks
from sfm_bench.errors import InputError, suggest
from sfm_bench.oracles.channel import KINDS
from sfm_bench.oracles.meter import PRICES, Budget
from sfm_bench.plan_cache import per_plan
from sfm_bench.problems.base import DEFAULT_ROUNDS
from sfm_bench.scoring.gaps import Goals
from sfm_bench.store.schema import EXACT

DEFAULT_ITERATIONS = 4000
_LIMITS: dict[str, Callable[[str, object], float]] = {
    "iterations": checks.whole,
    "queries": checks.whole,
    "chains": checks.whole,
    "seconds": checks.positive,
}
AS_SURROGATE = "for a function of f and rng that returns a surrogate, use sfm_bench.surrogate"
# In a node with values from the environment: "options" has each such value and what is saved in its
# place, and "secrets" the texts to keep out of messages.
HIDDEN = "_hidden_"
_TRAITS = ("online", "needs_sets")
_signature = per_plan(inspect.signature)


def without_hidden(config: Mapping[str, Any], saved: bool = False) -> dict[str, Any]:
    """A config with its true values, or with those that are `saved`."""
    plain = dict(config)
    for group, node in config.items():
        if isinstance(node, dict) and HIDDEN in node:
            plain[group] = {key: value for key, value in node.items() if key != HIDDEN}
            for key, (value, sign) in node[HIDDEN]["options"].items():
                if saved and node.get(key) == value:  # `benchmark` may have replaced it
                    plain[group][key] = sign
    return plain


def decoded(text: str) -> Any:
    """What `oc.decode` makes of a text; the text itself if it fails."""
    try:
        config = OmegaConf.create({"text": text, "value": "${oc.decode:${text}}"})
        return OmegaConf.to_container(config, resolve=True)["value"]  # type: ignore[index, call-overload]
    except OmegaConfBaseException:
        return text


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

    @property
    def is_users(self) -> bool:
        """Whether it runs the user's code, as the built-in `external` does too."""
        return not self.built_in or "command" in self.options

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
            message = f"{self.group} {self.name}: {self.target}: {error}"
            positional = sum(kind < inspect.Parameter.KEYWORD_ONLY for kind in kinds)
            if self.group == "solver" and positional < len(arguments):
                message += "; for a function that calls f and returns a set, use sfm_bench.routine"
            if self.group == "extension" and positional > len(arguments):
                message += f"; {AS_SURROGATE}"
            raise InputError(message) from error


@dataclass(frozen=True)
class Limits:
    """The budget as configured; `chains` becomes queries once n is known."""

    iterations: float | None = None
    queries: float | None = None
    chains: float | None = None
    seconds: float | None = None

    @classmethod
    def parse(cls, node: Any, solver: Component, prefix: str = "budget.") -> "Limits":
        if not isinstance(node, Mapping):
            raise InputError(f"budget takes keys, as in budget.iterations={node}")
        for key in node.keys() - _LIMITS.keys():
            raise InputError(f"there is no key budget.{key}: {suggest(key, _LIMITS)}")
        limits = {k: _LIMITS[k](prefix + k, v) for k, v in node.items() if v is not None}
        if not (limits or solver.online or (solver.built_in and solver.options.get("epsilon"))):
            limits["iterations"] = DEFAULT_ITERATIONS  # with ε, Theorem 1 sets the count
        return cls(**limits)

    def budget(self, n: int, rounds: int | None = None) -> Budget:
        queries = min(self.queries or math.inf, (self.chains or math.inf) * n)
        return Budget(rounds or self.iterations or math.inf, queries, self.seconds or math.inf)

    def to_vet(self, horizon: int) -> int:
        """The rounds to try before a run. Under another limit, the horizon may be far off."""
        cut_short = self.queries or self.chains or self.seconds
        return min(horizon, 10 * DEFAULT_ROUNDS) if cut_short else horizon


@dataclass(frozen=True)
class Settings:
    """Everything that decides a run's numbers, except its seed."""

    problem: Component
    solver: Component
    extension: Component
    limits: Limits
    goals: Goals
    instance_seed: int | None
    shuffle: bool
    draw: int
    noise: float
    noise_kind: str
    repeats: int
    price: str
    fast_chain: bool
    checkpoints: int
    threads: int

    @property
    def pays_for_rounding(self) -> bool:
        """Whether the answer is the best level set of a point, which the solver never queries."""
        return not (self.extension.target == EXACT or self.noise or self.solver.online)

    @classmethod
    def parse(cls, config: Mapping[str, Any]) -> "Settings":
        solver, targets = Component.parse("solver", config["solver"]), config["targets"]
        problem = Component.parse("problem", config["problem"])
        fixed, shuffle = config["instance_seed"], config["shuffle"]
        if not isinstance(targets, list):
            raise InputError(f"targets must be a list, as in targets=[{targets}]")
        noise = checks.real("noise", config["noise"], 0)
        kind = checks.choice("noise_kind", config["noise_kind"], KINDS)
        limits = Limits.parse(config["budget"], solver)
        if solver.online and problem.built_in:  # the user's stream may state its own length
            limits = replace(limits, iterations=limits.iterations or DEFAULT_ROUNDS)
        return cls(
            problem=problem,
            solver=solver,
            extension=Component.parse("extension", config["extension"]),
            limits=limits,
            goals=Goals(
                sorted({checks.real("targets", target, 0) for target in targets}, reverse=True),
                checks.flag("relative_targets", config["relative_targets"]),
                checks.flag("stop_at_target", config["stop_at_target"]),
                checks.flag("mean_gap", config["mean_gap"]),
            ),
            instance_seed=None if fixed is None else checks.whole("instance_seed", fixed, 0),
            shuffle=problem.built_in if shuffle is None else checks.flag("shuffle", shuffle),
            draw=checks.whole("draw", config["draw"], 0),
            noise=noise,
            noise_kind=kind if noise else KINDS[0],
            repeats=checks.whole("repeats", config["repeats"], 1, 1e9),
            price=checks.choice("price", config["price"], PRICES),
            fast_chain=checks.flag("fast_chain", config["fast_chain"]),
            checkpoints=checks.whole("checkpoints", config["checkpoints"], 1, 10_000),
            threads=checks.whole("threads", config["threads"], 1, 4096),
        )
