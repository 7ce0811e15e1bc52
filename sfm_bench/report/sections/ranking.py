"""The answer: who comes first on each problem, and which differences are significant."""

import json
import math
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sfm_bench.analysis.ranking import Ranking, rank_offline, rank_online, ranked_gap
from sfm_bench.analysis.regret import final_regrets
from sfm_bench.analysis.statistics import ALPHA, seeds_needed
from sfm_bench.report.axes import log_axis
from sfm_bench.report.page import Page
from sfm_bench.report.study import Study
from sfm_bench.report.style import panels, plot_text
from sfm_bench.report.wording import counted, first_few, listed

_PER_FIGURE = 8
_ENDS = ("", "_low", "_high")
_REGRET_COLUMNS = tuple(f"_regret{end}" for end in _ENDS)


class _Entry(NamedTuple):
    problem: str
    measure: str  # in words
    score: str  # the column of the table that holds it
    table: pd.DataFrame
    pairs: pd.DataFrame


def add_rankings(page: Page, study: Study) -> None:
    """An overview, the rankings drawn and tabled, and every paired test."""
    entries = _entries(study)
    if not entries:
        page.paragraph("There are no runs to report.")
        return
    page.section("Ranking")
    page.table(
        "overview",
        pd.DataFrame(map(_overview, entries)),
        "The first solver on each problem; lower scores are better. Brackets hold 95% "
        "intervals over seeds. A lead is significant by a sign test on paired seeds, at "
        f"{ALPHA:.0%} after Holm's correction for all pairs of solvers on that problem. A "
        "relative gap is in units of (f(∅) + f(V))/2 − min f, less any penalties for hard "
        "constraints.",
    )
    drawn = first_few(page, entries, "problems")
    for _, group in groupby(drawn, lambda entry: entry.score):
        alike = list(group)
        for start in range(0, len(alike), _PER_FIGURE):
            _add_figure(page, study, alike[start : start + _PER_FIGURE])
    for entry in entries:
        page.subsection(entry.problem)
        page.table(f"ranking {entry.problem}", _table(entry), _caption(entry))
    pairs = pd.concat([e.pairs.assign(problem=e.problem) for e in entries], ignore_index=True)
    if len(pairs):
        page.table(
            "paired tests",
            pairs[["problem", *entries[0].pairs]].rename(
                columns={"better": "significantly_better"}
            ),
            "Every paired test. A solver wins a seed by meeting the target in fewer queries or, "
            "online, by lower dynamic regret. A seed is a draw if both miss, or if the one that "
            "missed was stopped before the other's cost.",
            folded=True,
        )


def _entries(study: Study) -> list[_Entry]:
    entries = []
    tried = study.tried.groupby("problem_label").indices
    for problem, runs in study.problems(online=False):
        ranking = rank_offline(runs, study.tried.iloc[tried.get(problem, [])])
        target = ranking.table["target"].iloc[0]
        goal = "no shared target" if math.isnan(target) else _goal(runs, target)
        entries.append(_entry(problem, f"expected queries to {goal}", "queries", ranking, runs))
    final = final_regrets(study.paths)
    for problem, runs in study.problems(online=True):
        ranking = rank_online(runs, final[final["problem_label"] == problem])
        rounds = ranking.table["rounds"].iloc[0]
        measure = "dynamic regret" + (f" after {counted(rounds, 'round')}" if rounds else "")
        entries.append(_entry(problem, measure, "dynamic_regret", ranking, runs))
    return entries


def _goal(runs: pd.DataFrame, target: float) -> str:
    relative = json.loads(runs["config"].iloc[0])["relative_targets"]
    return f"{'relative ' if relative else ''}{ranked_gap(runs).replace('_', ' ')} {target:g}"


def _entry(problem: str, measure: str, score: str, ranking: Ranking, runs: pd.DataFrame) -> _Entry:
    """The ranking, with whom each solver `beats` and whether it is `approximate`."""
    table, pairs = ranking
    beaten: dict[str, list[str]] = {solver: [] for solver in table["solver_label"]}
    for first, second, better in pairs[["solver", "against", "better"]].to_numpy():
        if better:
            beaten[better].append(second if better == first else first)
    table = table.assign(
        beats=list(beaten.values()),
        approximate=table["solver_label"].isin(runs["solver_label"][runs["extension"] != "exact"]),
    )
    return _Entry(problem, measure, score, table, pairs)


