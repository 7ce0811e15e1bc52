"""What the gate compares: for each metric, a number for each side of each pair of finished runs."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sfm_bench.analysis.costs import PREFERRED_TARGET, choose_target
from sfm_bench.analysis.variants import SCORING
from sfm_bench.arrays import Floats
from sfm_bench.gate.verdict import curves
from sfm_bench.gate.verdict.curves import GAP_FLOOR, LATE, Convergence
from sfm_bench.store.schema import PAID_ROUNDING, SELF_STOPPED

LEAST = 0.05  # a smaller change in quality is no regression, however sure
MISS_PENALTY = 2
SECONDS = "seconds"
_ROUNDING = 1e-9  # as a share of the values
_CURVE_ROUNDING = 1e-6  # larger, since a small gap is a difference of large values


class Metric(NamedTuple):
    """Lower is better. A `ratio` is compared in logarithms, anything else by its difference.

    `tie`, `least` and `margin` are sizes of that logarithm or difference. A rise that is sure and
    above `least` is a regression. A metric is cleared once its rise is sure to be under `margin`,
    which is wider where a number varies too much between draws to be held to `least`.
    """

    name: str
    base: Floats
    new: Floats
    ratio: bool
    tie: float  # differences up to this are rounding errors
    least: float
    margin: float
    detail: str = ""


class Pairs:
    """Two frames that hold the same seeds in the same order. Columns hold BASE, then NEW."""

    def __init__(self, base: pd.DataFrame, new: pd.DataFrame) -> None:
        self.runs, self.count = pd.concat([base, new], ignore_index=True), len(base)
        self.online = bool(self.runs["online"].all())
        self.certified = bool(self.runs["certified"].all())
        self.has_curves = all(Convergence in map(type, side["curve"]) for side in (base, new))
        scales = self.column("scale")
        self._scales = np.where(scales > 0, scales, 1.0)
        self.unit = self.least_of_pair(self._scales)
        settings = list(self.runs["settings"])
        relative = any(each.get("relative_targets") == "true" for each in settings)
        self.other_targets = relative and not np.allclose(self.unit, self._scales, 1e-5, 0)
        self.other_scoring = len({each.get(SCORING) for each in settings}) > 1
        self.other_rounding = (self.runs["scoring"] == PAID_ROUNDING).nunique() > 1

    def column(self, name: str) -> Floats:
        values: Floats = self.runs[name].to_numpy(float)
        return values

    def least_of_pair(self, values: Floats) -> Floats:
        return np.tile(np.fmin(*values.reshape(2, -1)), 2)

    def ratio(
        self, name: str, values: ArrayLike, margin: float, tie: float = _ROUNDING, detail: str = ""
    ) -> Metric:
        base, new = np.asarray(values, float).reshape(2, -1)
        return Metric(name, base, new, True, tie, math.log1p(LEAST), math.log(margin), detail)

    def difference(self, name: str, values: Floats, margin: float, tie: float = 0.0) -> Metric:
        base, new = values.reshape(2, -1)
        tie = tie or _ROUNDING * np.nan_to_num(np.abs(values)).max()
        least = LEAST * self.size(values)
        return Metric(name, base, new, False, tie, least, max(margin, least))

    def size(self, values: Floats) -> float:
        """The mean magnitude in BASE."""
        known = np.abs(values[: self.count][np.isfinite(values[: self.count])])
        return float(known.mean()) if len(known) else 0.0

    def stop_gap(self) -> float:
        """The relative gap below which a run may have been stopped: smaller ones say nothing."""
        gaps = [
            min(hits, default=0.0) * (scale if settings["relative_targets"] == "true" else 1.0)
            if stop == "target"
            else 0.0
            for (hits, settings, stop), scale in zip(
                self.runs[["hits", "settings", "stop"]].values, self._scales, strict=True
            )
        ]
        return float((np.array(gaps) / self.unit).max())

    def curve_pairs(self) -> Iterator[tuple[list[int], list[Convergence], float, float]]:
        """For each pair that has curves: its two rows, the curves, and their shared range."""
        found, stops = list(self.runs["curve"]), list(self.runs["stop"])
        for rows in ([i, i + self.count] for i in range(self.count)):
            one, other = (found[row] for row in rows)
            if isinstance(one, Convergence) and isinstance(other, Convergence):
                both = [curves.at_shared_checkpoints(*two) for two in ((one, other), (other, one))]
                yield rows, both, *curves.shared_range(both, [stops[row] for row in rows])


def metrics(pairs: Pairs) -> Iterator[Metric]:
    """Every choice among metrics counts both sides alike, so that it favours neither."""
    exact = (pairs.runs["extension"] == "exact").all()
    queries = pairs.column("queries").clip(min=1)
    if pairs.online:
        yield from _regrets(pairs)
        if exact:
            yield pairs.ratio("queries", queries, 1 + LEAST)
    else:
        if exact and (target := _target(pairs)) is not None:
            hit = pd.Series([hits[target] for hits in pairs.runs["hits"]], dtype=float)
            met = f"met by {hit[: pairs.count].count()} → {hit[pairs.count :].count()}"
            charged = hit.fillna(MISS_PENALTY * queries.max()).clip(lower=1)
            yield pairs.ratio(
                f"queries to {target:g}", charged, 1.5, detail=met if hit.hasnans else ""
            )
        if exact and pairs.has_curves and pairs.runs["stop"].isin(SELF_STOPPED).mean() >= 0.5:
            yield pairs.ratio("queries until it stops", queries, 1.15)
        elif exact and _totals_differ(pairs) and not _well_spent(pairs):
            yield pairs.ratio("queries in all", queries, 1 + LEAST)
        yield from _answers(pairs)
        if pairs.has_curves:
            yield from _extension_gaps(pairs)
    if same_clock(pairs.runs) and not pairs.other_rounding:
        yield _seconds(pairs)


def _totals_differ(pairs: Pairs) -> bool:
    """Whether a budget in iterations has let the two sides spend different numbers of queries."""
    base, new = pairs.column("queries").reshape(2, -1)
    return bool((pairs.runs["stop"] == "iterations").any() and (base != new).any())


def _well_spent(pairs: Pairs) -> bool:
    """Whether NEW's extra queries, past the end of BASE's curve, have bought a smaller gap.

    ZO-GD's gap falls as the root of its queries. Half that fall is taken as their being of use.
    """
    if not (pairs.has_curves and pairs.certified):
        return False
    ends = np.array(
        [[(c.cost[-1], c.value[-1]) for c in both] for _, both, *_ in pairs.curve_pairs()]
    )
    if not len(ends):
        return False
    logs = np.log(ends.clip(min=GAP_FLOOR * pairs.unit.min()))
    more, gap = (logs[:, 1] - logs[:, 0]).mean(axis=0)
    return bool(more > 0 and gap < -more / 4)


def _seconds(pairs: Pairs) -> Metric:
    """A run that went further than its partner is charged only for the part that both did.

    Otherwise a solver that wastes queries would spend its budget sooner, and look faster.
    """
    stops = pairs.runs["stop"].to_numpy()
    shares = np.where(stops == "seconds", math.nan, 1.0)  # a budget in seconds shows no speed
    for rows, both, *_ in pairs.curve_pairs():
        floor = None if pairs.online else GAP_FLOOR * pairs.unit[rows[0]]
        lead = curves.lead(both, list(stops[rows]), floor)
        shares[rows] = min(1.0, lead), min(1.0, 1 / lead)
    detail = "for equal rounds" if pairs.online else "for equal progress"
    seconds = pairs.column("seconds").clip(min=1e-9) * shares
    return pairs.ratio(SECONDS, seconds, 1.0, detail=detail if (shares != 1).any() else "")


def same_clock(runs: pd.DataFrame) -> bool:
    """Whether the runs' seconds can be compared."""
    machines = set(zip(runs["machine"], runs["threads"], strict=True))
    return len(machines) == 1 and bool(runs["machine"].iloc[0])


