"""Whether a pack's numbers are those that its runs give here.

They must be equal, to the digits that a pack keeps. Another processor may round a run onto another
path, but a pack's word for that proves nothing. So a difference passes only if nudging the solver's
start and answers in their last digits moves that same number about as far on this machine, and if
neither the gate nor the costs of all targets show the pack to lean one way.
"""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sfm_bench.arrays import Floats
from sfm_bench.gate.verdict import compare as gate
from sfm_bench.gate.verdict.statistics import chance_of_rise
from sfm_bench.runs.instances import same_task
from sfm_bench.scoring.curve import readings
from sfm_bench.store.results import Results
from sfm_bench.store.schema import RUN_COLUMNS, TRACE_COLUMNS

_WORDS = ("problem", "solver", "extension", "status", "stop", "given", "price", "noise_kind")
_NUMBERS = [
    name
    for name, default in RUN_COLUMNS.items()
    if not (isinstance(default, str) or name.endswith("seconds"))
    and name not in ("reference", "user_dirty", "take_turns")
    and name not in ("optimum_lower", "optimum_upper")  # the certifier's path, which may differ
]
_COUNTS = ("queries", "iterations", "surrogate_calls", "most_values")
_EXACT, _FOUR_DIGITS = 1e-9, 1.1e-3
_LEEWAY = 3  # times as far as any nudge has moved a number
_ALPHA = 0.01
_NUDGES = np.geomspace(1e-11, 1e-15, 12)  # relative errors, down to those of a single sum


@dataclass(frozen=True)
class Verdict:
    checked: int
    faults: list[str]
    rounded: int = 0  # the runs that agree only as far as rounding lets them
    seeds: int = 0  # the fewest that any of their jobs has


class Difference(NamedTuple):
    size: float
    claimed: Any
    found: Any
    where: str = ""


Differences = dict[str, dict[str, Difference]]  # by a run's ID and the name of a number


def differences(claimed: Results, remade: Results) -> Differences:
    """For the runs that were remade."""
    ours, theirs = dict(_series(claimed.only(remade.runs["run_id"]))), dict(_series(remade))
    rows = claimed.runs.set_index("run_id")[[*_WORDS, "sources", "fingerprint"]].to_dict("index")
    found: Differences = {}
    for run in remade.runs.to_dict("records"):
        key, row = run["run_id"], rows[run["run_id"]]
        a, b = ours[key], theirs[key]
        own = {w: Difference(1, row[w], run[w]) for w in (*_WORDS, "sources") if row[w] != run[w]}
        prints = row["fingerprint"], run["fingerprint"]
        if any(prints) and not same_task(*prints):
            own["fingerprint"] = Difference(1, *prints)
        absent = np.zeros(1), np.full(1, math.nan)
        if run["scale"] == 0:  # the minimum may then be 0 but for rounding, and so no unit
            run["scale"] = b.get("extension_gap by iteration", absent)[1][0]
        for name in a | b:
            if (worst := _worst(name, a.get(name, absent), b.get(name, absent), run)).size:
                own[name] = worst
        if own:
            found[key] = own
    return found


def _series(results: Results) -> Iterator[tuple[str, dict[str, tuple[Floats, Floats]]]]:
    """Every number of each run, as steps: the places, and the values from each on."""
    traces, hits = (rows.groupby("run_id").indices for rows in (results.traces, results.hits))
    names = [name for name in TRACE_COLUMNS if name != "seconds"]
    trace = results.traces[names].to_numpy(float)
    costs = results.hits[["target", "threshold", "queries", "iterations"]].to_numpy(float)
    for run in results.runs[["run_id", "curve", *_NUMBERS]].to_dict("records"):
        single = {name: run[name] for name in _NUMBERS}
        for target, *values in costs[hits.get(run["run_id"], [])]:
            titles = (f"{what} {target!s}" for what in ("gap of", "queries to", "iterations to"))
            single |= zip(titles, values, strict=True)
        found = {name: (np.zeros(1), np.array([value], float)) for name, value in single.items()}
        if len(own := trace[traces.get(run["run_id"], [])]):
            found |= {
                f"{name} by iteration": (own[:, 0], own[:, i]) for i, name in enumerate(names)
            }
        if run["curve"]:
            found |= _readings(run["curve"], run["n"])
        yield run["run_id"], found


def _readings(curve: str, n: int) -> dict[str, tuple[Floats, Floats]]:
    """Where a step lies between two readings hangs on the last digit of a value, so is left out."""
    queries, gaps = np.array(json.loads(curve), float)
    at = readings(max(n, 1))
    slots = np.searchsorted(at, queries).clip(max=len(at) - 1)
    at = at[: slots.max() + 2]
    last = _stepped(queries, gaps, at)
    least, most = np.append(last[0], last[:-1]), np.append(last[0], last[:-1])
    np.minimum.at(least, slots, gaps)
    np.maximum.at(most, slots, gaps)
    named = {"gap": last, "least gap": least, "largest gap": most}
    return {f"{name} by query": (at[slots.min() :], v[slots.min() :]) for name, v in named.items()}


