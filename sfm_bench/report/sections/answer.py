"""The first screen: who is best, on what, and by how much."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from sfm_bench.analysis.costs import PREFERRED_TARGET
from sfm_bench.analysis.profiles import regret_profile, suite_profile
from sfm_bench.analysis.regret import final_regrets
from sfm_bench.analysis.score import MOST_CHAINS
from sfm_bench.analysis.standings import mean_ratios, regret_standings, target_standings
from sfm_bench.report.page.document import Page
from sfm_bench.report.page.matrix import REGRET_STEPS, Cell, Matrix, add_matrix
from sfm_bench.report.page.tables import number, ratio_text
from sfm_bench.report.plots.figures import add_single
from sfm_bench.report.plots.panels import steps_panel
from sfm_bench.report.study import Study
from sfm_bench.wording import counted, listed


def add_answer(page: Page, study: Study) -> None:
    """A verdict, a table and a figure for the offline problems, and the same for the streams."""
    online = study.runs["online"]
    if study.runs.empty:
        page.paragraph("There are no runs to report.")
    if not online.all():
        _add_offline(page, study)
    if online.any():
        _add_online(page, study)


def offline_order(study: Study) -> list[str]:
    """The offline solvers by score, and then those that have none."""
    every = study.in_order(study.runs["solver_label"][~study.runs["online"]])
    return list(dict.fromkeys([*study.scores["solver_label"], *every]))


def _add_offline(page: Page, study: Study) -> None:
    standings, scores = target_standings(study.runs, study.tried), study.scores
    by_solver = scores.set_index("solver_label")

    def score(solver: str) -> Cell:
        if solver not in by_solver.index:
            return Cell("–", "score")
        value, low, high = by_solver.loc[solver, ["score", "low", "high"]]
        spread = "" if math.isnan(low) else f"[{low:.2f}, {high:.2f}]"
        return Cell(f"{value:.2f}", "score", -value, spread, bar=value)

    by_problem = standings.groupby("problem_label")
    sizes = study.runs[study.runs["n"] > 0].groupby("problem_label")["n"].median()
    targets = by_problem["target"].first()
    usual = targets.nunique(dropna=False) == 1
    foot = [("fewest queries", by_problem["cost"].min().map(_finite)), ("n", sizes.map(number))]
    foot += [] if usual else [("target", targets.map(number))]
    goal = (
        f"the target gap {number(targets.iloc[0])}" if usual else "the target gap in the last row"
    )
    caption = (
        f"Expected queries to reach {goal}, as a multiple of the best solver's. The score is the "
        f"share of all targets met, averaged over a log scale of budgets from n to "
        f"{MOST_CHAINS:,}n queries and over problems, with its 95% interval. Higher is better, and "
        "a problem that a solver did not run counts 0."
    )
    if (targets > PREFERRED_TARGET).any() and not usual:
        caption += " That is the tightest target that some run met, down to 0.001."
    if study.runs["noise"].any():
        caption += " Under noise, targets are met by the extension's gap."
    ranks = by_solver["score"].rank(ascending=False, method="min")
    page.verdict([*_own(study, ranks), *_leads(study), *_offline_verdict(study, scores, standings)])
    exact = study.tried[study.tried["exact"]]
    with page.group("board"):
        matrix = Matrix(standings, offline_order(study), "expected queries")
        add_matrix(page, study, "relative cost", matrix, caption, ("score", score), foot)
        if len(scores):
            styles = study.styles_of(scores)
            labels = {"x": "queries / n", "y": "share of targets met", "height": 1.75}
            panel = steps_panel("", suite_profile(exact), styles, None, **labels)
            said = (
                "Targets met within a budget, on all problems. Higher and further left is better."
            )
            add_single(page, "targets", panel, said)


def _finite(cost: float) -> str:
    return number(cost if math.isfinite(cost) else math.nan)


def _offline_verdict(study: Study, scores: pd.DataFrame, standings: pd.DataFrame) -> Iterator[str]:
    if scores.empty or not scores["score"].any():
        if not study.tried["solved"][study.tried["exact"]].any():
            yield "No solver can be ranked by queries: no run is known to have met a target."
        else:
            yield f"Every score is 0: no shared target was met within {MOST_CHAINS:,}n queries."
            yield from _winners(standings, "Fewest queries", "problem")
        return
    first, *others = scores.itertuples()
    level = [row.solver_label for row in others if math.isclose(row.score, first.score)]
    if not others:
        yield f"{first.solver_label} scores {first.score:.2f}."
        return
    if level:
        yield f"{listed([first.solver_label, *level])} share the best score, {first.score:.2f}."
    else:
        second = others[0]
        yield f"{first.solver_label} has the best score, {first.score:.2f}."
        overlap = ", and their intervals overlap" if second.high >= first.low else ""
        yield f"Next is {second.solver_label} with {second.score:.2f}{overlap}."
        yield from _margin(standings, first.solver_label, second.solver_label)
    yield from _winners(standings, "Fewest queries", "problem")


def _margin(standings: pd.DataFrame, first: str, second: str) -> Iterator[str]:
    whole = standings[(standings["met"] == standings["runs"]) & standings["ratio"].notna()]
    ratios = whole.pivot(index="problem_label", columns="solver_label", values="ratio")
    both = ratios.reindex(columns=[first, second]).dropna()
    if len(both):
        factor = float(np.exp(np.log(both[second] / both[first]).mean()))
        where = f"the {counted(len(both), 'problem')} where both always met the target"
        mean = " (geometric mean)" if len(both) > 1 else ""
        yield f"On {where}, {second} needs {ratio_text(factor)} the leader's queries{mean}."


def _winners(standings: pd.DataFrame, what: str, noun: str) -> Iterator[str]:
    best = standings[standings["ratio"] == 1]
    wins, total = best["solver_label"].value_counts(), standings["problem_label"].nunique()
    if len(wins) and total > 1:
        parts = [f"{solver} on {count}" for solver, count in wins.items()]
        parts[0] += f" of {counted(total, noun)}"
        if len(parts) > 4:
            parts[3:] = [f"{len(parts) - 3} other solvers on at least 1"]
        ties = " A tie counts for each." if best["problem_label"].duplicated().any() else ""
        yield f"{what}: {listed(parts)}.{ties}"


def _own(study: Study, ranks: pd.Series) -> Iterator[str]:
    own = ranks[ranks.index.isin(study.own)].dropna().sort_values()
    if len(own):
        places = [f"{solver} is number {rank:.0f} of {len(ranks)}" for solver, rank in own.items()]
        yield f"Your solver {places[0]}." if len(own) == 1 else f"Of yours, {listed(places, 4)}."


def _leads(study: Study) -> Iterator[str]:
    """Whom the best of the user's solvers leads or trails by more than the paired interval."""
    for solver, every in islice(study.leads.items(), 1):
        leads = every.dropna(subset="low")
        ahead, behind = leads["low"] > 0, leads["high"] < 0
        groups = {"ahead of": ahead, "behind": behind, "too close to call with": ~ahead & ~behind}
        parts = [
            f"{words} {listed(names) if len(names) <= 2 else counted(len(names), 'solver')}"
            for words, which in groups.items()
            if (names := list(leads["against"][which]))
        ]
        if parts:
            yield f"By score on the same seeds, {solver} is {'; '.join(parts)}."


