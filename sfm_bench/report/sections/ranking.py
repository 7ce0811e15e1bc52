"""Who comes first on each problem, and which leads are clear."""

import json
import math
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd

from sfm_bench.analysis.ranking import Ranking, rank_offline, rank_online, ranked_gap, summarise
from sfm_bench.analysis.regret import CLASSES, UNCLASSED, final_regrets
from sfm_bench.analysis.score import family_scores
from sfm_bench.analysis.statistics import ALPHA, SIGN_TEST_SEEDS
from sfm_bench.report.page.document import Page
from sfm_bench.report.page.matrix import Cell, Grid, add_grid
from sfm_bench.report.page.tables import NO_TARGET, score_text, tie_notes
from sfm_bench.report.plots.figures import Panel, add_figure
from sfm_bench.report.plots.panels import strip_panel
from sfm_bench.report.sections.captions import first_few
from sfm_bench.report.study import Study
from sfm_bench.wording import counted, listed

_CAPTION = (
    "Each solver's result with its 95% interval, best first. An interval that reaches the edge is "
    "unbounded. Pale dots are a coloured solver's seeds, but for any that missed the target."
)
_CLEAR = f"A lead is clear if it passes a sign test at {ALPHA:.0%} against every rival."
_TOO_FEW = f"It takes {SIGN_TEST_SEEDS} seeds to test a lead on one problem."
_ENDS = ("", "_low", "_high")
_REGRET_COLUMNS = tuple(f"_regret{end}" for end in _ENDS)


class _Entry(NamedTuple):
    problem: str
    measure: str  # in words
    score: str  # the column of the table that holds it
    table: pd.DataFrame
    pairs: pd.DataFrame
    seeds: pd.DataFrame  # each run's own score
    gap: str  # the gap in which targets are met


def add_rankings(page: Page, study: Study) -> None:
    """An overview, the rankings drawn and tabled, and every paired test."""
    entries = _entries(study)
    if not entries:
        return
    page.section("Ranking", folded=True)
    if len(study.scores):
        _add_scores(page, study)
        _add_families(page, study)
    _add_leads(page, study)
    overview = pd.DataFrame(row for entry in entries for row in _overview(entry))
    page.table(
        "overview",
        overview,
        "The first solver on each problem, and online in each class; here a lower score is better. "
        "Brackets hold 95% intervals over seeds. A relative gap is in units of (f(∅) + f(V))/2 − "
        "min f, less any penalties for hard constraints. "
        + (_CLEAR if "lead" in overview else _TOO_FEW),
        narrow=overview.drop(columns=["ranked_by", "lead"], errors="ignore"),
    )
    drawn = first_few(page, entries, "problems")
    for _, group in groupby(drawn, lambda entry: entry.score):
        add_figure(page, "ranking", [_panel(study, entry) for entry in group], _CAPTION, most=8)
    for entry in entries:
        table, caption = _table(entry, study), f"{entry.problem}. {_caption(entry)}"
        name = f"ranking {study.stems[entry.problem]}"
        page.table(name, table, caption, folded=len(entries) > 1, narrow=_narrow(table, study.unit))
    pairs = pd.concat([e.pairs.assign(problem=e.problem) for e in entries], ignore_index=True)
    if len(pairs):
        page.table(
            "paired tests",
            pairs[["problem", *entries[0].pairs]].rename(columns={"better": "clearly_better"}),
            "Every paired test. A solver wins a seed by meeting the target at a lower cost or, "
            "online, by lower dynamic regret than a solver of its class. A seed is a tie if both "
            "miss, or if the one that missed was stopped before the other's cost. "
            f"One is clearly better if p is at most {ALPHA:.0%}. The adjusted p has Holm's "
            f"correction for a problem's pairs{' that hold a solver of yours' * bool(study.own)}.",
            folded=True,
        )


def _add_scores(page: Page, study: Study) -> None:
    scores = study.scores.rename(columns={"low": "score_low", "high": "score_high"})
    scores = scores.assign(
        rank_note=tie_notes(scores),
        score_note=["" if met else NO_TARGET for met in scores["targets_met"]],
    )
    caption = "Each solver's score with its 95% interval, and how many problems it ran."
    if scores["targets_met"].all():
        scores = scores.drop(columns="gap_left")
    else:
        caption += (
            " The gap left is its last ε-gap as a share of the start's, which orders those that "
            "met no target."
        )
    narrow = scores.filter(regex="^(solver|score|rank)")
    page.table("scores", scores, caption, narrow=narrow)


