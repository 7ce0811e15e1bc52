"""Base classes for asv. A subclass names its solvers and problems, and inherits its metrics."""

import ast
import contextlib
import inspect
import math
import pickle
import re
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from functools import partial, update_wrapper
from numbers import Number
from pathlib import Path
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from sfm_bench import checks
from sfm_bench.analysis.costs import PREFERRED_TARGET
from sfm_bench.digests import digest
from sfm_bench.errors import InputError
from sfm_bench.gate.revisions.side import Run
from sfm_bench.gate.verdict import curves
from sfm_bench.gate.verdict.metrics import MISS_PENALTY
from sfm_bench.tracking import values
from sfm_bench.tracking.signature import SignedCase
from sfm_bench.tracking.values import Samples, unit
from sfm_bench.tracking.yardstick import TimedCase

# asv drops the results of other versions. Raise this with any change to what a value means.
_VERSION = 2
# These were once encoded, or geometric means. report/history/results.py reads those by this mark.
_PLAIN, _MARK = ("track_dynamic_regret", "track_gap", "track_extension_gap"), "-plain"
_SEEDS = range(4)
# Attributes that leave what a value means as it is, and two that a version holds anyway.
_NOT_DEFINITIONS = (
    *("solvers", "problems", "sizes", "params", "param_names", "timeout", "pretty_name"),
    *("draws", "overrides", "yardstick", "_abc_impl"),
)


class Suite:
    """A case for each solver on each problem. `measure` runs once a case, for all its metrics.

    asv files a case under its place in these lists, so write them out: lists that are read from
    the commit under test would shift.
    """

    solvers: Sequence[str] = ()
    problems: Sequence[str] = ()
    overrides: Sequence[str] = ()
    problem_overrides: Mapping[str, Sequence[str]] = MappingProxyType({})
    config_dir: str | Path | None = None
    param_names: Sequence[str] = ("solver", "problem")
    timeout = 600
    _budget: Sequence[str] = ()  # unless an override sets one

    def __new__(cls) -> Self:
        """asv asks a metric for its version before it asks the suite."""
        self = super().__new__(cls)
        for name in _PLAIN:
            if getattr(getattr(cls, name, None), "__module__", None) == __name__:
                metric = update_wrapper(partial(getattr(self, name)), getattr(cls, name))
                vars(metric)["version"] = self.version + _MARK
                setattr(self, name, metric)
        return self

    def __init_subclass__(cls) -> None:
        for name in ("solvers", "problems", "overrides"):
            if isinstance(text := getattr(cls, name), str):
                raise InputError(f"{cls.__name__}.{name} must be a list, as in [{text!r}]")

    @property
    def params(self) -> Sequence[Sequence[Any]]:
        return list(self.solvers), list(self.problems)

    @property
    def version(self) -> str:
        """asv uses no result of another version. Adding a solver or a problem keeps this one."""
        own = dict(_definitions(type(self)))
        if self.config_dir == "conf":  # the folder of `init`, whose projects keep their history
            own.pop("config_dir", None)
        parts = _VERSION, list(self.overrides), getattr(self, "yardstick", None)
        return digest(*parts, own) if own else digest(*parts)

    def case(self, solver: str, problem: str, *overrides: str) -> SignedCase:
        """With the suite's own overrides after these."""
        words = self._words(problem, overrides)
        return SignedCase(solver, problem, *words, config_dir=self.config_dir)

    def _words(self, problem: str, first: Sequence[str]) -> list[str]:
        words = [*first, *self.overrides, *self.problem_overrides.get(problem, ())]
        budgeted = any(word.startswith("budget.") for word in words)
        return words if budgeted else [*self._budget, *words]

    def measure(self, *parameters: Any) -> Any:
        """What the metrics of one case read as `self.measured`."""
        raise TypeError(f"{type(self).__name__} must define measure")

    def setup_cache(self) -> str:
        """A folder that lasts for one commit. Cases run on demand, so `--bench` saves time."""
        return str(Path.cwd())

    def setup(self, folder: str, *parameters: Any) -> None:
        """asv gives each metric a process of its own, so the first leaves a file for the rest."""
        kind, self._scratch = type(self), Path(folder).resolve()
        path = Path(folder, f"{digest(kind.__module__, kind.__qualname__, parameters)}.pickle")
        if not path.exists():
            path.write_bytes(pickle.dumps(self.measure(*parameters)))
        self.measured = pickle.loads(path.read_bytes())


