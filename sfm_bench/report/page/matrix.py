"""A coloured table of solvers against problems, which says plainly what was not measured."""

import bisect
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from sfm_bench.analysis.standings import HAS_COST
from sfm_bench.analysis.variants import VARIANT, Label
from sfm_bench.report.page import latex
from sfm_bench.report.page.document import Page
from sfm_bench.report.page.tables import number, ratio_text
from sfm_bench.report.plots.style import WIDTHS
from sfm_bench.report.study import Study
from sfm_bench.wording import counted, listed

COST_STEPS = (2, 5, 20, 100, 1000)  # the ratios at which the colour changes
REGRET_STEPS = (1.1, 1.25, 1.5, 2, 4)
# A heading shows these even where other settings already tell the variants apart.
_TELLING = ("path", "dataset", "kind", "noise", "noise_kind", "built-in", "_target_")
_WORDS = {
    "missed": ("missed", "no run got there within its budget"),
    "failed": ("failed", "a run failed or timed out"),
    "uncertified": ("unsure", "no optimum was certified"),
    "approximate": ("n/a", "queries do not measure work on an approximate extension"),
    "no bound": ("–", "the solver gives no lower bound"),
    "not recorded": ("?", "an earlier version stored these runs without this cost"),
    "no target": ("no target", "the runs on this problem share no target"),
    "skipped": ("skipped", ""),
    "not run": ("not run", ""),
}


class Cell(NamedTuple):
    text: str
    kind: str = ""  # its classes on the page
    order: float = math.inf  # for sorting
    note: str = ""  # in small print
    hint: str = ""  # on hovering
    bar: float = 0.0  # from 0 to 1
    in_print: str = ""  # what follows the text in LaTeX


Columns = Mapping[str, Callable[[str], Cell]]  # for each heading, what gives a solver's cell


class Matrix(NamedTuple):
    """A table of `analysis.standings`, and how to show it."""

    standings: pd.DataFrame
    solvers: Sequence[str]  # in the order of the rows
    unit: str  # of the cost
    steps: Sequence[float] = COST_STEPS
    relative: bool = True  # whether a cell shows the ratio, or the cost itself


class Grid(NamedTuple):
    """The cells of a table with a row for each solver."""

    headings: Sequence[tuple[str, str, str]]  # a text, its small print, and a hint
    rows: Mapping[str, Sequence[Cell]]
    foot: Sequence[Sequence[str]] = ()
    key: Sequence[str] = ()  # what each shade means


def add_matrix(
    page: Page,
    study: Study,
    name: str,
    matrix: Matrix,
    caption: str,
    lead: Columns | None = None,
    foot: Sequence[tuple[str, pd.Series]] = (),
) -> None:
    """`lead` holds columns before the problems, and `foot` rows of text by problem below."""
    problems = study.in_order(matrix.standings["problem_label"])
    never_ran = (s for p, s in study.skipped if p in problems and s not in study.styles)
    solvers = list(dict.fromkeys([*matrix.solvers, *never_ran]))
    table = _with_absent(study, matrix.standings, problems, solvers)
    reasons = list(dict.fromkeys(filter(None, table["reason"])))
    cells = {
        (row.problem_label, row.solver_label): _cell(row, matrix, reasons)
        for row in table.itertuples()
    }
    lead = lead or {}
    rows = {
        solver: [*(cell(solver) for cell in lead.values()), *(cells[p, solver] for p in problems)]
        for solver in solvers
    }
    below = [
        [label, *[""] * len(lead), *(texts.get(p, "–") for p in problems)] for label, texts in foot
    ]
    short = short_headings([study.labels["problem"][problem] for problem in problems])
    headings = [(text, "", "") for text in lead] + [(*short[p], p) for p in problems]
    names = {"cost": matrix.unit.replace(" ", "_"), "ratio": "relative_to_best"}
    shades = ["best", *(f"<{step:g}×" for step in matrix.steps), "more"]
    grid = Grid(headings, rows, below, shades if table["ratio"].notna().any() else [])
    frame = table.drop(columns=["seconds", "cost_class"], errors="ignore").rename(columns=names)
    add_grid(page, study, name, grid, frame, [caption, *_notes(table, reasons)])