def _add_families(page: Page, study: Study) -> None:
    problems = study.in_order(study.tried["problem_label"][study.tried["exact"]])
    families = {problem: study.labels["problem"][problem].family for problem in problems}
    sizes = pd.Series(families).value_counts(sort=False)
    if len(sizes) < 2:
        return
    table = family_scores(study.tried, families)
    cells = {}
    for row in table.itertuples():
        ends = "" if math.isnan(row.low) else f"95% interval: {row.low:.2f} to {row.high:.2f}"
        if row.targets_met:
            cell = Cell(score_text(row.score), "s0" if row.rank == 1 else "", -row.score, "", ends)
        else:
            cell = Cell("none met", "absent", 0, hint=NO_TARGET)
        cells[row.solver_label, row.family] = cell
    rows = {
        solver: [cells.get((solver, family), Cell("not run", "absent")) for family in sizes.index]
        for solver in study.scores["solver_label"]
    }
    foot = [["problems", *map(str, sizes)]]
    grid = Grid([(family, "", "") for family in sizes.index], rows, foot)
    caption = (
        "The score within each family, with the best coloured. A family is one generator and kind "
        "of problem, at all of its sizes, noises and other settings."
    )
    add_grid(page, study, "family scores", grid, table[["family", *table.columns[:-1]]], [caption])


def _by_class(table: pd.DataFrame, unit: str) -> pd.DataFrame:
    """The first columns of a ranking of online solvers."""
    return pd.DataFrame(
        {
            "cost_class": [CLASSES[place].short for place in table["cost_class"]],
            "rank": table["rank"],
            "rank_note": tie_notes(table),
            "solver": table["solver_label"],
            f"{unit}_per_round": table["queries_per_round"],
        }
    )


def _add_leads(page: Page, study: Study) -> None:
    """Those of the user's solvers, or else of the best."""
    fields = [*([study.leads] if len(study.scores) else []), *study.online_leads.values()]
    tables = [
        field.of(solver).assign(solver=solver)
        for field in fields
        for solver in [s for s in field.order if s in study.own] or field.order[:1]
        if len(field.order) > 1
    ]
    if tables:
        leads = pd.concat(tables, ignore_index=True)
        leads = leads.rename(columns={"low": "lead_low", "high": "lead_high"})
        leads = leads[["solver", *leads.columns[:-1]]]
        caption = (
            "The solver's score less each rival's, on which the headline rests. The 95% interval "
            "is paired by seed, and is not corrected for the number of rivals."
        )
        page.table("leads", leads, caption, narrow=leads.drop(columns="outcome"))


def _entries(study: Study) -> list[_Entry]:
    entries = []
    summaries = dict(list(summarise(study.runs).groupby("problem_label")))
    for problem, runs in study.problems(online=False):
        tried = study.tried_on(problem)
        ranking = rank_offline(runs, tried, summaries[problem])
        target = ranking.table["target"].iloc[0]
        goal = "no shared target" if math.isnan(target) else _goal(runs, target)
        seeds = tried[(tried["target"] == target) & tried["exact"]]
        measure = f"expected {study.unit} to {goal}"
        entries.append(_entry(problem, measure, "queries", ranking, runs, seeds))
    final = final_regrets(study.paths)
    for problem, runs in study.problems(online=True):
        seeds = final[final["problem_label"] == problem]
        ranking = rank_online(runs, seeds, summaries[problem])
        rounds = ranking.table["rounds"].iloc[0]
        measure = "dynamic regret" + (f" after {counted(rounds, 'round')}" if rounds else "")
        entries.append(_entry(problem, measure, "dynamic_regret", ranking, runs, seeds))
    return entries


def _goal(runs: pd.DataFrame, target: float) -> str:
    relative = json.loads(runs["config"].iloc[0])["relative_targets"]
    return f"{'relative ' if relative else ''}{ranked_gap(runs).replace('_', ' ')} {target:g}"


def _entry(
    problem: str,
    measure: str,
    score: str,
    ranking: Ranking,
    runs: pd.DataFrame,
    seeds: pd.DataFrame,
) -> _Entry:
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
    return _Entry(problem, measure, score, table, pairs, seeds, ranked_gap(runs))


def _overview(entry: _Entry) -> Iterator[dict[str, object]]:
    """A row for the problem, or online one for each class."""
    for place, table in entry.table.groupby("cost_class"):
        measure = entry.measure
        if entry.score != "queries" and place != UNCLASSED:
            measure += f", among {CLASSES[place].name}"
        yield {"problem": entry.problem, "ranked_by": measure, **_first(entry, table)}


