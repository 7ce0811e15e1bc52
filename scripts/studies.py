"""Run the experiments behind the tables of docs/findings.md, and print those tables.

    python -m scripts.studies [NAME ...] [OVERRIDE ...]

Runs go to results/NAME, and resume.
"""

import sys
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

import sfm_bench
from sfm_bench.analysis.growth import fit_growth
from sfm_bench.analysis.variants import label_variants


def tuning(runs: pd.DataFrame) -> pd.DataFrame:
    """Median queries / n to a target, for zo_adaptive and the grid's best on each problem."""
    hits = sfm_bench.load_hits("results/tuning")[["run_id", "target", "queries"]]
    both = runs.drop(columns="queries").merge(hits, on="run_id")
    both["chains"] = (both.queries / both.n).where(both.status == "ok").fillna(np.inf)
    medians = both.groupby(["target", "problem_label", "solver_label"]).chains.median().unstack()
    grid = medians.drop(columns="zo_adaptive")
    table = pd.DataFrame(
        {"best": grid.idxmin(axis=1), "tuned": grid.min(axis=1), "adaptive": medians.zo_adaptive}
    )
    # Where no step met the target, the budget stands in, so that the ratio is an upper bound.
    table["ratio"] = table.adaptive / table.tuned.clip(upper=runs["budget.chains"].max())
    print("median ratio:", table.ratio.groupby("target").median().round(3).to_dict())
    return table


def tracking(runs: pd.DataFrame) -> pd.DataFrame:
    """Mean dynamic regret of the mixture, and of the fixed step that was best afterwards."""
    means = runs.groupby(["problem_label", "solver_label"]).dynamic_regret.mean().unstack()
    fixed = means.drop(columns="online_adaptive")
    table = pd.DataFrame(
        {"best": fixed.idxmin(axis=1), "fixed": fixed.min(axis=1), "mixture": means.online_adaptive}
    )
    return table.assign(ratio=table.mixture / table.fixed)


def regret_growth(runs: pd.DataFrame) -> pd.DataFrame:
    fits = {
        solver: fit_growth(group, level="iterations", x="iterations", y="static_regret").exponent
        for solver, group in runs.groupby("solver")
    }
    return pd.DataFrame(fits, index=["exponent", "low", "high"]).T


def second_moment(runs: pd.DataFrame) -> pd.DataFrame:
    moving = runs["problem.within_round"].rename("moving")
    return runs.groupby([moving, "mu"])[
        ["gradient_moment", "moment_bound", "dynamic_regret"]
    ].mean()


def reuse(runs: pd.DataFrame) -> pd.DataFrame:
    """Queries an iteration, in units of n."""
    keys = [runs[f"solver.{key}"].astype(str).rename(key) for key in ("step", "samples", "reuse")]
    return ((runs.queries - 1) / runs.iterations / runs.n).groupby(keys).mean().unstack()


STUDIES: dict[str, Callable[[pd.DataFrame], pd.DataFrame]] = {
    study.__name__: study for study in (tuning, tracking, regret_growth, second_moment, reuse)
}

if __name__ == "__main__":
    overrides = [word for word in sys.argv[1:] if "=" in word]
    warnings.filterwarnings("ignore", ".*runs without it")
    for name in [word for word in sys.argv[1:] if "=" not in word] or STUDIES:
        print(f"\n{name}", flush=True)
        made = label_variants(
            sfm_bench.run(f"experiment={name}", f"out=results/{name}", *overrides)
        )
        if (made.status != "ok").any():
            sys.exit(f"runs failed: {set(made.error)}")
        print(STUDIES[name](made).to_string(float_format="{:.4g}".format), flush=True)
