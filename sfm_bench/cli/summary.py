"""The table that closes a sweep, and the list of what went wrong in it."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sfm_bench.analysis.costs import attempts
from sfm_bench.analysis.leads import Front, Leads, score_leads
from sfm_bench.analysis.online_score import class_leads, online_scores
from sfm_bench.analysis.ranking import ranked_gap
from sfm_bench.analysis.regret import CLASSES, final_regrets, regret_paths
from sfm_bench.analysis.score import prices, run_scores
from sfm_bench.analysis.standings import HAS_COST, regret_standings, target_standings
from sfm_bench.analysis.variants import VARIANT, label_variants
from sfm_bench.reference.matching import can_be_ranked
from sfm_bench.report.page.tables import number, ratio_text, score_text
from sfm_bench.store.results import Results
from sfm_bench.sweeps.overrides import key_of
from sfm_bench.wording import listed

_Row = dict[str, str]
_SHOWN = "status price certified optimum value seconds gap extension_gap noise scoring"


def _median(runs: pd.DataFrame, column: str, style: str = ".3g") -> str:
    """A failed run counts as the worst."""
    value = np.median(np.where(runs.status.to_numpy() == "ok", runs[column].to_numpy(), math.inf))
    return "-" if math.isnan(value) else "failed" if math.isinf(value) else format(value, style)


def _optimum(runs: pd.DataFrame) -> str:
    """Nothing if it differs from seed to seed."""
    shown = {
        f"{v:.0f}" if v.is_integer() else f"{v:.6f}" if abs(v) >= 1 else f"{v:.6g}"
        for v in runs.optimum.to_numpy()[runs.certified.to_numpy()]
    }
    return shown.pop() if len(shown) == 1 else "" if shown else "not certified"


def _cost(standing: Any) -> tuple[str, str]:
    """The cost, and its ratio to the best."""
    if standing.outcome not in HAS_COST:
        return standing.outcome, ""
    ratio = "" if math.isnan(standing.ratio) else ratio_text(standing.ratio).replace("×", "x")
    if ratio and standing.outcome == "estimated":
        ratio = f"~{ratio}"
    return _expected(standing, standing.cost), ratio


def _expected(standing: Any, cost: float) -> str:
    text = number(cost).replace("−", "-")
    return f"~{text}" if standing.met < standing.runs else text


def _offline(standing: Any, runs: pd.DataFrame) -> _Row:
    cost, ratio = _cost(standing)
    return {
        "target": "" if math.isnan(standing.target) else f"{standing.target:g}",
        "met": f"{standing.met}/{standing.runs}",
        f"{runs.price.iloc[0]} to target": cost,
        "vs best": ratio,
        "seconds to target": _expected(standing, standing.seconds) if standing.met else "",
        "final gap": _median(runs, ranked_gap(runs)),
        "optimum": _optimum(runs),
        "final value": "" if runs.certified.any() else _median(runs, "value", ".6g"),
        "seconds in all": "" if standing.met else _median(runs, "seconds"),
    }


def _online(standing: Any, runs: pd.DataFrame) -> _Row:
    cost, ratio = _cost(standing)
    return {
        "rounds": f"{standing.rounds:,}",
        f"{runs.price.iloc[0]} a round": number(standing.queries_per_round).replace("–", "-"),
        "dynamic regret": cost,
        "vs best": ratio,
        "static regret": number(standing.static).replace("−", "-"),
        "seconds": _median(runs, "seconds"),
    }


def _print_table(
    runs: pd.DataFrame,
    standings: pd.DataFrame,
    cells: Callable[[Any, pd.DataFrame], _Row],
    note: str,
) -> None:
    """Each problem's solvers, the best first. A column that says nothing is left out."""
    groups = runs[[*VARIANT, *_SHOWN.split()]].groupby(VARIANT)
    order = [k for k in ("problem_label", "cost_class", "cost", "solver_label") if k in standings]
    rows = pd.DataFrame(
        {"problem": s.problem_label, "solver": s.solver_label}
        | cells(s, groups.get_group((s.problem_label, s.solver_label)))
        for s in standings.sort_values(order).itertuples()
    )
    if "target" in rows and rows["target"].nunique() == 1 and rows["target"].iloc[0]:
        note += f" The target gap is {rows.pop('target').iloc[0]}."
    if rows["problem"].is_unique:
        rows["vs best"] = ""
    if rows.get("final gap", pd.Series()).eq("0").all():
        rows["final gap"] = ""
    if (standings["outcome"] == "estimated").any():
        note += " ~ assumes restarts of the runs that missed."
    _print(rows, note)


