"""A coloured table of solvers against problems, which says plainly what was not measured."""

import bisect
import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from sfm_bench.analysis.standings import HAS_COST
from sfm_bench.analysis.variants import VARIANT
from sfm_bench.report.page.document import Page
from sfm_bench.report.page.tables import number, ratio_text
from sfm_bench.report.study import Study
from sfm_bench.wording import counted, listed

COST_STEPS = (2, 5, 20, 100, 1000)  # the ratios at which the colour changes
REGRET_STEPS = (1.1, 1.25, 1.5, 2, 4)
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


class Matrix(NamedTuple):
    """A table of `analysis.standings`, and how to show it."""

    standings: pd.DataFrame
    solvers: Sequence[str]  # in the order of the rows
    unit: str  # of the cost
    steps: Sequence[float] = COST_STEPS
    relative: bool = True  # whether a cell shows the ratio, or the cost itself


def add_matrix(
    page: Page,
    study: Study,
    name: str,
    matrix: Matrix,
    caption: str,
    lead: tuple[str, Callable[[str], Cell]] | None = None,
    foot: Sequence[tuple[str, pd.Series]] = (),
) -> None:
    """`lead` is a column before the problems, and `foot` rows of text by problem below."""
    problems = study.in_order(matrix.standings["problem_label"])
    never_ran = (s for p, s in study.skipped if p in problems and s not in study.styles)
    solvers = list(dict.fromkeys([*matrix.solvers, *never_ran]))
    table = _with_absent(study, matrix.standings, problems, solvers)
    reasons = list(dict.fromkeys(filter(None, table["reason"])))
    cells = {
        (row.problem_label, row.solver_label): _cell(row, matrix, reasons)
        for row in table.itertuples()
    }
    rows = [
        {
            "label": solver,
            "own": solver in study.own,
            "colour": study.styles.get(solver, {}).get("color", "#fff"),
            "cells": [*([lead[1](solver)] if lead else []), *(cells[p, solver] for p in problems)],
        }
        for solver in solvers
    ]
    blank = [""] if lead else []
    below = [[label, *blank, *(texts.get(p, "–") for p in problems)] for label, texts in foot]
    short = short_headings({problem: study.stems[problem] for problem in problems})
    headings = [(text, "", "") for text in ["solver", *([lead[0]] if lead else [])]]
    headings += [(*short[problem], problem) for problem in problems]
    top = [f"{name} ({settings})" if settings else name for name, settings, _ in headings]
    printed = [[row["label"], *map(_printed, row["cells"])] for row in rows] + below
    names = {"cost": matrix.unit.replace(" ", "_"), "ratio": "relative_to_best"}
    page.matrix(
        name,
        table.rename(columns=names),
        [top, *printed],
        headings=headings,
        caption=caption,
        rows=rows,
        foot=below,
        key=["best", *(f"<{step:g}×" for step in matrix.steps), "more"]
        if table["ratio"].notna().any()
        else [],
        notes=_notes(table, reasons),
    )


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
    return Cell(
        "≈" * guessed + text,
        (f"s{shade}" if rated else "") + " guessed" * guessed,
        row.ratio if relative else row.cost,
        f"{row.met}/{row.runs}" if partial else "",
        f"{matrix.unit}: {number(row.cost)}, from {counted(row.runs, 'run')}",
    )


def _printed(cell: Cell) -> str:
    return f"{cell.text} ({cell.note})" if "/" in cell.note else cell.text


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


# These are shown even where other settings already tell the variants apart.
_TELLING = ("path", "dataset", "kind", "noise", "noise_kind")


def short_headings(stored: Mapping[str, str]) -> dict[str, tuple[str, str]]:
    """For each label, a name and just enough settings to tell its variants apart.

    `stored` gives the label as it was before a reader renamed it. A reader's own text stays whole.
    """
    families: defaultdict[str, dict[str, dict[str, str]]] = defaultdict(dict)
    for label, original in stored.items():
        found = re.search(r" \((.*)\)$", original)
        if found and label.endswith(found[0]):
            pairs = (part.partition("=") for part in re.split(r", (?=[\w.]+=)", found[1]))
            families[label.removesuffix(found[0])][label] = {k: v for k, _, v in pairs}
        else:
            families[label][label] = {}
    headings = {}
    for name, variants in families.items():
        keys = list(dict.fromkeys(key for settings in variants.values() for key in settings))
        for key in sorted(set(keys) - set(_TELLING), key=lambda key: (key == "n", key)):
            rest = [other for other in keys if other != key]
            if len({tuple(map(s.get, rest)) for s in variants.values()}) == len(variants) > 1:
                keys = rest
        for label, settings in variants.items():
            words = (_said(key, settings[key]) for key in keys if key in settings)
            headings[label] = name, ", ".join(words)
    return headings


def _said(key: str, value: str) -> str:
    return value if key in ("dataset", "kind", "noise_kind") else f"{key}={value}"
