"""Keys that do nothing in some mode of a built-in problem, solver or extension.

Such a key gives a warning if the user has set it. A test tries every key in every
mode, and fails for one that changes nothing and has no rule here. Whether a file has a use for a
key is for its reader to say.
"""

import warnings
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

import yaml

from sfm_bench import catalogue
from sfm_bench.errors import BenchWarning
from sfm_bench.runs.settings import Component, Settings

if TYPE_CHECKING:
    from sfm_bench.runs.job import Job

# The keys, when they do nothing, and that condition in words, which may quote other keys.
_Rule = tuple[str, Callable[[dict[str, Any]], bool], str]


def _with(keys: str, mode: str, *values: Any) -> _Rule:
    return keys, lambda options: options[mode] in values, f"with {mode}={{{mode}}}"


def _unless(keys: str, mode: str, *values: Any) -> _Rule:
    return keys, lambda options: options[mode] not in values, f"with {mode}={{{mode}}}"


def _with_file(keys: str) -> _Rule:
    return keys, lambda options: options["path"] is not None, "on a file"


def _without_file(keys: str) -> _Rule:
    return keys, lambda options: options["path"] is None, "without problem.path"


_READING = "encoding delimiter decimal header sheet"
_STEPS = [_with("schedule", "step", "auto"), _unless("reach", "step", "auto")]
_REUSE = _with("reuse", "extension", "stochastic", "taylor")
_DRIFT = [_with("within_round", "speed", 0)]
_RULES: dict[str, list[_Rule]] = {  # by the last word of a `_target_`
    "clustering": [
        _with_file("jitter data_seed"),
        _unless("jitter data_seed", "dataset", "moons"),
        _without_file(f"features label truth unlabelled classes missing {_READING}"),
    ],
    "logdet": [
        _with_file("n sigma2"),
        _with("margin", "modular", "none"),
        _without_file(f"variable weights {_READING}"),
    ],
    "hypergraph": [_with_file("n size field"), _without_file("source sink")],
    "graph_cut": [
        _unless("degree", "kind", "random"),
        _unless("frame narrow", "kind", "genrmf"),
        _with("field", "kind", "genrmf"),
        _with("directed", "kind", "grid"),
    ],
    "drifting_clustering": _DRIFT,
    "drifting_cut": _DRIFT,
    "drifting_logdet": _DRIFT,
    "stochastic_cut": [_with("within_round", "spread", 0)],
    "waves": [_with("within_round", "spread", 0)],
    "switching": [_with("flips", "switches", 0)],
    "zo_gd": [*_STEPS, _REUSE, _with("mu", "difference", "rank")],
    "subgradient": _STEPS,
    "online_zo": [*_STEPS, _REUSE],
    "spsa": [_REUSE],
    "online_rank": _STEPS,
    "online_residual": _STEPS,
    "online_subgradient": _STEPS,
    "online_bandit": [_unless("reach", "step", "auto")],
    "online_adaptive": [
        _with("mu", "difference", "rank", "subgradient"),
        _with("samples reuse", "difference", "subgradient"),
        _REUSE,
    ],
    "Labelled": [_unless("rank", "of", "svd")],
    "Taylor": [_with("clip", "solver", "subgradient", "online_subgradient")],
    "Stochastic": [
        _with("unbiased positions", "ratio", 1),
        (
            "unbiased",
            lambda options: options["unbiased"] and options["step"] == "auto",
            "on the iterates with solver.step=auto, which undoes any scaling",
        ),
    ],
}


def inert_keys(part: Component, given: Collection[str] = ()) -> Iterator[str]:
    """A message for each idle key that is not at its default, or is in `given` as `group.key`."""
    rules = _RULES.get(part.target.rpartition(".")[2], ()) if part.built_in else ()
    options = defaultdict(lambda: None, part.options)  # a user's YAML may leave a key out
    for keys, idle, why in rules:
        for key in keys.split() if idle(options) else ():
            name, value = f"{part.group}.{key}", options[key]
            usual = (node.get(key) for node in _built_in(part.group, part.target, part.name))
            if value is not None and (name in given or value not in usual):
                yield f"{name} has no effect {why.format_map(options)}"


def warn_of_inert_keys(parts: Iterable[tuple[Component, Collection[str]]]) -> None:
    """Once for each message, however many jobs share it."""
    for message in dict.fromkeys(m for part, given in parts for m in inert_keys(part, given)):
        warnings.warn(message, BenchWarning, stacklevel=4)


def warn_of_inert_overrides(
    jobs: Sequence["Job"],
    words: Sequence[Sequence[str]],
    groups: Sequence[str] = ("problem", "solver", "extension"),
) -> None:
    """`words` holds each job's overrides."""
    warn_of_inert_keys(
        (_in_its_job(getattr(job.settings, group), job.settings), _spelt_out(own))
        for job, own in zip(jobs, words, strict=True)
        for group in groups
    )


def _spelt_out(words: Sequence[str]) -> set[str]:
    """The keys that count as set even at their defaults. An experiment may pin those freely."""
    keys = {word.partition("=")[0].lstrip("+~") for word in words}
    return set() if "experiment" in keys else keys


def _in_its_job(part: Component, settings: Settings) -> Component:
    """A solver's rule may depend on the extension, and an extension's on the solver."""
    others = {
        "extension": settings.extension.name,
        "solver": settings.solver.name,
        "step": settings.solver.options.get("step"),
    }
    return replace(part, options=others | part.options)


@cache
def _built_in(group: str, target: str, name: str) -> list[dict[str, Any]]:
    """The file of that name, or else all with the target: a user may give ours other names."""
    texts = {key: path.read_text("utf-8") for key, path in catalogue.choices(group).items()}
    found = {key: text for key, text in texts.items() if f"_target_: {target}\n" in text}
    return [yaml.safe_load(text) for text in ([found[name]] if name in found else found.values())]