def _stepped(places: Floats, values: Floats, wanted: Floats) -> Floats:
    return np.take(values, np.searchsorted(places, wanted, "right") - 1, mode="clip")


def _worst(
    name: str, one: tuple[Floats, Floats], other: tuple[Floats, Floats], run: Any
) -> Difference:
    """Counts differ by the logarithm of their ratio, and the rest in the units of the problem."""
    (at, a), (there, b) = one, other
    if not np.array_equal(at, there):  # each point of either is held against the other's steps
        a, b = np.append(a, _stepped(at, a, there)), np.append(_stepped(there, b, at), b)
        at = np.append(at, there)
    if np.array_equal(a, b, equal_nan=True):
        return Difference(0, a, b)
    with np.errstate(all="ignore"):
        if any(count in name.partition(" by ")[0] for count in _COUNTS):
            x, y = (np.log1p(np.nan_to_num(v, nan=2 * run["queries"])) for v in (a, b))  # a miss
            sizes = np.maximum(np.abs(x - y), np.isnan(a) != np.isnan(b))
        else:
            unit = np.nanmax([abs(run["value"]), run["scale"], 1e-300])
            digits = _FOUR_DIGITS if " by " in name else _EXACT
            close = np.isclose(a, b, digits, _EXACT * unit, equal_nan=True)
            sizes = np.where(close, 0, np.abs(a - b) / unit)
    i = int(np.argmax(sizes := np.nan_to_num(sizes, nan=1.0, posinf=1.0)))
    return Difference(sizes[i], f"{a[i]:.12g}", f"{b[i]:.12g}", f" {at[i]:g}" * (" by " in name))


def described(runs: pd.DataFrame, found: Differences) -> list[str]:
    """A line for each run that differs."""
    lines = []
    for run in runs[runs["run_id"].isin(found)].itertuples():
        own = found[run.run_id]
        said = [f"{k}{d.where} is {d.claimed} in the pack, {d.found} here" for k, d in own.items()]
        more = [f"and {len(said) - 3} more"] * (len(said) > 3)
        lines.append(
            f"{run.solver} on {run.problem}, seed {run.seed}: {'; '.join(said[:3] + more)}"
        )
    return lines


def beyond_rounding(
    claimed: Results,
    here: Results,
    nudged: Callable[[pd.DataFrame, float], Results],
    job: list[str],
) -> list[str]:
    """Why rounding does not explain the differences; nothing if it may. `job` is a job's key.

    `nudged` remakes some runs. A path may change only now and then, so a job is nudged again for as
    long as any of its differences is unexplained.
    """
    runs = claimed.runs.set_index("run_id")
    jobs = runs.groupby(job).ngroup()
    left = defaultdict[tuple[int, str], float](float)
    for key, own in differences(claimed, here).items():
        for name, difference in own.items():
            left[jobs[key], name] = max(left[jobs[key], name], difference.size)
    for size in _NUDGES:
        if (doubted := jobs.isin({number for number, _ in left})).any():
            other = nudged(runs[doubted].reset_index(), float(size))
            for key, own in differences(here, other).items():
                for name, difference in own.items():
                    if _LEEWAY * difference.size >= left.get((jobs[key], name), math.inf):
                        del left[jobs[key], name]
    names = dict(reversed([*left]))  # the first of each job
    reasons = [
        f"{run.solver} on {run.problem}: rounding does not move {names[number]} that far"
        for number, run in zip(jobs, runs.itertuples(), strict=True)
        if number in names
    ]
    return list(dict.fromkeys(reasons or [*_by_the_gate(claimed, here), *_leaning(claimed, here)]))


def _by_the_gate(claimed: Results, here: Results) -> Iterator[str]:
    same = claimed.runs[["run_id", "config", "inputs", "code", "package_code", "solver_code"]]
    sides = (
        one.runs.drop(columns=same.columns[1:]).merge(same).assign(reference=False)
        for one in (claimed, here)
    )
    base, new = (
        gate.with_curves(gate.with_hits(runs, one.hits), one.traces)
        for runs, one in zip(sides, (claimed, here), strict=True)
    )
    comparison = gate.compare(base, new, time_margin=math.inf)
    yield from comparison.faults
    for row in comparison.table.itertuples():
        if row.verdict in (gate.WORSE, gate.BETTER):
            what = f"{row.metric} of {row.solver} on {row.problem}"
            yield f"the gate finds {what} {row.verdict} here than in the pack"


def _leaning(claimed: Results, here: Results) -> Iterator[str]:
    """The gate judges one target, and a score counts them all."""
    hits = claimed.hits.merge(here.hits[["run_id", "target", "queries"]], on=["run_id", "target"])
    miss = 2 * hits["run_id"].map(here.runs.set_index("run_id")["queries"])
    change = np.log1p(hits["queries_x"].fillna(miss)) - np.log1p(hits["queries_y"].fillna(miss))
    by_run = change.groupby([hits["solver"], hits["run_id"]]).mean()
    solvers = by_run.groupby(level="solver")
    for solver, own in solvers:
        if 2 * len(solvers) * min(chance_of_rise(s * own.to_numpy()) for s in (1, -1)) < _ALPHA:
            yield f"the costs of {solver} differ in one direction, which rounding would not do"