def add_grid(
    page: Page, study: Study, name: str, grid: Grid, frame: pd.DataFrame, texts: Sequence[str]
) -> None:
    """Any table with a row for each solver. `frame` goes to its CSV, and `texts` below it."""
    headings = [("solver", "", ""), *grid.headings]
    top = [f"{text} ({settings})" if settings else text for text, settings, _ in headings]
    printed = [
        [solver, *(f"{cell.text} {cell.in_print}".strip() for cell in cells)]
        for solver, cells in grid.rows.items()
    ]
    table = [top, *printed, *grid.foot]
    tabular = latex.fitted_table(table, "l".ljust(len(top), "r"), 1, WIDTHS[page.width])
    parts = [{"title": "", "rows": grid_rows(study, grid.rows)}]
    shown = {"headings": headings, "parts": parts, "foot": grid.foot, "key": grid.key}
    caption, *notes = texts
    page.matrix(name, frame, tabular, caption=caption, notes=notes, **shown)


def grid_rows(study: Study, rows: Mapping[str, Sequence[Cell]]) -> list[dict[str, Any]]:
    """Each solver's cells, as the page takes them."""
    return [
        {
            "label": solver,
            "own": solver in study.own,
            "colour": study.styles.get(solver, {}).get("color", "#fff"),
            "cells": cells,
        }
        for solver, cells in rows.items()
    ]


def _with_absent(
    study: Study, standings: pd.DataFrame, problems: Sequence[str], solvers: Sequence[str]
) -> pd.DataFrame:
    pairs = pd.MultiIndex.from_product([problems, solvers], names=VARIANT)
    table = standings.set_index(VARIANT).reindex(pairs).fillna({"runs": 0, "met": 0})
    absent = table["outcome"].isna()
    table["reason"] = [study.skipped.get(p, "") if a else "" for p, a in absent.items()]
    table["outcome"] = table["outcome"].fillna("not run").mask(table["reason"] != "", "skipped")
    return table.astype({"runs": int, "met": int}).reset_index()


def _cell(row: Any, matrix: Matrix, reasons: list[str]) -> Cell:
    if row.outcome not in HAS_COST:
        text, why = _WORDS[row.outcome]
        note = f"({reasons.index(row.reason) + 1})" if row.reason else ""
        kind = "missed" if row.outcome in ("missed", "failed") else "absent"
        return Cell(text, kind, note=note, hint=row.reason or why)
    rated = not math.isnan(row.ratio)
    shade = 0 if row.ratio == 1 else 1 + bisect.bisect(matrix.steps, row.ratio)
    relative = matrix.relative and rated
    text = ratio_text(row.ratio) if relative else number(row.cost)
    partial = row.met < row.runs
    guessed = partial or (relative and row.outcome == "estimated")
    kinds = [f"s{shade}"] if rated else []
    met = f"{row.met}/{row.runs}" if partial else ""
    return Cell(
        f"≈{text}" if guessed else text,
        " ".join([*kinds, "guessed"] if guessed else kinds),
        row.ratio if relative else row.cost,
        met,
        f"{matrix.unit}: {number(row.cost)}, from {counted(row.runs, 'run')}",
        in_print=f"({met})" if met else "",
    )


def _notes(table: pd.DataFrame, reasons: list[str]) -> list[str]:
    """What each mark in the table means."""
    outcomes, notes = set(table["outcome"]), []
    if "estimated" in outcomes:
        notes.append(
            "≈ is an estimate that assumes restarts, since only some runs (such as 3/10) of that "
            "solver or of the best got there."
        )
    notes += [f"“{text}”: {why}." for key, (text, why) in _WORDS.items() if why and key in outcomes]
    for place, reason in enumerate(reasons, 1):
        who = listed(table["solver_label"][table["reason"] == reason])
        notes.append(f"({place}) {who}: {reason.rstrip('.')}.")
    return notes


def short_headings(labels: Iterable[Label]) -> dict[str, tuple[str, str]]:
    """For each problem's label, its name and just enough settings to tell its variants apart."""
    families: defaultdict[str, dict[str, dict[str, str]]] = defaultdict(dict)
    for label in labels:
        families[label.name][str(label)] = dict(label.settings)
    headings = {}
    for name, variants in families.items():
        keys = list(dict.fromkeys(key for settings in variants.values() for key in settings))
        for key in sorted(set(keys) - set(_TELLING), key=lambda key: (key == "n", key)):
            rest = [other for other in keys if other != key]
            if len({tuple(map(s.get, rest)) for s in variants.values()}) == len(variants) > 1:
                keys = rest
        for text, settings in variants.items():
            words = (_said(key, settings[key]) for key in keys if key in settings)
            headings[text] = name, ", ".join(words)
    return headings


def _said(key: str, value: str) -> str:
    if key in ("dataset", "kind", "noise_kind"):
        return value
    return f"{key}={value}" if value else key