def _print(rows: pd.DataFrame, note: str) -> None:
    rows = rows.loc[:, (rows != "").any()]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for name in rows:
        left = name in ("problem", "solver", "class")
        table.add_column(name, justify="left" if left else "right", overflow="fold")
    for row in rows.to_numpy():
        table.add_row(*map(Text, row))
    console = Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = 250
    console.print(table)
    print(note)


def _print_tables(runs: pd.DataFrame, results: Results) -> None:
    if not runs.online.all():
        tried = attempts(runs, results.hits)
        standings = target_standings(runs, tried)
        note = "Costs to the target are means over seeds; all else is a median of whole runs."
        _print_table(runs, standings, _offline, note)
        if (by_run := run_scores(tried))["score"].any():
            _print_lead(score_leads(by_run), "over all targets")
    if runs.online.any():
        final = final_regrets(regret_paths(runs, results.traces))
        static = regret_standings(runs, final, "static_regret")["cost"]
        standings = regret_standings(runs, final, "dynamic_regret").assign(static=static)
        note = "Regrets are means over seeds; seconds are medians of whole runs."
        if standings["cost_class"].nunique() > 1:
            note += " Solvers of one class stand together."
        _print_table(runs, standings, _online, note)
        _print_online_scores(scores := online_scores(runs).dropna(subset="score"))
        for place, leads in class_leads(runs, scores).items():
            if scores["score"][scores["cost_class"] == place].any():
                _print_lead(leads, f"of the {CLASSES[place].name}")


def _print_lead(leads: Leads, among: str) -> None:
    front, state = leads.front()
    if state != Front.ALONE:
        print(f"Best score {among}: {listed(front, 4)} ({state}).")


def _print_online_scores(scores: pd.DataFrame) -> None:
    rows = pd.DataFrame(
        {
            "class": CLASSES[row.cost_class].name,
            "rank": f"{row.rank:.0f}",
            "solver": row.solver_label,
            "score": score_text(row.score),
            "95% interval": "" if math.isnan(row.low) else f"{row.low:.2f} to {row.high:.2f}",
            "most values": number(row.most_values).replace("–", "-"),
        }
        for row in scores.itertuples()
    )
    if len(rows):
        note = "A coin scores 0, and a hundredth of its excess loss 1."
        _print(rows, f"{note} A run that did not play every round counts 0.")


def report_command(runs: pd.DataFrame, stores: str, overrides: Sequence[str]) -> str:
    """What to run next. The runs of a suite can be ranked against its shipped results."""
    command = f"sfm-bench report {stores} --out report"
    if any(key_of(word) == "experiment" for word in overrides) and can_be_ranked(runs):
        ranked = f"To rank them against the shipped results: {command} --reference"
        return f"For a report: {command}\n{ranked}"
    return f"For a report: {command}"


def print_summary(results: Results) -> None:
    """A table for each price, then what was not certified and what failed."""
    runs = label_variants(results.runs)
    for price in prices(runs):
        _print_tables(runs[runs.price == price], results)
    unsure = runs[~runs.certified & (runs.certificate != "")]
    for problem, group in unsure.groupby("problem_label"):
        print(f"not certified: {problem}: {group.certificate.iloc[0]}")
    failed = runs[runs.status != "ok"]
    for (status, problem, solver, error), group in failed.groupby(
        ["status", "problem_label", "solver_label", "error"]
    ):
        seeds = ", ".join(map(str, sorted(group.seed)))
        noun = "seeds" if len(group) > 1 else "seed"
        print(f"{status}: {solver} on {problem}, {noun} {seeds}: {error}")
