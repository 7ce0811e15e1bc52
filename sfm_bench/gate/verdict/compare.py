"""The regression gate: is NEW worse than BASE, or only differently lucky?

Each metric of each solver on each problem gets a two-sided signed-rank test over paired seeds.
Holm's correction runs over the quality metrics, and separately over the times. Only one side of a
test is an alarm, so each family raises a false one with a chance of about α/2.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sfm_bench.analysis.statistics import ALPHA, holm
from sfm_bench.gate.verdict.curves import curve_of
from sfm_bench.gate.verdict.metrics import SECONDS, Metric, Pairs, metrics, same_clock
from sfm_bench.gate.verdict.pairs import Match, current, differences, finished, matches
from sfm_bench.gate.verdict.statistics import chance_of_rise, mean_within

TIME_MARGIN = 1.5

WORSE, BETTER, UNDECIDED = "worse", "better", "too few seeds"
SAME, SMALL, UNCLEAR = "identical", "within margin", "no evidence"
OPEN = "undecided"  # where seeds were added until a limit
COLUMNS = [
    *("problem", "solver", "metric", "seeds", "base", "new", "ratio", "detail"),
    *("effect", "effect_low", "effect_high", "margin", "allowance", "p"),
]
_WORKING = ["rises", "large", "cleared"]


@dataclass(frozen=True)
class Rules:
    """How sure a verdict must be. The defaults are for one look at two stores."""

    alpha: float = ALPHA
    looks: int = 1  # how often the seeds may be judged; each look gets an equal share of the error
    time_margin: float = TIME_MARGIN  # infinite to leave time out
    time_bias: float = TIME_MARGIN  # the factor by which a machine may slow every seed at once
    clock_noise: float = 0.005  # seconds, allowed on top of both


@dataclass
class Comparison:
    table: pd.DataFrame  # a row per problem, solver and metric, with its `verdict`
    faults: list[str] = field(default_factory=list)  # regressions that need no statistics
    notes: list[str] = field(default_factory=list)
    unseen: list[str] = field(default_factory=list)  # where a regression of any size could hide
    seeds_needed: int = 0  # for every row to be decidable
    limit: str = ""  # where seeds were added until a limit, the one that left rows open
    without_base: list[str] = field(default_factory=list)  # cases whose every BASE run failed

    def count(self, *verdicts: str) -> int:
        return int(self.table["verdict"].isin(verdicts).sum())

    @property
    def regressed(self) -> bool:
        return bool(self.faults or self.count(WORSE))

    @property
    def undecided(self) -> bool:
        return bool(self.table.empty or self.count(UNDECIDED) or self.limit)

    @property
    def cleared(self) -> bool:
        """Whether every row rules out a regression as large as its margin."""
        return not (self.regressed or self.undecided or self.count(UNCLEAR, OPEN))


def with_hits(runs: pd.DataFrame, hits: pd.DataFrame) -> pd.DataFrame:
    """What `compare` takes: runs with a column `hits`, from target to queries or NaN."""
    found: defaultdict[str, dict[float, float]] = defaultdict(dict)
    for run_id, target, queries in hits[["run_id", "target", "queries"]].values:
        found[run_id][target] = queries
    return runs.assign(hits=[found[run_id] for run_id in runs["run_id"]])


def with_curves(runs: pd.DataFrame, traces: pd.DataFrame) -> pd.DataFrame:
    """The runs with a column `curve`, without which `compare` judges only their ends."""
    rows = traces.groupby("run_id").indices
    columns = {name: values.to_numpy() for name, values in traces.select_dtypes("number").items()}
    read = ["run_id", "online", "certified", "rounding_queries"]
    found = [
        curve_of(
            run, {name: values[rows.get(run["run_id"], [])] for name, values in columns.items()}
        )
        for run in runs.filter(read).to_dict("records")
    ]
    return runs.assign(curve=pd.Series(found, runs.index, dtype=object))


def compare(
    base: pd.DataFrame, new: pd.DataFrame, *, alpha: float = ALPHA, time_margin: float = TIME_MARGIN
) -> Comparison:
    """Judge two frames from `with_hits`. An infinite `time_margin` leaves time out."""
    kept = current(base), current(new)
    rules = Rules(alpha, time_margin=time_margin, time_bias=time_margin)
    comparison = judge(list(matches(*kept)), rules)
    comparison.notes[:0] = [
        f"runs in {name} that later ones replace: {len(stored) - len(used)}"
        for name, stored, used in zip(("BASE", "NEW"), (base, new), kept, strict=True)
        if len(used) < len(stored)
    ]
    return comparison


def judge(found: Sequence[Match], rules: Rules) -> Comparison:
    """One look at some matches."""
    faults: list[str] = []
    notes: list[str] = []
    unseen: list[str] = []
    without_base: list[str] = []
    rows = []
    for match in found:
        where = f"{match.solver} on {match.problem}"
        faults += [f"{where}: {fault}" for fault in _faults(match, found)]
        notes += [f"{where}: {note}" for note in _notes(match)]
        notes += [f"{match.solver}: {change}" for change in match.changes]
        if match.pairs[0].empty:
            unseen.append("runs that have no partner")
            if len(match.base) and finished(match.base).empty:
                without_base.append(f"{where}: {match.base['error'].iloc[0]}")
            continue
        pairs = Pairs(*match.pairs)
        for what, why in _left_out(pairs, rules, where):
            unseen.append(what)
            notes += [why] if why else []
        for metric in metrics(pairs):
            scored = np.isfinite(metric.base) & np.isfinite(metric.new)
            if not scored.all():
                notes.append(f"{where}: {metric.name} is not known on {(~scored).sum()} seeds")
            if not scored.any():
                unseen.append(metric.name)
            elif metric.name != SECONDS or rules.time_margin < math.inf:
                known = metric._replace(base=metric.base[scored], new=metric.new[scored])
                labels = {"problem": match.problem, "solver": match.solver}
                rows.append(labels | _test(known, rules))
    table, needed = _judged(pd.DataFrame(rows, columns=[*COLUMNS, *_WORKING]), rules)
    notes, unseen = list(dict.fromkeys(notes)), list(dict.fromkeys(unseen))
    return Comparison(table, faults, notes, unseen, needed, without_base=without_base)


def _faults(match: Match, everything: Sequence[Match]) -> Iterator[str]:
    """The regressions that need no statistics."""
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


def _nearest(match: Match, everything: Sequence[Match]) -> str:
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
    """The seeds that could not be compared, and why."""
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
    return f"seeds {shown}{more}" if len(seeds) > 1 else f"seed {shown}"


def _left_out(pairs: Pairs, rules: Rules, where: str) -> Iterator[tuple[str, str]]:
    """What cannot be compared on these pairs, and a note that says why."""
    if not pairs.has_curves:
        yield "the convergence curve, which one side does not hold", ""
    if rules.time_margin < math.inf and not same_clock(pairs.runs):
        yield "time", "time is not judged where the runs' machines or threads differ"
    if pairs.other_targets and not pairs.online:
        why = "its scale has changed, so relative targets are not comparable"
        yield "queries to a target", f"{where}: {why}; both gaps are put in the smaller scale"
    if pairs.other_scoring and not pairs.online:
        why = "the two versions score noisy runs differently, so targets are not comparable"
        yield "queries to a target", f"{where}: {why}; the gap is that of the best level set"
    if pairs.other_rounding:
        yield "time", f"{where}: only one version charges an approximate run for its rounding"


def _test(metric: Metric, rules: Rules) -> dict[str, Any]:
    """The effect with its interval, and an unadjusted p-value: NaN where nothing has moved."""
    base, new = np.log([metric.base, metric.new]) if metric.ratio else (metric.base, metric.new)
    change = np.where(np.abs(new - base) > metric.tie, new - base, 0.0)
    effect = mean_within(change, ALPHA / rules.looks)
    rise, fall, margin = change, -change, metric.margin
    large = abs(effect.estimate) > metric.least
    suspect = large and effect.low > 0  # more seeds may yet show it to be worse
    cleared = effect.high < margin and not suspect
    if metric.name == SECONDS:

        def beyond(factor: float) -> Any:
            sides = np.array([metric.new, metric.base])
            return np.log(sides / (factor * sides[::-1] + rules.clock_noise))

        (rise, fall), excess = beyond(rules.time_bias), beyond(rules.time_margin)
        margin, large = math.log(rules.time_margin), excess.mean(axis=1).max() > 0
        cleared = mean_within(excess[0], ALPHA / rules.looks).high < 0
    rises = effect.estimate > 0
    p = min(1.0, 2 * chance_of_rise(rise if rises else fall)) if change.any() else math.nan
    numbers = np.array([base.mean(), new.mean(), *effect, margin])
    names = ("base", "new", "effect", "effect_low", "effect_high", "margin")
    with np.errstate(over="ignore"):
        shown = np.exp(numbers) if metric.ratio else numbers
    return {
        **dict(zip(names, shown, strict=True)),
        "metric": metric.name,
        "seeds": len(change),
        "ratio": metric.ratio,
        "detail": metric.detail,
        "allowance": rules.clock_noise if metric.name == SECONDS else 0.0,
        "p": p,
        "rises": rises,
        "large": large,
        "cleared": cleared,
    }


def _judged(table: pd.DataFrame, rules: Rules) -> tuple[pd.DataFrame, int]:
    """Adjusted p-values and verdicts, and the seeds on which a clean sweep would always count."""
    timed = table["metric"] == SECONDS
    raw = table["p"].astype(float)
    adjusted = (rules.looks * raw.groupby(timed).transform(holm)).clip(upper=1)
    tests = raw.groupby(timed).transform("count").clip(lower=1)
    needed = np.ceil(np.log2(2 * tests * rules.looks / rules.alpha))
    rises, large, cleared = (table[name].astype(bool) for name in _WORKING)
    sure = adjusted <= rules.alpha
    verdicts = [
        (raw.isna(), SAME),
        (sure & large & rises, WORSE),
        (sure & large, BETTER),
        ((table["seeds"] < needed) & (large | ~timed), UNDECIDED),
        (cleared, SMALL),
    ]
    verdict = np.select([when for when, _ in verdicts], [word for _, word in verdicts], UNCLEAR)
    judged = table.assign(p=adjusted, verdict=verdict).drop(columns=_WORKING)
    return judged, int(max(needed, default=0))
