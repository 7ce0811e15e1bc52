"""Run the experiments behind the tables of docs/background/findings.md, and print those tables.

    python -m scripts.studies [NAME ...] [OVERRIDE ...]

Runs go to results/NAME, and resume.
"""

import json
import sys
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

import sfm_bench
from sfm_bench.analysis.growth import fit_growth
from sfm_bench.analysis.variants import label_variants
from sfm_bench.reference import load_reference
from sfm_bench.store.results import Results, load_results

_KEYS = {"dataset", "kind", "size", "step", "reach", "samples", "mu"}  # that the grid sets


def _chains(results: Results, target: float) -> pd.DataFrame:
    """Labelled runs, with the chains that each took to a target: infinite where it missed."""
    hits = results.hits.query("target == @target").set_index("run_id").queries
    runs = label_variants(results.runs)
    chains = (runs.run_id.map(hits) / runs.n).where(runs.status == "ok").fillna(np.inf)
    return runs.assign(chains=chains)


def tuning(runs: pd.DataFrame) -> pd.DataFrame:
    """Median chains to 10⁻³ on the standard suite's seeds, for ZO-GD as tuned on others."""
    grid = _chains(load_results("results/tuning"), 1e-3)
    grid = grid[grid.run_id.isin(runs.run_id)]
    grid["penalised"] = np.log(grid.chains.clip(upper=2 * grid["budget.chains"]))
    standard, rows = _chains(load_reference("standard"), 1e-3), {}
    for problem, own in grid.groupby("problem_label"):
        label = own.groupby("solver_label").penalised.mean().idxmin()
        best = json.loads(own.config[own.solver_label == label].iloc[0])
        words = [f"problem={best['problem'].pop('name')}", "solver=zo_forward"]
        words += [f"problem.{key}={best['problem'][key]}" for key in best["problem"].keys() & _KEYS]
        words += [f"solver.{key}={best['solver'][key]}" for key in best["solver"].keys() & _KEYS]
        held_out = ("seeds=20", "budget.chains=12000", "stop_at_target=true", "targets=[1e-3]")
        made = sfm_bench.run(*words, *held_out, "out=results/tuned")
        tuned = _chains(load_results("results/tuned"), 1e-3).set_index("run_id").loc[made.run_id]
        medians = (
            standard[standard.problem_label == problem].groupby("solver_label").chains.median()
        )
        rows[problem] = {
            "best": label,
            "tuned": tuned.chains.median(),
            "default": medians["zo_forward (reuse=false)"],
            "adaptive": medians["zo_adaptive (reuse=false)"],
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    for rival in ("tuned", "default"):  # where the rival missed, the ratio is an upper bound
        table[f"to {rival}"] = table.adaptive / table[rival].clip(upper=12_000)
        print(f"median ratio to {rival}: {table[f'to {rival}'].median():.3g}")
    return table


def tracking(runs: pd.DataFrame) -> pd.DataFrame:
    """Mean dynamic regret of the mixture, and of the fixed step that was best afterwards."""
    means = runs.groupby(["problem_label", "solver_label"]).dynamic_regret.mean().unstack()
    fixed = means.drop(columns="online_adaptive")
    table = pd.DataFrame(
        {"best": fixed.idxmin(axis=1), "fixed": fixed.min(axis=1), "mixture": means.online_adaptive}
    )
    return table.assign(ratio=table.mixture / table.fixed)


def hedging(runs: pd.DataFrame) -> pd.DataFrame:
    """Dynamic regret over that of `online_subgradient`, for the means and on the worst seed."""
    regrets = runs.pivot(index=["problem_label", "seed"], columns="solver", values="dynamic_regret")
    means = regrets.groupby("problem_label").mean()
    worst = (regrets.online_hedged / regrets.online_subgradient).groupby("problem_label").max()
    ratio = means.online_hedged / means.online_subgradient
    return pd.DataFrame({"ratio": ratio, "worst": worst})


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
    study.__name__: study
    for study in (tuning, tracking, hedging, regret_growth, second_moment, reuse)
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
