"""What changed from commit to commit, and from the first to the last, by asv's own rule."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
from scipy import stats

from sfm_bench.report.history.ancestry import Ancestry
from sfm_bench.report.history.results import SERIES

FACTOR = 1.1  # the default of `asv compare` and `asv continuous`
WORSE, BETTER, FAILS, OTHER_INSTANCE = "worse", "better", "fails", "instance changed"
UNDONE, EARLIER, CREPT = "undone", "on an earlier instance", "crept"  # what became of a rise
_COMPARED = ["since", "before", "verdict"]
_RANK_LEVEL = 0.002  # of asv's rank test
_SAME_INSTANCE = 10  # signatures agree to this many millionths, as optima do in the gate
Row = Any  # of `load_history`, as `itertuples` gives it


def flagged(before: Row, after: Row) -> bool:
    """Whether asv takes two values to differ.

    asv divides one value by its factor, and so calls even equal negative values better. Here
    their sizes must differ by the factor, which is what asv asks of a negative value's rise.
    """
    small, large = sorted((abs(before.value), abs(after.value)))
    if before.value * after.value >= 0 and not small < large / FACTOR:
        return False
    if math.isnan(before.low) or math.isnan(after.low):
        return True
    sizes = len(before.samples), len(after.samples)
    if 1 / math.comb(sum(sizes), min(sizes)) < _RANK_LEVEL:
        method = "exact" if max(sizes) <= 20 else "asymptotic"
        test = stats.mannwhitneyu(before.samples, after.samples, method=method)
        return bool(test.pvalue < _RANK_LEVEL)
    return bool(before.high < after.low or after.high < before.low)


def verdict(before: Row, after: Row) -> str:
    """Empty if nothing changed."""
    if math.isnan(after.value):
        return "" if math.isnan(before.value) else FAILS
    if abs(before.signature - after.signature) > _SAME_INSTANCE:
        return OTHER_INSTANCE
    if not flagged(before, after):
        return ""
    return WORSE if after.value > before.value else BETTER


def compare_commits(history: pd.DataFrame, ancestry: Ancestry) -> pd.DataFrame:
    """The rows, oldest first, each against its nearest measured ancestor.

    That is the commit `since`, whose value is `before`.
    """
    places = history["commit"].map({commit: i for i, commit in enumerate(ancestry.order)})
    history = history.assign(position=places).sort_values("position", ignore_index=True)
    found = {}
    for rows, valued in _series(history):
        for commit, row in rows.items():
            since = ancestry.nearest(valued if commit in valued else rows.keys())[commit]
            found[row.Index] = _against(rows[since], row) if since else ("", math.nan, "")
    return history.join(pd.DataFrame.from_dict(found, orient="index", columns=_COMPARED))


def lineages(steps: pd.DataFrame, ancestry: Ancestry) -> Iterator[list[Row]]:
    """Of `compare_commits`, each present case's rows that lead to the last commit, oldest first."""
    behind = [commit for commit in ancestry.order if ancestry.has(ancestry.last, commit)]
    for rows, _ in _series(steps[steps["commit"].isin(behind) & ~steps["retired"]]):
        nearest, line = ancestry.nearest(rows.keys()), []
        commit = ancestry.last if ancestry.last in rows else nearest[ancestry.last]
        while commit:
            line.append(rows[commit])
            commit = nearest[commit]
        yield line[::-1]


def first_and_last(line: list[Row]) -> dict[str, Any]:
    """A lineage's last row, against its first that did not fail."""
    first = next((row for row in line if not math.isnan(row.value)), line[-1])
    last = _compared(first, line[-1])
    return last | {"verdict": FAILS} if math.isnan(last["value"]) else last


def events(line: list[Row]) -> Iterator[dict[str, Any]]:
    """A lineage's flagged rows, each with its `outcome`; and any rise that no one step explains."""
    outcomes = [_outcome(line, place) for place in range(len(line))]
    for row, outcome in zip(line, outcomes, strict=True):
        if outcome:
            yield row._asdict() | {"outcome": outcome}
    if WORSE in outcomes:
        return
    valued = [row for row in line if not math.isnan(row.value)]
    starts = [*valued[:1], *[row for row in valued if row.verdict][-1:]]
    if math.isnan(line[-1].value):
        yield first_and_last(line) | {"outcome": WORSE, "since": ""}
    elif crept := [row for row in starts if verdict(row, line[-1]) == WORSE]:
        yield _compared(crept[-1], line[-1]) | {"outcome": CREPT}


def _outcome(line: list[Row], place: int) -> str:
    """A rise is undone by a return to the earlier value, or by a flagged fall to within noise."""
    row = line[place]
    if row.verdict not in (WORSE, FAILS):
        return str(row.verdict)
    before = next((each for each in line if each.commit == row.since), None)
    for later in (each for each in line[place + 1 :] if not math.isnan(each.value)):
        if row.verdict == FAILS:
            return UNDONE
        if verdict(row, later) == OTHER_INSTANCE:
            return EARLIER
        fell = verdict(row, later) == BETTER and before and verdict(before, later) != WORSE
        if fell or later.value <= row.before + (FACTOR - 1) * abs(row.before):
            return UNDONE
    return WORSE


def _against(before: Row, after: Row) -> tuple[str, float, str]:
    return before.commit, before.value, verdict(before, after)


def _compared(before: Row, after: Row) -> dict[str, Any]:
    return dict(after._asdict()) | dict(zip(_COMPARED, _against(before, after), strict=True))


def levels(rows: Mapping[int, Row]) -> list[tuple[int, int, float]]:
    """The stretches of a row of commits between flagged changes: their ends, and a height.

    That is the last value, unless asv would then take a flagged fall for a rise.
    """
    found: list[tuple[int, int, float]] = []
    ceiling = math.inf
    for place, row in rows.items():
        if found and not flagged(rows[found[-1][1]], row):
            found[-1] = found[-1][0], place, min(row.value, ceiling)
            continue
        ceiling = found[-1][2] if found and row.value < rows[found[-1][1]].value else math.inf
        found.append((place, place, min(row.value, ceiling)))
    return found


def least_visible(row: Row) -> float:
    """The least value that a next commit would be flagged at, with an interval like this one's.

    An interval above 0 is taken to grow with its value.
    """
    least = row.value * FACTOR if row.value > 0 else row.value / FACTOR
    if not math.isfinite(row.high - row.low):
        return float(least)
    clear = (
        row.value * row.high / row.low if row.low > 0 else row.value + 2 * (row.high - row.value)
    )
    return float(max(least, clear))


def _series(history: pd.DataFrame) -> Iterator[tuple[dict[str, Row], set[str]]]:
    """Each case's rows by commit, and the commits at which it did not fail."""
    for _, frame in history.groupby(SERIES):
        rows: dict[str, Row] = {str(row.commit): row for row in frame.itertuples()}
        yield rows, {commit for commit, row in rows.items() if not math.isnan(row.value)}
