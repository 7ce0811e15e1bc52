"""The regression gate: is NEW worse than BASE, or only differently lucky?

Each metric of each solver on each problem gets a two-sided signed-rank test over paired seeds.
Holm's correction runs over the quality metrics, and separately over the times. Only one side of a
test is an alarm, so each family raises a false one with a chance of about α/2.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sfm_bench.analysis.statistics import ALPHA, holm, mean_interval
from sfm_bench.gate.metrics import SECONDS, Metric, metrics, same_clock
from sfm_bench.gate.pairs import Match, current, differences, finished, matches
from sfm_bench.gate.statistics import chance_of_rise

TIME_MARGIN = 1.5
_CLOCK_NOISE = 0.005  # seconds, allowed on top of the margin

WORSE, BETTER, UNDECIDED = "worse", "better", "too few seeds"
SAME, SMALL, UNCLEAR = "identical", "within margin", "no evidence"
_COLUMNS = [
    *("problem", "solver", "metric", "seeds", "base", "new", "ratio", "detail"),
    *("effect", "effect_low", "effect_high", "p", "rises", "large"),
]


@dataclass
class Comparison:
    table: pd.DataFrame  # a row per problem, solver and metric, with its `verdict`
    faults: list[str] = field(default_factory=list)  # regressions that need no statistics
    notes: list[str] = field(default_factory=list)
    seeds_needed: int = 0  # for every row to be decidable

    def count(self, verdict: str) -> int:
        return int((self.table["verdict"] == verdict).sum())

    @property
    def regressed(self) -> bool:
        return bool(self.faults or self.count(WORSE))

    @property
    def undecided(self) -> bool:
        return bool(self.table.empty or self.count(UNDECIDED))


def with_hits(runs: pd.DataFrame, hits: pd.DataFrame) -> pd.DataFrame:
    """What `compare` takes: runs with a column `hits`, from target to queries or NaN."""
    found: defaultdict[str, dict[float, float]] = defaultdict(dict)
    for run_id, target, queries in hits[["run_id", "target", "queries"]].values:
        found[run_id][target] = queries
    return runs.assign(hits=[found[run_id] for run_id in runs["run_id"]])


def compare(
    base: pd.DataFrame, new: pd.DataFrame, *, alpha: float = ALPHA, time_margin: float = TIME_MARGIN
) -> Comparison:
    """Judge two frames from `with_hits`. An infinite `time_margin` leaves time out."""
    faults: list[str] = []
    notes: list[str] = []
    rows = []
    kept = current(base), current(new)
    for name, stored, used in zip(("BASE", "NEW"), (base, new), kept, strict=True):
        if len(used) < len(stored):
            notes.append(f"runs in {name} that later ones replace: {len(stored) - len(used)}")
    found = list(matches(*kept))
    for match in found:
        where = f"{match.solver} on {match.problem}"
        faults += [f"{where}: {fault}" for fault in _faults(match, found)]
        notes += [f"{where}: {note}" for note in _notes(match)]
        notes += [f"{match.solver}: {change}" for change in match.changes]
        before, after = match.pairs
        if before.empty:
            continue
        if time_margin < math.inf and not same_clock(pd.concat([before, after])):
            notes.append("time is not judged where the runs' machines or threads differ")
        for metric in metrics(before, after):
            scored = np.isfinite(metric.base) & np.isfinite(metric.new)
            if not scored.all():
                notes.append(f"{where}: {metric.name} is not known on {(~scored).sum()} seeds")
            if scored.any() and (metric.name != SECONDS or time_margin < math.inf):
                known = metric._replace(base=metric.base[scored], new=metric.new[scored])
                labels = {"problem": match.problem, "solver": match.solver}
                rows.append(labels | _test(known, time_margin))
    table, needed = _judged(pd.DataFrame(rows, columns=_COLUMNS), alpha)
    return Comparison(table, faults, list(dict.fromkeys(notes)), needed)


def _faults(match: Match, everything: list[Match]) -> Iterator[str]:
    base, new = match.base, match.new
    if len(missing := base.index.difference(new.index)):
        yield f"missing from NEW: {_seeds(missing)}{_nearest(match, everything)}"
    failed = new[new["status"] != "ok"].drop(base.index[base["status"] != "ok"], errors="ignore")
    for (status, error), group in failed.groupby(["status", "error"]):
        what = "new timeout" if status == "timeout" else "new failure"
        yield f"{what} on {_seeds(group.index)}: {error}"
    if len(other := match.other_instances):
        yield f"not the same instance on {_seeds(other)}: its size or its optimum has changed"
    before, after = match.pairs
    if len(lost := before.index[before["certified"] & ~after["certified"]]):
        yield f"the optimum is no longer certified on {_seeds(lost)}"


def _nearest(match: Match, everything: list[Match]) -> str:
    """For a variant that NEW lacks, how NEW's most similar unmatched one differs."""
    if not match.new.empty:
        return ""
    wanted = match.base.iloc[0]
    spare = [other.new.iloc[0] for other in everything if other.base.empty]
    near = [
        differences(wanted["settings"], run["settings"])
        for run in spare
        if (run["problem"], run["solver"]) == (wanted["problem"], wanted["solver"])
    ]
    fewest = min(near, key=len, default=())
    return f" (NEW ran it with other settings: {'; '.join(fewest)})" if fewest else ""