class _Quality(Suite):
    draws = 5  # of a solver's random numbers on each seed; four times as many halve an interval
    _defaults: Sequence[str] = ()

    def measure(self, *parameters: Any) -> list[list[Run]]:
        """A row per draw and a column per seed. Two equal rows show that draws change nothing."""
        case = self.case(*parameters, *self._defaults)
        draws = checks.whole(f"{type(self).__name__}.draws", self.draws, 2)
        rows: list[list[Run]] = []
        while len(rows) < draws and not (len(rows) == 2 and all(map(_alike, *rows))):
            rows.append([case.run(seed, len(rows)) for seed in _SEEDS])
        rows[0][0]["signature"] = case.signature(_SEEDS)
        return rows

    def _each(self, figure: Callable[[Run], float]) -> list[list[float]]:
        return [[figure(run) for run in row] for row in self.measured]

    def _signed(self, samples: Samples) -> Samples:
        return samples | {"number": self.measured[0][0].get("signature", 1)}

    @unit("queries")
    def track_queries_per_iteration(self, *_: Any) -> Samples:
        costs = self._each(lambda run: run["queries"] / max(run["iterations"], 1))
        return self._signed(values.geometric(costs, 1e-3))

    @unit("seconds")
    def track_seconds(self, *_: Any) -> Samples:
        times = np.mean(self._each(lambda run: run["seconds"]), axis=1)
        return self._signed(values.seconds(times.tolist()))


class Offline(_Quality):
    """How well each solver does. Without a budget among the overrides, it has 3000n queries."""

    _defaults = (f"targets=[{PREFERRED_TARGET}]", "relative_targets=true")
    _budget = ("budget.chains=3000",)
    draws, timeout = 20, 2400  # with fewer draws, twice the queries of ZO-GD would not show

    @unit("mean relative extension gap")
    def track_curve(self, *_: Any) -> Samples:
        """The geometric mean of the extension gap, from one chain's cost to the budget."""

        def height(run: Run) -> float:
            scale = _scale(run)
            if math.isnan(scale) or run["curve"] is None:
                return math.nan
            end = max(run["budget"], run["n"])
            return curves.log_mean(run["curve"], curves.GAP_FLOOR * scale, run["n"], end) / scale

        return self._signed(values.geometric(self._each(height), curves.GAP_FLOOR))

    @unit("queries")
    def track_queries(self, *_: Any) -> Samples:
        """To the tightest target. A miss is charged twice the budget."""

        def cost(run: Run) -> float:
            return float(MISS_PENALTY * run["budget"] if _missed(run) else _hit(run))

        return self._signed(values.geometric(self._each(cost), 1))

    @unit("share of runs")
    def track_misses(self, *_: Any) -> Samples:
        """Of the tightest target."""
        missed = self._each(lambda run: _missed(run) if run["certified"] else math.nan)
        return self._signed(values.mean(missed))

    @unit("relative gap")
    def track_gap(self, *_: Any) -> Samples:
        gaps = self._each(lambda run: run["gap"] / _scale(run))
        return self._signed(values.mean(gaps, curves.GAP_FLOOR))

    @unit("relative extension gap")
    def track_extension_gap(self, *_: Any) -> Samples:
        gaps = self._each(lambda run: run["extension_gap"] / _scale(run))
        return self._signed(values.mean(gaps, curves.GAP_FLOOR))


class Online(_Quality):
    """The regret of each solver. Without a budget among the overrides, it plays 150 rounds."""

    _budget = ("budget.iterations=150",)

    @unit("regret")
    def track_dynamic_regret(self, *_: Any) -> Samples:
        """Static regret differs from it by a constant of the stream."""
        regrets = self._each(lambda run: run["dynamic_regret"])
        sizes = self._each(lambda r: r["iterations"] * np.fmax(abs(r["optimum"]), r["lipschitz"]))
        rounding = 1e-13 * float(np.nan_to_num(sizes).mean())
        return self._signed(values.mean(regrets, rounding))


