"""Adding seeds to one solver on one problem, until each of its rows is decided.

The runs are judged at a few numbers of seeds that are fixed in advance, and each of those looks
spends an equal share of the allowed error. So the error rates hold wherever the adding stops.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from time import monotonic

import pandas as pd

from sfm_bench.analysis.statistics import ALPHA
from sfm_bench.gate.revisions.side import Run, Runner, in_turns
from sfm_bench.gate.verdict.compare import (
    OPEN,
    SAME,
    UNCLEAR,
    UNDECIDED,
    WORSE,
    Comparison,
    Rules,
    judge,
)
from sfm_bench.gate.verdict.pairs import Match

FIRST_LOOK = 12
_GROWTH = 1.5
_CLOCK_NOISE = 2e-5


@dataclass(frozen=True)
class GateLimits:
    """For each solver on each problem. The first look is made however long it takes."""

    seeds: int = 200
    seconds: float = 120
    time_margin: float = 1.08


def schedule(first: int, limit: int) -> list[int]:
    """The numbers of seeds at which to look: each half as many again, and last the limit."""
    sizes = [min(first, limit)]
    while sizes[-1] < limit:
        following = round(_GROWTH * sizes[-1])
        sizes.append(following if 1.1 * following < limit else limit)
    return sizes


def looks(
    match: Match,
    runners: Sequence[Runner],
    seeds: Sequence[int],
    limits: GateLimits,
    share: float = 1,
) -> Iterator[Comparison]:
    """The comparison after each look, of which the last is the verdict.

    `match` holds a row for each side's job, and `runners` run BASE's and NEW's. `seeds` are those
    that the sweep names, and later ones follow them. `share` is this match's part of the alarms.
    """
    sizes = schedule(max(FIRST_LOOK, len(seeds)), limits.seeds)
    bias = math.sqrt(limits.time_margin)  # one process can be a few percent slower than its twin
    rules = Rules(ALPHA * share, len(sizes), limits.time_margin, bias, _CLOCK_NOISE)
    turns = in_turns(runners, itertools.chain(seeds[:1], seeds, itertools.count(max(seeds) + 1)))
    if _is_fatal(*(warm_up := next(turns))):
        turns = iter([warm_up])
    pairs: list[list[Run]] = []
    deadline, earlier = monotonic() + limits.seconds, None
    for size in sizes:
        while len(pairs) < size and not (earlier and monotonic() > deadline):
            pairs.append(next(turns))
            if _is_fatal(*pairs[-1]):
                break
        comparison = judge([with_runs(match, *zip(*pairs, strict=True))], rules)
        comparison.table = _with_earlier(comparison.table, earlier)
        done = comparison.faults or not comparison.count(OPEN)
        if _is_fatal(*pairs[-1]):
            limit = "a run timed out"
        elif len(pairs) >= limits.seeds:
            limit = f"--max-seeds {limits.seeds} was reached"
        elif monotonic() > deadline:
            limit = f"--max-seconds {limits.seconds:g} was reached"
        else:
            limit = ""
        comparison.limit = "" if done else limit
        yield (earlier := comparison)
        if done or limit:
            return


def with_runs(match: Match, base: Sequence[Run], new: Sequence[Run]) -> Match:
    """A match of jobs, with their runs in the place of their rows."""
    frames = [
        pd.DataFrame(list(runs))
        .set_index("seed")
        .assign(settings=[job["settings"].iloc[0]] * len(runs))
        if runs
        else job
        for job, runs in ((match.base, base), (match.new, new))
    ]
    return replace(match, base=frames[0], new=frames[1])


def _is_fatal(base: Run, new: Run) -> bool:
    """Whether more seeds would be wasted: the verdict is in, or each may take the longest wait."""
    statuses = base["status"], new["status"]
    return "timeout" in statuses or statuses == ("ok", "failed")


def _with_earlier(table: pd.DataFrame, earlier: Comparison | None) -> pd.DataFrame:
    """A row that was worse stays so, and one that was decided is not opened again."""
    verdicts = table["verdict"].mask(table["verdict"].isin([UNDECIDED, UNCLEAR]), OPEN)
    rows = {row["metric"]: row for row in table.assign(verdict=verdicts).to_dict("records")}
    for old in earlier.table.to_dict("records") if earlier else ():
        opened = old["metric"] in rows and rows[old["metric"]]["verdict"] == OPEN
        if old["verdict"] == WORSE or (opened and old["verdict"] not in (OPEN, SAME)):
            rows[old["metric"]] = old
    return pd.DataFrame(list(rows.values()), columns=table.columns)