def _notes(match: Match) -> Iterator[str]:
    if len(added := match.new.index.difference(match.base.index)):
        yield f"only in NEW, so not compared: {_seeds(added)}"
    failed = match.base.index[match.base["status"] != "ok"].intersection(match.new.index)
    if len(fixed := failed.intersection(finished(match.new))):
        yield f"failed in BASE only, so not compared: {_seeds(fixed)}"
    if len(still := failed.difference(fixed)):
        yield f"failed in both, so not compared: {_seeds(still)}"


def _seeds(seeds: pd.Index) -> str:
    shown = ", ".join(map(str, sorted(seeds)[:8]))
    more = f" and {len(seeds) - 8} more" if len(seeds) > 8 else ""
    return f"seed{'s' * (len(seeds) > 1)} {shown}{more}"


def _test(metric: Metric, time_margin: float) -> dict[str, Any]:
    """The effect with its interval, and an unadjusted p-value: NaN where nothing has moved."""
    base, new = np.log([metric.base, metric.new]) if metric.ratio else (metric.base, metric.new)
    change = np.where(np.abs(new - base) > metric.tie, new - base, 0.0)
    effect = mean_interval(change)
    rise, fall = change, -change
    if metric.name == SECONDS:  # a busy machine slows every seed at once, so test the margin
        rise = new - np.log(time_margin * metric.base + _CLOCK_NOISE)
        fall = base - np.log(time_margin * metric.new + _CLOCK_NOISE)
        large = max(rise.mean(), fall.mean()) > 0
    else:
        margin = math.log1p(metric.margin) if metric.ratio else metric.margin * np.abs(base).mean()
        large = abs(effect.estimate) > margin
    rises = effect.estimate > 0
    p = min(1.0, 2 * chance_of_rise(rise if rises else fall)) if change.any() else math.nan
    numbers = np.array([base.mean(), new.mean(), *effect])
    names = ("base", "new", "effect", "effect_low", "effect_high")
    return {
        **dict(zip(names, np.exp(numbers) if metric.ratio else numbers, strict=True)),
        "metric": metric.name,
        "seeds": len(change),
        "ratio": metric.ratio,
        "detail": metric.detail,
        "p": p,
        "rises": rises,
        "large": large,
    }


def _judged(table: pd.DataFrame, alpha: float) -> tuple[pd.DataFrame, int]:
    """Adjusted p-values and verdicts, and the seeds on which a clean sweep would always count."""
    timed = table["metric"] == SECONDS
    raw = table["p"].astype(float)
    adjusted = raw.groupby(timed).transform(holm)
    tests = raw.groupby(timed).transform("count").clip(lower=1)
    needed = np.ceil(np.log2(2 * tests / alpha))
    sure, large, rises = adjusted <= alpha, table["large"].astype(bool), table["rises"].astype(bool)
    verdicts = [
        (raw.isna(), SAME),
        (sure & large & rises, WORSE),
        (sure & large, BETTER),
        (~large & (sure | timed), SMALL),
        (table["seeds"] < needed, UNDECIDED),
    ]
    verdict = np.select([when for when, _ in verdicts], [word for _, word in verdicts], UNCLEAR)
    judged = table.assign(p=adjusted, verdict=verdict).drop(columns=["rises", "large"])
    return judged, int(max(needed, default=0))