class _Timed(Suite):
    yardstick: str | None = None  # a commit; None is the first that has this suite and the case

    def _times(self, what: str, solver: str, problem: str, *first: str) -> dict[str, Samples]:
        case = TimedCase(solver, problem, *self._words(problem, first), config_dir=self.config_dir)
        suite = Path(inspect.getfile(type(self))).resolve()
        times = case.times(what, suite, self.yardstick, self._scratch)
        signed = {"number": self.case(solver, problem, *first).signature(_SEEDS)}
        return {name: samples | signed for name, samples in times.items()}


class Speed(_Timed):
    """How long each solver takes. Without a budget among the overrides, for 200 iterations."""

    _budget = ("budget.iterations=200",)

    def measure(self, *parameters: Any) -> dict[str, Samples]:
        solver, problem = parameters
        return self._times("run", solver, problem, "checkpoints=1")

    @unit("× yardstick")
    def track_relative_time(self, *_: Any) -> Any:
        return self.measured["relative_solver_seconds"]

    @unit("× yardstick")
    def track_relative_loop_time(self, *_: Any) -> Any:
        """With the driver and the scoring."""
        return self.measured["relative_loop_seconds"]

    @unit("seconds")
    def track_seconds(self, *_: Any) -> Any:
        return self.measured["solver_seconds"]


class Chains(_Timed):
    """How long one chain of each problem takes, at each `problem.n` in `sizes`."""

    sizes: Sequence[int] = (50, 200, 800)
    param_names = ("problem", "n")

    @property
    def params(self) -> Sequence[Sequence[Any]]:
        return list(self.problems), list(self.sizes)

    def measure(self, *parameters: Any) -> dict[str, Samples]:
        problem, n = parameters
        return self._times("chain", "subgradient", problem, f"problem.n={n}")

    @unit("× yardstick")
    def track_relative_time(self, *_: Any) -> Any:
        return self.measured["relative_chain_seconds"]

    @unit("seconds")
    def track_seconds(self, *_: Any) -> Any:
        return self.measured["chain_seconds"]


def _definitions(suite: type) -> Iterator[tuple[str, Any]]:
    """What a user's classes define, with the helpers and constants that their methods name."""
    for kind in reversed(suite.__mro__):
        if kind is not object and kind.__module__ != __name__:
            for name, value in vars(kind).items():
                if name not in _NOT_DEFINITIONS and not name.startswith("__"):
                    yield name, _meaning(value, None, set())


def _meaning(value: Any, folder: Path | None, seen: set[int]) -> Any:
    """Plain data that changes with a value or with code, but not with the code's comments.

    Code outside `folder`, which holds the benchmark, is what is being measured, and is left out.
    """
    value = getattr(value, "__func__", None) or getattr(value, "fget", None) or value
    if value is None or isinstance(value, str | Number | Path):
        return str(value)
    if isinstance(value, partial):
        value = value.func, value.args, value.keywords
    if isinstance(value, Mapping):
        return {str(key): _meaning(each, folder, seen) for key, each in value.items()}
    if isinstance(value, Set):
        return sorted(repr(_meaning(each, folder, seen)) for each in value)
    if isinstance(value, Sequence | np.ndarray):
        return [_meaning(each, folder, seen) for each in value]
    try:
        file = Path(inspect.getfile(code := inspect.unwrap(value)))
        if id(code) in seen or not file.is_relative_to(folder := folder or file.parent):
            return None
        seen.add(id(code))
        text = inspect.getsource(code)
    except (TypeError, OSError):  # it has no source
        return None
    with contextlib.suppress(SyntaxError):  # the lines of a lambda may not stand alone
        text = ast.unparse(ast.parse(textwrap.dedent(text)))
    scope = getattr(code, "__globals__", {})
    names = sorted(set(re.findall(r"(?<![\w.])\w+", text)) & set(scope))
    return [text, *(_meaning(scope[name], folder, seen) for name in names)]


def _alike(one: Run, other: Run) -> bool:
    return all(map(np.array_equal, one["curve"] or (), other["curve"] or ()))


def _hit(run: Run) -> float:
    return float(run["hits"][min(run["hits"])])


def _missed(run: Run) -> bool:
    return math.isnan(_hit(run)) and bool(run["certified"])


def _scale(run: Run) -> float:
    return float(run["scale"] or 1.0)
