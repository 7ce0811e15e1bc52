"""The ranking by time: the first screen, and then each problem."""

import math

import pandas as pd

from sfm_bench.analysis.costs import shared_targets
from sfm_bench.analysis.profiles import suite_profile
from sfm_bench.analysis.standings import time_standings
from sfm_bench.analysis.times import MARGIN, time_ranking
from sfm_bench.report.page.document import Page
from sfm_bench.report.page.matrix import Cell, Matrix, add_matrix
from sfm_bench.report.page.tables import finite_number, number, tie_notes
from sfm_bench.report.plots.figures import add_figure, add_single
from sfm_bench.report.plots.panels import steps_panel, strip_panel
from sfm_bench.report.sections.captions import first_few
from sfm_bench.report.study import Study
from sfm_bench.report.verdicts import target_text, time_verdict

_TIME = ["seconds", "seconds_low", "seconds_high"]
_TIES = (
    f"A solver ranks below another only if it takes over {MARGIN:g} times as long throughout "
    "the 95% interval of their ratio, which is paired by seed."
)


def add_time_answer(page: Page, study: Study) -> None:
    """A verdict, a table of solvers against problems for each target, and a figure."""
    rows = study.headline
    if rows.empty:
        page.verdict(["No solver can be ranked by time: the runs share no target."])
        return
    page.verdict(time_verdict(study))
    usual = rows["target"].unique()
    others = [target for target in shared_targets(study.tried) if list(usual) != [target]]
    with page.group("board"):
        with page.group("tables"):
            with page.option("target", target_text(rows, "by problem"), default=True):
                _add_matrix(page, study, "relative time", rows, study.times)
            for target in others:
                with page.option("target", f"{target:g}"):
                    at_target = study.tried[study.tried["target"] == target]
                    _add_matrix(
                        page, study, f"relative time {target:g}", at_target, time_ranking(at_target)
                    )
        steps, styles = suite_profile(study.tried, "seconds"), study.styles_of(study.runs)
        labels = {"x": study.cost_name("seconds"), "y": "share of targets met", "height": 1.75}
        said = "Targets met within a time, on all problems. Higher and further left is better."
        add_single(page, "targets", steps_panel("", steps, styles, None, **labels), said)


def _add_matrix(
    page: Page, study: Study, name: str, rows: pd.DataFrame, table: pd.DataFrame
) -> None:
    standings = time_standings(study.runs, rows)
    count, by_problem = rows["problem_label"].nunique(), standings.groupby("problem_label")
    foot = [
        ("least seconds", by_problem["cost"].min().map(finite_number)),
        ("n", rows[rows["n"] > 0].groupby("problem_label")["n"].median().map(number)),
    ]
    if rows["target"].nunique() > 1:
        foot.append(("target", rows.groupby("problem_label")["target"].first().map(number)))
    cells = {}
    for place, (row, tie) in enumerate(zip(table.itertuples(), tie_notes(table), strict=True)):
        ends = f"[{number(row.seconds_low, 2)}, {number(row.seconds_high, 2)}]"
        note = "" if math.isnan(row.seconds_low) else ends
        cells[row.solver_label] = (
            Cell(f"met on {row.problems} of {count}" if count > 1 else "missed", "score", place)
            if math.isnan(row.rank)
            else Cell("=" * bool(tie) + number(row.seconds, 2), "score", place, note, in_print=note)
        )
    caption = (
        f"Expected seconds to reach the target gap {target_text(rows, 'in the last row')}, as a "
        "multiple of the fastest solver's. The first column is their geometric mean over the "
        "problems, with its 95% interval, and = marks a tie."
    )
    lead = {"seconds": lambda solver: cells.get(solver, Cell("–", "score"))}
    matrix = Matrix(standings, list(table["solver_label"]), "expected seconds")
    add_matrix(page, study, name, matrix, caption, lead, foot)


def add_time_rankings(page: Page, study: Study) -> None:
    """The ranking over all problems, and each problem's drawn and tabled."""
    rows = study.headline
    if rows.empty:
        return
    page.section("Ranking", folded=True)
    what = "the geometric mean over the problems of " * (rows["problem_label"].nunique() > 1)
    caption = f"Ranked by {what}expected seconds to the target, with 95% intervals. {_TIES}"
    _add_table(page, "time ranking", study.times, caption)
    problems = [
        (name, own, study.problem_times[name])
        for name, own in rows.groupby("problem_label", sort=False)
    ]
    panels = []
    for problem, own, table in first_few(page, problems, "problems"):
        notes = dict.fromkeys(table["solver_label"], "never met the target")
        labels = {"x": f"expected seconds to gap {own['target'].iloc[0]:g}", "title": problem}
        estimates, seeds = table[["solver_label", *_TIME]], own[["solver_label", "seconds"]]
        styles = study.styles_of(table, table["solver_label"].iloc[0])
        panels.append(strip_panel(study.stems[problem], estimates, seeds, styles, notes, **labels))
    said = "Expected times with their 95% intervals. Pale dots are a coloured solver's seeds."
    add_figure(page, "ranking", panels, said, most=8)
    for problem, own, table in problems:
        caption = f"{problem}. Ranked by expected seconds to gap {own['target'].iloc[0]:g}."
        name = f"ranking {study.stems[problem]}"
        _add_table(page, name, table.drop(columns="problems"), caption, folded=True)


def _add_table(
    page: Page, name: str, table: pd.DataFrame, caption: str, folded: bool = False
) -> None:
    names = {column: f"expected_{column}" for column in _TIME} | {"problems": "problems_met"}
    names |= {f"ratio{end}": f"relative_to_best{end}" for end in ("", "_low", "_high")}
    table = table.assign(rank_note=tie_notes(table)).rename(columns=names)
    narrow = table.filter(regex="^(rank|solver|expected)")
    narrow.insert(2, "met", [f"{met}/{runs}" for met, runs in table[["met", "runs"]].to_numpy()])
    page.table(name, table, caption, folded=folded, narrow=narrow)
