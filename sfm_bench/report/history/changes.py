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

    That is the commit `since`, whose value is `before`. A worse value is `undone` if the last one
    descends from it, and is no longer worse than `before`.
    """
    places = history["commit"].map({commit: i for i, commit in enumerate(ancestry.order)})
    history = history.assign(position=places).sort_values("position", ignore_index=True)
    found = {}
    for rows, valued in _series(history):
        last = rows[ancestry.last(rows.keys())]
        for commit, row in rows.items():
            among = valued if commit in valued else rows.keys()
            if not (since := ancestry.nearest(among)[commit]):
                found[row.Index] = "", math.nan, "", False
                continue
            said = verdict(before := rows[since], row)
            mended = not math.isnan(last.value) and verdict(before, last) in ("", BETTER)
            undone = said in (WORSE, FAILS) and mended and ancestry.has(last.commit, commit)
            found[row.Index] = since, before.value, said, undone
    columns = ["since", "before", "verdict", "undone"]
    return history.join(pd.DataFrame.from_dict(found, orient="index", columns=columns))


def first_and_last(history: pd.DataFrame, ancestry: Ancestry) -> pd.DataFrame:
    """Each case's row that is nearest to HEAD, against the first that it descends from."""
    found = {}
    for rows, valued in _series(history):
        first = last = rows[ancestry.last(rows.keys())]
        while since := ancestry.nearest(valued)[first.commit]:
            first = rows[since]
        said = FAILS if math.isnan(last.value) else verdict(first, last)
        found[last.Index] = first.commit, first.value, said
    ends = pd.DataFrame.from_dict(found, orient="index", columns=["since", "before", "verdict"])
    return history.drop(columns=ends.columns, errors="ignore").join(ends, how="right")


def levels(rows: Mapping[int, Row]) -> list[tuple[int, int, float]]:
    """The stretches of a row of commits between flagged changes: their ends, and the last value."""
    found: list[tuple[int, int, float]] = []
    for place, row in rows.items():
        goes_on = found and not flagged(rows[found[-1][1]], row)
        found.append((found.pop()[0] if goes_on else place, place, row.value))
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
