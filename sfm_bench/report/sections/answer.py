"""The first screen: who is best, on what, and by how much."""

import math

import pandas as pd

from sfm_bench.analysis.costs import PREFERRED_TARGET, shared_targets
from sfm_bench.analysis.profiles import suite_profile
from sfm_bench.analysis.score import MOST_CHAINS
from sfm_bench.analysis.standings import target_standings
from sfm_bench.report.page.document import Page
from sfm_bench.report.page.matrix import Cell, Matrix, add_matrix
from sfm_bench.report.page.tables import NO_TARGET, finite_number, number, score_text, tie_notes
from sfm_bench.report.plots.figures import add_single
from sfm_bench.report.plots.panels import steps_panel
from sfm_bench.report.sections.online_answer import add_online_answer
from sfm_bench.report.study import Study
from sfm_bench.report.verdicts import offline_verdict


def add_answer(page: Page, study: Study) -> None:
    """A verdict, a table and a figure for the offline problems, and the same for the streams."""
    online = study.runs["online"]
    if study.runs.empty:
        page.paragraph("There are no runs to report.")
    if not online.all():
        _add_offline(page, study)
    if online.any():
        add_online_answer(page, study)


def _add_offline(page: Page, study: Study) -> None:
    standings = target_standings(study.runs, study.tried)
    page.verdict(offline_verdict(study, standings))
    with page.group("board"):
        with page.group("tables"):
            _add_menu_of_targets(page, study, standings)
        if len(study.scores):
            steps = suite_profile(study.tried[study.tried["exact"]])
            labels = {"x": f"{study.unit} / n", "y": "share of targets met", "height": 1.75}
            panel = steps_panel("", steps, study.styles_of(study.scores), None, **labels)
            said = (
                "Targets met within a budget, on all problems. Higher and further left is better."
            )
            add_single(page, "targets", panel, said)


def _add_menu_of_targets(page: Page, study: Study, standings: pd.DataFrame) -> None:
    """The table at each problem's headline target, and at every other that all runs had."""
    headline = standings["target"].unique()
    others = [target for target in shared_targets(study.tried) if list(headline) != [target]]
    if not others:
        _add_costs(page, study, "relative cost", standings)
        return
    usual = f"{headline[0]:g}" if len(headline) == 1 else "by problem"
    with page.option("target", usual, default=True):
        _add_costs(page, study, "relative cost", standings)
    for target in others:
        with page.option("target", f"{target:g}"):
            table = target_standings(study.runs, study.tried, target)
            _add_costs(page, study, f"relative cost {target:g}", table)


def _add_costs(page: Page, study: Study, name: str, standings: pd.DataFrame) -> None:
    by_problem, unit = standings.groupby("problem_label"), study.unit
    sizes = study.runs[study.runs["n"] > 0].groupby("problem_label")["n"].median()
    targets = by_problem["target"].first()
    foot = [
        (f"fewest {unit}", by_problem["cost"].min().map(finite_number)),
        ("n", sizes.map(number)),
    ]
    goal = f"the target gap {number(targets.iloc[0])}"
    if targets.nunique(dropna=False) > 1:
        foot.append(("target", targets.map(number)))
        goal = "the target gap in the last row"
        if (targets > PREFERRED_TARGET).any():
            goal += " (the tightest that some run met, down to 0.001)"
    caption = (
        f"Expected {unit} to reach {goal}, as a multiple of the best solver's. The score is the "
        f"share of all targets met, averaged over a log scale of budgets from n to "
        f"{MOST_CHAINS:,}n {unit} and over problems, with its 95% interval. Higher is better, and "
        "a problem that a solver did not run counts 0."
    )
    scores = study.scores
    if any(tie_notes(scores[scores["targets_met"] > 0])):
        caption += " = marks a tie."
    if scores["gap_left"][scores["targets_met"] == 0].notna().any():
        caption += (
            " Solvers that met no target are listed by the share of the start's ε-gap that they "
            "left, which is the extension's gap."
        )
    cells = _score_cells(scores)
    lead = {"score": lambda solver: cells.get(solver, Cell("–", "score"))}
    matrix = Matrix(standings, study.order_of(standings), f"expected {unit}")
    add_matrix(page, study, name, matrix, caption, lead, foot)


def _score_cells(scores: pd.DataFrame) -> dict[str, Cell]:
    cells = {}
    for place, (row, tie) in enumerate(zip(scores.itertuples(), tie_notes(scores), strict=True)):
        if row.targets_met:
            text = f"={score_text(row.score)}" if tie else score_text(row.score)
            note = "" if math.isnan(row.low) else f"[{row.low:.2f}, {row.high:.2f}]"
            cell = Cell(text, "score", place, note, bar=row.score)
        else:
            left = "" if math.isnan(row.gap_left) else f"({row.gap_left:.0%} left)"
            cell = Cell(NO_TARGET, "score", place, left, in_print=left)
        cells[row.solver_label] = cell
    return cells