def _overview(entry: _Entry) -> dict[str, object]:
    first = entry.table[entry.table["rank"] == 1]
    row: dict[str, object] = {"problem": entry.problem, "ranked_by": entry.measure}
    if first.empty:
        blank = {f"score{end}": math.nan for end in _ENDS}
        return row | {"first": "none can be ranked"} | blank | {"significantly_ahead_of": "–"}
    best, name = first.iloc[0], listed(first["solver_label"], limit=3)
    if "solved" in best and best["solved"] < best["runs"]:
        solved = f"met on {best['solved']:.0f} of {counted(best['runs'], 'seed')}"
        name += f", {solved}" if best["solved"] > 0 else ", by final gap: none met the target"
    rivals = int((~entry.table["approximate"]).sum()) - 1
    return {
        **row,
        "first": name,
        **{f"score{end}": best[entry.score + end] for end in _ENDS},
        "significantly_ahead_of": (
            f"{min(map(len, first['beats']))} of {counted(rivals, 'other')}" if rivals else "–"
        ),
    }


def _gap(entry: _Entry) -> str:
    return "extension_gap" if "extension gap" in entry.measure else "gap"


def _table(entry: _Entry) -> pd.DataFrame:
    table = entry.table
    columns = {"rank": table["rank"], "solver": table["solver_label"], "runs": table["runs"]}
    columns |= {name: table[name] for name in ("failed", "uncertified") if table[name].any()}
    if entry.score == "queries":
        columns["solved"] = table["solved"]
        for cost in ("queries", "seconds"):
            columns |= {f"expected_{cost}{end}": table[cost + end] for end in _ENDS}
        columns[f"median_final_{_gap(entry)}"] = table["gap"]
        if table["uncertified"].any():
            columns["median_final_value"] = table["value"]
    else:
        columns |= {name: table[name] for name in table if name.endswith(_REGRET_COLUMNS)}
    beats = [_briefly(beaten, table) for beaten in table["beats"]]
    return pd.DataFrame(columns).assign(significantly_ahead_of=beats)


def _briefly(solvers: list[str], table: pd.DataFrame) -> str:
    """Solvers by their ranks, or by name where a rank is missing or would include others."""
    chosen = table["solver_label"].isin(solvers)
    unclear = {*table["rank"][~chosen]}
    names = [
        solver if math.isnan(rank) or rank in unclear else f"#{rank:.0f}"
        for solver, rank in table[chosen][["solver_label", "rank"]].to_numpy()
    ]
    return ", ".join(dict.fromkeys(names)) or "–"


def _caption(entry: _Entry) -> str:
    if entry.score == "queries":
        text = f"Ranked by {entry.measure}, then by median final {_gap(entry).replace('_', ' ')}."
    else:
        text = f"Ranked by mean {entry.measure}, then by its median."
    tests = int(entry.pairs["p"].count())
    if tests and entry.pairs["seeds"].max() < (needed := seeds_needed(tests)):
        text += f" There are too few seeds for any difference to be significant: it takes {needed}."
    return text


def _add_figure(page: Page, study: Study, entries: list[_Entry]) -> None:
    labels = [[plot_text(name, 40) for name in entry.table["solver_label"]] for entry in entries]
    lines = max(len(texts) * (1 + max(t.count("\n") for t in texts)) for texts in labels)
    figure, axes = panels(len(entries), columns=min(2, len(entries)), height=0.85 + 0.17 * lines)
    for ax, entry, texts in zip(axes, entries, labels, strict=True):
        _draw(ax, study, entry)
        ax.set_yticks(range(len(texts)), texts)
        ax.set(ylim=(len(texts) - 0.4, -0.6), xlabel=entry.measure)
        ax.set_title(plot_text(entry.problem, 40))
    page.figure(
        "ranking",
        figure,
        "Each solver's score with its 95% interval, best first. An interval that reaches the edge "
        "is unbounded.",
    )


def _draw(ax: Axes, study: Study, entry: _Entry) -> None:
    scores = entry.table[[entry.score + end for end in _ENDS]].to_numpy(float)
    log_axis(ax, "x", scores, decades=4)
    ax.grid(visible=False, axis="y")
    for place, (row, (score, *ends)) in enumerate(
        zip(entry.table.itertuples(), scores, strict=True)
    ):
        style = study.styles[row.solver_label]
        if math.isfinite(score):
            ax.plot(np.clip(ends, *ax.get_xlim()), [place, place], color=style["color"])
            ax.plot(score, place, color=style["color"], marker=style["marker"], markersize=5.5)
            continue
        if row.failed == row.runs:
            reason = "every run failed"
        elif row.uncertified + row.failed == row.runs:
            reason = "no certified optimum"
        elif entry.score != "queries":
            reason = "not every run has a regret"
        else:
            reason = "not ranked by queries" if math.isnan(score) else "never met the target"
        beside = ax.get_yaxis_transform()
        ax.text(0.98, place, reason, transform=beside, ha="right", va="center", size=8, c="#777777")