def _target(pairs: Pairs) -> float | None:
    """The shared target nearest 10⁻³ or, if most runs missed it, the tightest that most met."""
    found = pairs.runs["hits"]
    shared: set[float] = set.intersection(*map(set, found))
    if not shared or not pairs.certified or pairs.other_targets or pairs.other_scoring:
        return None
    met = [t for t in shared if np.mean([not math.isnan(hits[t]) for hits in found]) >= 0.5]
    return choose_target(shared, [*met, max(shared)])


def _answers(pairs: Pairs) -> Iterator[Metric]:
    """The answer at the end. Both gaps of a pair are in one unit, the smaller of their scales."""
    if pairs.certified:
        gaps = pairs.column("gap")
        if pairs.other_scoring:
            rounded = pairs.column("rounded_gap")
            gaps = np.where(np.isnan(rounded), gaps, rounded)
        gaps = np.maximum(gaps / pairs.unit, pairs.stop_gap())
        margin = max(PREFERRED_TARGET, pairs.size(gaps) / 2)
        yield pairs.difference("relative gap", gaps, margin, GAP_FLOOR)
    elif not pairs.other_scoring:  # a value's zero means nothing, so no share of it does
        yield pairs.difference("value", pairs.column("value"), 0)._replace(least=0.0, margin=0.0)


