"""Rankings by expected time to a target, and how they change as a query gets dearer.

A run's time is its own seconds, plus a price for each true query. Everything here takes rows of
`costs.attempts`, with one target for each problem.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from sfm_bench.analysis.leads import Leads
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


def time_leads(rows: pd.DataFrame) -> Leads | None:
    """By the logarithm of the mean time, among the solvers that met every problem's target."""
    met = rows[rows["solved"]].groupby("solver_label")["problem_label"].nunique()
    rows = rows[rows["solver_label"].map(met) == rows["problem_label"].nunique()]

    def speed(_: Floats, spent: Floats, successes: Floats, __: Floats) -> Floats:
        return -np.log(_mean(spent, np.maximum(successes, 0.5)))  # the only one may be left out

    def had_all_met(runs: Floats, spent: Floats, *_: Floats) -> Floats:
        return -np.log(_mean(spent, runs))

    columns = ["seconds_spent", "solved"]
    return Leads(rows, columns, speed, had_all_met, math.log(MARGIN)) if len(rows) else None


def time_ranking(rows: pd.DataFrame) -> pd.DataFrame:
    """A row per solver, the fastest first, by the geometric mean of its `seconds` over problems.

    The mean is infinite unless the solver met the target on all the problems. Such solvers follow
    with no rank, by the number of `problems` on which they did. `ratio` is the time over the
    fastest solver's. Its interval and the `rank` are those of `time_leads`.
    """
    spent, solved, ran = (
        pd.pivot_table(
            rows.assign(ran=1), name, "seed", ["solver_label", "problem_label"], "sum", 0
        ).astype(float)
        for name in ("seconds_spent", "solved", "ran")
    )
    problems, found = rows["problem_label"].nunique(), []
    for solver, met in solved.any().groupby("solver_label").sum().items():
        own = [frame[solver][ran[solver].any(axis=1)].to_numpy() for frame in (spent, solved)]
        if met < problems:
            time = Interval(math.inf, math.nan, math.nan)
        elif problems == 1:
            time = cost_per_success(*(sample[:, 0] for sample in own))
        else:
            time = bootstrap_sums(_mean, *own)
        found.append([solver, met, int(own[1].sum()), int(ran[solver].sum().sum()), *time])
    times, ratios = ([name, f"{name}_low", f"{name}_high"] for name in ("seconds", "ratio"))
    table = pd.DataFrame(found, columns=["solver_label", "problems", "met", "runs", *times])
    table = table.sort_values(["seconds", "problems", "met"], ascending=[True, False, False])
    ranked = pd.DataFrame(columns=["rank", *ratios], dtype=float)
    if leads := time_leads(rows):
        ranked = ranked.reindex(leads.order, fill_value=1.0).assign(rank=leads.ranks())
        behind = leads.of(leads.order[0])
        ranked.loc[behind["against"], ratios] = np.exp(behind[["lead", "low", "high"]].to_numpy())
    table = table.join(ranked, on="solver_label").reset_index(drop=True)
    return table[["rank", *table.columns.drop("rank")]]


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