def online_order(study: Study, standings: pd.DataFrame) -> pd.Series:
    """`mean_ratios` of the online solvers, the best first."""
    means = mean_ratios(standings).reindex(study.in_order(standings["solver_label"]))
    return means.sort_values(kind="stable")


def _add_online(page: Page, study: Study) -> None:
    final = final_regrets(study.paths)
    standings = regret_standings(study.runs, final, "dynamic_regret")
    means = online_order(study, standings)

    played = study.runs[study.runs["online"]]
    per_round = (played["queries"] / played["iterations"]).groupby(played["solver_label"]).median()

    def overall(solver: str) -> Cell:
        if math.isnan(mean := means.get(solver, math.nan)):
            return Cell("–", "score", hint="it has no ratio on some stream")
        return Cell(ratio_text(mean), "score", mean, f"({number(per_round[solver])})", bar=1 / mean)

    by_stream = standings.groupby("problem_label")
    foot = [
        ("least regret", by_stream["cost"].min().map(_finite)),
        ("rounds", by_stream["rounds"].first().map(number)),
    ]
    caption = (
        "Mean dynamic regret, as a multiple of the best solver's. Overall is the geometric mean "
        "over streams, so lower is better. Beside it is the median number of queries in a round."
    )
    if (by_stream["cost"].min() <= 0).any():
        caption += " Where the least is 0, the others' regrets are shown, and stay out of the mean."
    page.verdict([*_own(study, means.rank(method="min")), *_online_verdict(means, standings)])
    with page.group("board"):
        matrix = Matrix(standings, list(means.index), "mean dynamic regret", REGRET_STEPS)
        add_matrix(page, study, "relative regret", matrix, caption, ("overall", overall), foot)
        styles = study.styles_of(played)
        labels = {"x": "dynamic regret / least on that seed", "y": "share of runs", "height": 1.75}
        panel = steps_panel("", regret_profile(final), styles, 1, **labels)
        said = "Runs within a factor of the least regret. Higher and further left is better."
        add_single(page, "regret profile", panel, said)


def _online_verdict(means: pd.Series, standings: pd.DataFrame) -> Iterator[str]:
    known = means.dropna()
    if known.empty:
        yield "The online solvers have no overall order: none has a regret ratio on every stream."
    elif len(known) == 1:
        yield f"{known.index[0]} is the only online solver with a regret on every stream."
    elif len(level := known.index[np.isclose(known, known.iloc[0], rtol=1e-9)]) > 1:
        yield f"{listed(level)} share the least dynamic regret overall."
    else:
        yield f"{known.index[0]} has the least dynamic regret overall."
        yield f"Next is {known.index[1]}, with {ratio_text(known.iloc[1] / known.iloc[0])} as much."
    if len(means) > 1:
        yield from _winners(standings, "Least regret", "stream")