def _extension_gaps(pairs: Pairs) -> Iterator[Metric]:
    """Without a certified optimum, a gap is measured from the least value that its pair saw."""
    whole, late, last = np.full((3, 2 * pairs.count), math.nan)
    certified, lowest = pairs.column("certified"), pairs.least_of_pair(pairs.column("value"))
    for rows, both, start, end in pairs.curve_pairs():
        if certified[rows[0]] != certified[rows[1]]:
            continue
        zero, unit = 0.0, pairs.unit[rows[0]]
        if not certified[rows[0]]:
            values = np.concatenate([curve.value for curve in both])
            zero = np.fmin(lowest[rows[0]], values.min())
            unit = values.max() - zero or 1.0
        for row, curve in zip(rows, both, strict=True):
            gaps = curve._replace(value=(curve.value - zero) / unit)
            whole[row] = curves.log_mean(gaps, GAP_FLOOR, start, end)
            late[row] = curves.log_mean(gaps, GAP_FLOOR, max(start, end / LATE), end)
            last[row] = max(gaps.value[-1], GAP_FLOOR)
    yield pairs.ratio("extension gap, whole curve", whole, 1 + LEAST, _CURVE_ROUNDING)
    yield pairs.ratio("extension gap, late curve", late, 1.1, _CURVE_ROUNDING)
    if not (pairs.runs["stop"] == "target").any():  # there, the luckier run ends with more left
        yield pairs.ratio("extension gap at the end", last, 1.2, _CURVE_ROUNDING)


def _regrets(pairs: Pairs) -> Iterator[Metric]:
    """The two regrets of a pair differ by the same amount, so they share a margin."""
    total = pairs.size(pairs.column("dynamic_regret"))
    for kind in ("static", "dynamic"):
        yield pairs.difference(f"{kind} regret", pairs.column(f"{kind}_regret"), LEAST * total)
    if not pairs.has_curves:
        return
    whole, late = np.full((2, 2 * pairs.count), math.nan)
    for rows, both, start, end in pairs.curve_pairs():
        floor = GAP_FLOOR * (max(curve.value.max() for curve in both) or 1.0)
        for row, curve in zip(rows, both, strict=True):
            whole[row] = curves.log_mean(curve, abs(floor), start, end)
            late[row] = np.ptp(np.interp([end / LATE, end], curve.cost, curve.value))
    yield pairs.ratio("dynamic regret, whole curve", whole, 1 + LEAST, _CURVE_ROUNDING)
    size = max(pairs.size(late), total / 10)  # next to nothing, once a solver has caught up
    metric = pairs.difference("dynamic regret, late curve", late, 0, _CURVE_ROUNDING * total)
    yield metric._replace(least=LEAST * size, margin=2 * LEAST * size)
