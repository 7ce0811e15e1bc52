"""The table that closes a sweep, and the list of what went wrong in it."""

import math
from collections.abc import Callable

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sfm_bench.analysis.variants import label_variants


def _median(column: str, style: str = ".3g") -> Callable[[pd.DataFrame], str]:
    """A failed run counts as the worst."""

    def cell(runs: pd.DataFrame) -> str:
        value = runs[column].where(runs.status == "ok", math.inf).median(skipna=False)
        return "-" if math.isnan(value) else "failed" if math.isinf(value) else format(value, style)

    return cell


def _optimum(runs: pd.DataFrame) -> str:
    values = runs.optimum[runs.certified]
    if values.empty:
        return "not certified"
    shown = {
        f"{v:.0f}" if v.is_integer() else f"{v:.6f}" if abs(v) >= 1 else f"{v:.6g}" for v in values
    }
    return shown.pop() if len(shown) == 1 else "varies"


_OFFLINE = {
    "at optimum": lambda runs: f"{((runs.gap == 0) & (runs.status == 'ok')).sum()}/{len(runs)}",
    "optimum": _optimum,
    "gap": _median("gap"),
    "queries": _median("queries", ",.0f"),
    "seconds": _median("seconds"),
}
_ONLINE = {
    "finished": lambda runs: f"{(runs.status == 'ok').sum()}/{len(runs)}",
    "rounds": _median("iterations", ",.0f"),
    "static regret": _median("static_regret", ".4g"),
    "dynamic regret": _median("dynamic_regret", ".4g"),
    "path": _median("path_length"),
    "queries": _median("queries", ",.0f"),
    "seconds": _median("seconds"),
}


def print_summary(runs: pd.DataFrame) -> None:
    runs, console = label_variants(runs), Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = 250
    for online, columns in ((False, _OFFLINE), (True, _ONLINE)):
        table = Table(box=box.SIMPLE_HEAD, caption="medians over seeds", pad_edge=False)
        for name in ("problem", "solver"):
            table.add_column(name, overflow="fold")
        for name in columns:
            table.add_column(name, justify="right", overflow="fold")
        for labels, group in runs[runs.online == online].groupby(["problem_label", "solver_label"]):
            table.add_row(*map(Text, labels), *(cell(group) for cell in columns.values()))
        if table.row_count:
            console.print(table)
    unsure = runs[~runs.certified & (runs.certificate != "")]
    for problem, group in unsure.groupby("problem_label"):
        print(f"not certified: {problem}: {group.certificate.iloc[0]}")
    failed = runs[runs.status != "ok"]
    for (status, problem, solver, error), group in failed.groupby(
        ["status", "problem_label", "solver_label", "error"]
    ):
        seeds = ", ".join(map(str, sorted(group.seed)))
        print(f"{status}: {solver} on {problem}, seed{'s' * (len(group) > 1)} {seeds}: {error}")
