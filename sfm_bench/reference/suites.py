"""The suites. Each is an experiment in `conf/`, and a version that changes if its tasks do."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import yaml

from sfm_bench import catalogue
from sfm_bench.errors import InputError, suggest


class Variant(NamedTuple):
    solvers: tuple[str, ...]
    overrides: str


@dataclass(frozen=True)
class ReferenceSuite:
    name: str
    version: int
    variants: tuple[Variant, ...] = ()  # the runs beside each solver's default ones
    stopped_early: tuple[str, ...] = ()  # slow solvers with no bound, which end at the last target
    timed: bool = False  # its experiment is run as it stands, and shipped with its times

    def __str__(self) -> str:
        return f"{self.name} (version {self.version})"


_REUSE = Variant(("zo_forward", "zo_adaptive"), "solver.reuse=true")
# The theorems take one direction a round, and its base from f_{k+½}.
_TWO_VALUES = (
    Variant(
        ("online_zo", "online_zo_reversed", "online_zo_frozen", "online_rank", "online_adaptive"),
        "solver.samples=1",
    ),
    Variant(("online_coordinate",), "solver.difference=split"),
)
# The settings that scored best on seeds 100 to 102 of the noisy suite.
_UNDER_NOISE = (
    Variant(("min_norm_point", "frank_wolfe"), "repeats=4"),
    Variant(("zo_adaptive",), "solver.reuse=true"),
    Variant(("zo_forward",), "solver.difference=rank solver.reuse=true"),
    Variant(("zo_central",), "solver.mu=0.1"),
)

SUITES = {
    suite.name: suite
    for suite in (
        ReferenceSuite(
            "standard",
            1,
            (_REUSE,),
            ("cma_es", "local_search", "noisy_sgd", "sampled_subgradient", "spsa", "zo_secant"),
        ),
        ReferenceSuite("online", 2, _TWO_VALUES),
        ReferenceSuite("hard", 1, (_REUSE,)),
        ReferenceSuite("large", 1),
        ReferenceSuite("noisy", 2, _UNDER_NOISE),
        ReferenceSuite("evaluations", 2),
        ReferenceSuite("timed", 1, timed=True),
        ReferenceSuite("surrogates", 1, timed=True),
    )
}

# The streams of version 1 of `online`, with their sizes. Version 2 has none of them.
FIRST_STREAMS = {
    "sfm_bench.problems.abrupt.adversarial": 20,
    "sfm_bench.problems.abrupt.switching": 20,
    "sfm_bench.problems.drifting.drifting_clustering": 40,
    "sfm_bench.problems.drifting.drifting_cut": 20,
    "sfm_bench.problems.drifting.drifting_logdet": 20,
    "sfm_bench.problems.stochastic.stochastic_cut": 20,
}


def suite_named(name: str) -> ReferenceSuite:
    if name not in SUITES:
        raise InputError(f"there is no suite {name}: {suggest(name, SUITES)}")
    return SUITES[name]


def entrants(suite: ReferenceSuite) -> list[str]:
    """The built-in solvers of a suite's kind. `external` is a way in for others, and no method."""
    return [
        name
        for name, path in catalogue.choices("solver").items()
        if name != "external"
        and yaml.safe_load(path.read_bytes()).get("online", False) == (suite.name == "online")
    ]


def sweeps(suite: ReferenceSuite, solvers: Sequence[str]) -> Iterator[list[str]]:
    """The overrides of each sweep that makes these solvers' part of a suite's reference."""
    if suite.timed:
        yield [f"experiment={suite.name}"]
        return
    whole = [name for name in entrants(suite) if name not in suite.stopped_early]
    lines = [(whole, ""), (suite.stopped_early, "stop_at_target=true"), *suite.variants]
    for names, overrides in lines:
        if chosen := [name for name in names if name in solvers]:
            yield [
                f"experiment={suite.name}",
                f"solver={','.join(chosen)}",
                *shlex.split(overrides),
            ]
