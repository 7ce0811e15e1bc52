"""Rankings by expected time to a target, and how they change as a query gets dearer.

A run's time is its own seconds, plus a price for each true query. Everything here takes rows of
`costs.attempts`, with one target for each problem.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from sfm_bench.analysis.statistics import Interval, bootstrap_sums, cost_per_success, per_success
from sfm_bench.analysis.variants import VARIANT
from sfm_bench.arrays import Floats
from sfm_bench.store.schema import GIVEN_FUNCTION
from sfm_bench.store.versions import stored_settings
from sfm_bench.wording import listed

MARGIN = 1.05  # two copies of one solver can differ by a few per cent, however many seeds they run
PRICES = (0.0, *(float(f"1e{power}") for power in range(-9, -1)))  # of a query, in seconds
_FINE = np.append(0, np.geomspace(1e-12, 1, 3001))  # each under 1% above the last


def priced(tried: pd.DataFrame, query_seconds: float) -> pd.DataFrame:
    """The same rows, with so many more seconds for each true query."""
    spent = tried["seconds_spent"] + query_seconds * tried["true_queries_spent"]
    return tried.assign(seconds_spent=spent, seconds=spent.where(tried["solved"], math.inf))


def uncounted(runs: pd.DataFrame) -> pd.Series:
    """Which runs had a surrogate of the user's that could evaluate f without being counted."""

    def ours(config: str) -> bool:
        return str(stored_settings(config).get("extension._target_")).startswith("sfm_bench.")

    return runs["given"].str.contains(GIVEN_FUNCTION) & ~runs["config"].map(ours).astype(bool)


def left_out_for_price(runs: pd.DataFrame) -> str:
    """What to tell a reader of the runs that are `uncounted`."""
    return (
        f"A price for queries leaves out {listed(runs['solver_label'])}: a surrogate that is given "
        "the function can evaluate it uncounted."
    )


def time_ranking(rows: pd.DataFrame) -> pd.DataFrame:
    """A row per solver, the fastest first, by the geometric mean of its `seconds` over problems.

    The mean is infinite unless the solver met the target on all the problems. Such solvers follow
    with no rank, by the number of `problems` on which they did. `ratio` is the time over the
    fastest solver's, and its interval is paired by seed. A solver shares the `rank` of the first
    one above it that is not faster by the `MARGIN` throughout such an interval.
    """
    spent, solved, ran = (
        pd.pivot_table(
            rows.assign(ran=1), name, "seed", ["solver_label", "problem_label"], "sum", 0
        ).astype(float)
        for name in ("seconds_spent", "solved", "ran")
    )
    problems = rows["problem_label"].nunique()

    def by_seed(solver: str, seeds: pd.Series) -> tuple[Floats, Floats]:
        return spent[solver][seeds].to_numpy(), solved[solver][seeds].to_numpy()

    def ratio(solver: str, other: str) -> Interval:
        shared = ran[solver].any(axis=1) & ran[other].any(axis=1)
        paired = (*by_seed(solver, shared), *by_seed(other, shared))
        ends = (
            bootstrap_sums(lambda *sums: _mean(*sums[:2]) / _mean(*sums[2:]), *paired)[1:]
            if shared.any()
            else (math.nan, math.nan)
        )
        return Interval(times[solver].estimate / times[other].estimate, *ends)

    met, times = solved.any().groupby("solver_label").sum(), {}
    for solver in met.index:
        own = by_seed(solver, ran[solver].any(axis=1))
        if met[solver] < problems:
            times[solver] = Interval(math.inf, math.nan, math.nan)
        elif problems == 1:
            times[solver] = cost_per_success(*(sample[:, 0] for sample in own))
        else:
            times[solver] = bootstrap_sums(_mean, *own)
    hits = solved.sum().groupby("solver_label").sum()
    order = sorted(times, key=lambda s: (times[s].estimate, -met[s], -hits[s]))
    table, head, rank = [], order[0], 1
    for place, solver in enumerate(order, 1):
        over, own_rank = Interval(math.nan, math.nan, math.nan), math.nan
        if met[solver] == problems:
            lead = ratio(solver, head)
            if (lead.estimate if math.isnan(lead.low) else lead.low) > MARGIN:
                head, rank = solver, place
            over, own_rank = ratio(solver, order[0]), rank
        counts = met[solver], int(hits[solver]), int(ran[solver].sum().sum())
        table.append([own_rank, solver, *counts, *times[solver], *over])
    ends = [name + end for name in ("seconds", "ratio") for end in ("", "_low", "_high")]
    return pd.DataFrame(table, columns=["rank", "solver_label", "problems", "met", "runs", *ends])


def _mean(spent: Floats, successes: Floats) -> Floats:
    """The geometric mean of the expected costs in each row."""
    with np.errstate(divide="ignore"):
        mean: Floats = np.exp(np.log(per_success(spent, successes)).mean(axis=-1))
    return mean


def expected_times(rows: pd.DataFrame, prices: Sequence[float] | Floats = PRICES) -> pd.DataFrame:
    """A row per variant, and a column of its expected seconds for each price of a query."""
    sums = rows.groupby(VARIANT, sort=False)[["seconds_spent", "true_queries_spent", "solved"]]
    own, queries, solved = (totals := sums.sum()).to_numpy(float).T[:, :, None]
    times = per_success(own + queries * np.asarray(prices), solved)
    return pd.DataFrame(times, totals.index, pd.Index(prices, name="query_seconds"))


def mean_times(rows: pd.DataFrame, prices: Sequence[float] | Floats) -> pd.DataFrame:
    """The geometric mean of `expected_times`, for the solvers that met every problem's target."""
    times = expected_times(rows, prices)
    with np.errstate(divide="ignore"):
        logs = np.log(times[np.isfinite(times.iloc[:, 0])]).groupby("solver_label", sort=False)
    return np.exp(logs.mean()[logs.size() == rows["problem_label"].nunique()])


def fastest_by_price(rows: pd.DataFrame) -> Iterator[tuple[str, float]]:
    """Each solver that is fastest by `mean_times` at some price up to 1 s, and from which price."""
    times = mean_times(rows, _FINE)
    best = times.idxmin() if len(times) else pd.Series()
    for before, (price, solver) in zip([None, *best], best.items(), strict=False):
        if solver != before:
            yield solver, float(f"{price:.2g}")


def took_turns(runs: pd.DataFrame) -> pd.Series:
    """For each problem, whether one command made all of its runs in turns, or it has one solver."""
    own = runs.groupby("problem_label")
    together = own["take_turns"].all() & (own["command_id"].nunique() == 1)
    return together | (own["solver_label"].nunique() == 1)
