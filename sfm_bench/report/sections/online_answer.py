"""The first screen for streams: the winner of each class, and a table for each."""

import math
from typing import Any

from sfm_bench.analysis.online_score import online_run_scores
from sfm_bench.analysis.regret import CLASSES, UNCLASSED, final_regrets
from sfm_bench.analysis.standings import regret_standings
from sfm_bench.report.page import latex
from sfm_bench.report.page.document import Page
from sfm_bench.report.page.matrix import (
    REGRET_STEPS,
    Cell,
    Columns,
    Matrix,
    add_matrix,
    grid_rows,
    short_headings,
)
from sfm_bench.report.page.tables import finite_number, number, score_text, tie_notes
from sfm_bench.report.plots.figures import add_single
from sfm_bench.report.plots.panels import points_panel
from sfm_bench.report.plots.style import WIDTHS
from sfm_bench.report.study import Study
from sfm_bench.report.verdicts import online_verdict

_CAPTION = (
    "A run scores 0 with the loss of a coin that plays ∅ or V, ½ with a tenth of the coin's excess "
    "over a player that knows each round but for its noise, and 1 with a hundredth. The score is "
    "the mean over seeds and streams, with its 95% interval. A run that failed, ended early or is "
    "missing counts 0. A solver's class is set by the most values, of f or of the extension, that "
    "it was told in any one round. The best of a class on each stream is coloured."
)
_VISIBLE = 0.005  # the least score that two decimals show
_BESIDE_A_FIGURE = 10  # streams; any more would be scrolled out of sight


def add_online_answer(page: Page, study: Study) -> None:
    """The scores; or the regrets, if no run can be scored."""
    page.verdict(online_verdict(study))
    if study.online_scores["score"].isna().all():
        add_relative_regrets(page, study)
        return
    streams = study.runs["problem_label"][study.runs["online"]].nunique()
    with page.group("board" if streams <= _BESIDE_A_FIGURE else "board stacked"):
        _add_classes(page, study)
        _add_excess_against_cost(page, study)


def _add_classes(page: Page, study: Study) -> None:
    scores, by_run = study.online_scores, online_run_scores(study.runs)
    streams = study.in_order(by_run["problem_label"])
    by_stream = by_run.groupby(["solver_label", "problem_label"]).agg(
        score=("score", "mean"), excess=("excess", "median"), played=("played", "sum")
    )
    by_stream["seeds"] = by_run.groupby(["solver_label", "problem_label"]).size()
    means = by_stream["score"].unstack().reindex(scores["solver_label"])[streams]
    parts, printed = [], {}
    for place, alike in scores.assign(tie=tie_notes(scores)).groupby("cost_class"):
        best, rows = means.loc[alike["solver_label"]].max(), {}
        for row in alike.itertuples():
            found = by_stream.reindex([(row.solver_label, stream) for stream in streams])
            cells = map(_stream_cell, found.itertuples(), best)
            rows[row.solver_label] = [*_lead_cells(row, study), *cells]
        title = f"{CLASSES[place].name.capitalize()}: {CLASSES[place].rule}"
        parts.append({"title": title, "rows": grid_rows(study, rows)})
        printed[title] = [
            [solver, *(f"{cell.text} {cell.in_print}".strip() for cell in cells[:3])]
            for solver, cells in rows.items()
        ]
    notes = ["* marks a trivial entry."] if study.trivial else []
    printed |= {note: [] for note in notes}
    short = short_headings([study.labels["problem"][stream] for stream in streams])
    lead = ["solver", "rank", "score", "values"]
    frame = scores.assign(cost_class=[CLASSES[place].name for place in scores["cost_class"]])
    frame = frame.rename(columns={"queries_per_round": f"{study.unit}_per_round"})
    page.matrix(
        "online ranks",
        frame.join(means.add_prefix("score on "), on="solver_label"),
        latex.grouped_table(lead, printed, WIDTHS["column"]),
        headings=[(text, "", "") for text in lead] + [(*short[s], s) for s in streams],
        parts=parts,
        caption=_CAPTION,
        notes=notes,
        foot=(),
        key=(),
    )


def _lead_cells(row: Any, study: Study) -> list[Cell]:
    values = Cell(number(row.most_values), order=row.most_values)
    if math.isnan(row.score):
        return [Cell("–"), Cell("–", "score", hint="its runs cannot be scored"), values]
    trivial = row.solver_label in study.trivial
    rank = f"{'=' * bool(row.tie)}{row.rank:.0f}{'*' * trivial}"
    ends = "" if math.isnan(row.low) else f"[{row.low:.2f}, {row.high:.2f}]"
    return [
        Cell(rank, order=row.rank, hint="a trivial entry" * trivial),
        Cell(score_text(row.score), "score", -row.score, ends, "", row.score, ends),
        values,
    ]


def _stream_cell(found: Any, best: float) -> Cell:
    if math.isnan(found.score):
        return Cell("–", "absent")
    if not found.played:
        return Cell("no run", "missed", hint="no run played every round, so it counts 0")
    kind = "s0" if found.score == best >= _VISIBLE else ""
    part = f"{found.played:.0f}/{found.seeds:.0f}" if found.played < found.seeds else ""
    hint = f"median excess: {number(found.excess)} of the coin's"
    return Cell(score_text(found.score), kind, -found.score, part, hint)


def _add_excess_against_cost(page: Page, study: Study) -> None:
    scores = study.online_scores.dropna(subset="score")
    points = scores[["solver_label"]].assign(
        x=scores["most_values"],
        y=100.0 ** -scores["score"],
        y_low=100.0 ** -scores["high"],
        y_high=100.0 ** -scores["low"],
    )
    labels = {"x": "most values in a round", "y": "excess loss / the coin's", "height": 1.75}
    panel = points_panel("", points, study.styles_of(points), **labels)
    said = "The excess that each score stands for. Lower and further left is better."
    add_single(page, "regret against cost", panel, said)


def cost_columns(study: Study) -> Columns:
    """The column of a matrix that says what an online solver's round costs."""
    scores = study.online_scores.set_index("solver_label")

    def cost(solver: str) -> Cell:
        count, place = scores.reindex([solver])[["queries_per_round", "cost_class"]].iloc[0]
        if math.isnan(count):
            return Cell("–")
        name = "" if place == UNCLASSED else CLASSES[int(place)].short
        return Cell(number(count), "", count, name, in_print=name and f"({name})")

    return {f"{study.unit} a round": cost}


def add_relative_regrets(page: Page, study: Study) -> None:
    """Each solver's mean dynamic regret on each stream, beside the least."""
    standings = regret_standings(study.runs, final_regrets(study.paths), "dynamic_regret")
    by_stream = standings.groupby("problem_label")
    foot = [
        ("least regret", by_stream["cost"].min().map(finite_number)),
        ("rounds", by_stream["rounds"].first().map(number)),
    ]
    caption = "Mean dynamic regret, as a multiple of the least of any class."
    if (by_stream["cost"].min() <= 0).any():
        caption += " Where the least is 0, the others' regrets are shown."
    matrix = Matrix(standings, study.order_of(standings), "mean dynamic regret", REGRET_STEPS)
    add_matrix(page, study, "relative regret", matrix, caption, cost_columns(study), foot)