def _first(entry: _Entry, table: pd.DataFrame) -> dict[str, object]:
    first = table[table["rank"] == table["rank"].min()]
    if first.empty:
        blank = {f"score{end}": math.nan for end in _ENDS}
        return {"first": "none can be ranked", **blank}
    best, name = first.iloc[0], listed(first["solver_label"], limit=3)
    if len(first) > 1:
        name += " (tie)"
    if "solved" in best and best["solved"] < best["runs"]:
        solved = f"met on {best['solved']:.0f} of {counted(best['runs'], 'seed')}"
        name += f", {solved}" if best["solved"] > 0 else ", by final gap: none met the target"
    row = {"first": name, **{f"score{end}": best[entry.score + end] for end in _ENDS}}
    if not _tested(entry):
        return row
    rivals = table[~table["approximate"]] if entry.score == "queries" else table
    level = [s for s in rivals["solver_label"] if s not in (best["solver_label"], *best["beats"])]
    lead = f"not clear against {listed(level, 3)}" if level else "clear"
    return row | {"lead": lead if len(rivals) > 1 else "no rival"}


def _tested(entry: _Entry) -> bool:
    return bool((entry.pairs["seeds"] >= SIGN_TEST_SEEDS).any())


def _table(entry: _Entry, study: Study) -> pd.DataFrame:
    table = entry.table
    if entry.score == "queries":
        columns = {"rank": table["rank"], "rank_note": tie_notes(table)}
        columns["solver"] = table["solver_label"]
    else:
        columns = dict(_by_class(table, study.unit).items())
    columns["runs"] = table["runs"]
    columns |= {name: table[name] for name in ("failed", "uncertified") if table[name].any()}
    if entry.score == "queries":
        columns["solved"] = table["solved"]
        for cost in (cost for cost in study.costs if cost != "iterations"):
            unit = study.unit if cost == "queries" else cost
            columns |= {f"expected_{unit}{end}": table[cost + end] for end in _ENDS}
        columns[f"median_final_{entry.gap}"] = table["gap"]
        if table["uncertified"].any():
            columns["median_final_value"] = table["value"]
    else:
        columns |= {name: table[name] for name in table if name.endswith(_REGRET_COLUMNS)}
    if not _tested(entry):
        return pd.DataFrame(columns)
    ranks = {
        limit: dict(zip(alike["solver_label"], alike["rank"], strict=True))
        for limit, alike in table.groupby("cost_class")
    }
    beats = [_briefly(row.beats, ranks[row.cost_class]) for row in table.itertuples()]
    return pd.DataFrame(columns).assign(clearly_ahead_of=beats)


def _narrow(table: pd.DataFrame, unit: str) -> pd.DataFrame:
    """What fits a column in one piece."""
    narrow = table.filter(["cost_class", "rank", "rank_note", "solver"])
    if "solved" in table:
        counts = zip(table["solved"].fillna(0), table["runs"], strict=True)
        narrow = narrow.assign(met=[f"{solved:.0f}/{runs}" for solved, runs in counts])
    return narrow.join(table.filter(regex=f"^(expected_{unit}|dynamic_regret$)"))


def _briefly(solvers: list[str], ranks: dict[str, float]) -> str:
    """Solvers by their ranks, or by name where a rank is missing or would include others."""
    unclear = {rank for solver, rank in ranks.items() if solver not in solvers}
    names = [
        solver if math.isnan(rank) or rank in unclear else f"#{rank:.0f}"
        for solver, rank in ranks.items()
        if solver in solvers
    ]
    return ", ".join(dict.fromkeys(names)) or "–"


def _caption(entry: _Entry) -> str:
    if entry.score == "queries":
        gap = entry.gap.replace("_", " ")
        text = f"Ranked by {entry.measure}, and where no run met it by median final {gap}."
    else:
        text = f"Ranked by mean {entry.measure}, within each class."
    if _tested(entry):
        text += " Each pair is tested by itself, with no correction for their number."
    return text


def _panel(study: Study, entry: _Entry) -> Panel:
    table = entry.table
    notes = {
        row.solver_label: _reason(row, entry, getattr(row, entry.score))
        for row in table.itertuples()
    }
    estimates = table[["solver_label", *(entry.score + end for end in _ENDS)]]
    seeds = entry.seeds[["solver_label", entry.score]]
    styles, labels = (
        study.styles_of(table, table["solver_label"].iloc[0]),
        {"x": entry.measure, "title": entry.problem},
    )
    return strip_panel(study.stems[entry.problem], estimates, seeds, styles, notes, **labels)


def _reason(row: Any, entry: _Entry, score: float) -> str:
    if row.failed == row.runs:
        return "every run failed"
    if row.uncertified + row.failed == row.runs:
        return "no certified optimum"
    if entry.score != "queries":
        return "a run has no regret"
    return "not ranked by cost" if math.isnan(score) else "never met the target"
