"""The sentences that open a report. The first of each verdict is its headline.

Whatever they say of a lead comes from `analysis.leads`, so no two of them can disagree.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from sfm_bench.analysis.leads import AHEAD, BEHIND, CLOSE, TIED, UNTESTED, Front, Leads
from sfm_bench.analysis.regret import CLASSES, UNCLASSED, final_regrets
from sfm_bench.analysis.score import MOST_CHAINS, lead_rests_on, problem_scores
from sfm_bench.analysis.standings import regret_standings
from sfm_bench.analysis.times import time_leads
from sfm_bench.report.page.tables import ratio_text, score_text
from sfm_bench.report.study import Study
from sfm_bench.wording import counted, duration, listed


def offline_verdict(study: Study, standings: pd.DataFrame) -> Iterator[str]:
    """The place of the user's solver, the best score, and how firm its lead is."""
    scores = study.scores
    yield from _own_score(study)
    if not scores["score"].any():
        yield from _no_score(study, standings)
        return
    first, (front, state) = next(scores.itertuples()), study.leads.front()
    who, score = _spoken(study, front), f"{score_text(first.score)} out of 1"
    over = counted(standings["problem_label"].nunique(), "problem")
    if state == Front.ALONE:
        yield f"{who} scores {score} on {over}."
        return
    best = "has the best score," if len(front) == 1 else "have the best scores, up to"
    yield f"{who} {best} {score}, on {over}: {state}."
    if len(front) == 1:
        yield from _runner_up(study, standings, first, next(scores[1:].itertuples()))
    ran = scores[scores["problems"] == first.problems]
    if (ran["runs"] > first.runs).any():
        yield "The leader ran fewer seeds than others did, so its score is of other instances."
    yield from _winners(study, standings)


def _spoken(study: Study, solvers: Iterable[str]) -> str:
    return listed((study.labels["solver"][solver].spoken for solver in solvers), 4)


def _yours(study: Study, own: pd.DataFrame) -> str:
    """The subject of a sentence about the first of the user's solvers."""
    name = _spoken(study, own["solver_label"].head(1))
    if len(own) == 1:
        return f"Your solver {name}"
    return f"The best of your {len(own)} solvers, {name},"


def _place(study: Study, row: Any, field: pd.DataFrame, leads: Leads) -> str:
    """Such as "is number 2 of 19", with those that share the place or might as well have it."""
    place, rivals = f"number {row.rank:.0f} of {len(field)}", leads.of(row.solver_label)
    tied, close = (list(rivals["against"][rivals["outcome"] == how]) for how in (TIED, CLOSE))
    place = f"ties with {_spoken(study, tied)} for {place}" if tied else f"is {place}"
    return f"{place} (too close to call with {_spoken(study, close)})" if close else place


def _part(study: Study, *, online: bool) -> str:
    """A clause for a place that holds on only a part of a suite, which may be its easy part."""
    runs = study.runs[study.runs["online"] == online]
    if "suite_instances" not in runs:
        return ""
    ran = len(runs.drop_duplicates(["suite", "task", "seed"]))
    whole = runs.drop_duplicates("suite")["suite_instances"].sum()
    return f", but on only {ran:,} of the suite's {whole:,} instances" if ran < whole else ""


def _own_score(study: Study) -> Iterator[str]:
    scores = study.scores
    own = scores[scores["solver_label"].isin(study.own)]
    if own.empty:
        return
    best = next(own.itertuples())
    if best.targets_met:
        place = _place(study, best, scores, study.leads)
        yield f"{_yours(study, own)} {place}{_part(study, online=False)}."
        yield from _own_leads(study.leads, best.solver_label)
        behind = study.leads.of(best.solver_label).query(f"outcome == {AHEAD!r}")["against"]
        if best.rank > 1 and len(behind):  # the leader's lead has a sentence of its own
            yield from _narrow_lead(study, best.solver_label, behind.iloc[0], "Its lead")
    else:
        yield f"{_yours(study, own)} met no target."
        if not math.isnan(best.gap_left):
            yield f"It left {best.gap_left:.0%} of the start's ε-gap."


def _own_leads(leads: Leads, solver: str) -> Iterator[str]:
    rivals = leads.of(solver)
    parts = [
        f"{words} {listed(names) if len(names) <= 2 else counted(len(names), 'solver')}"
        for words, outcome in (("ahead of", AHEAD), ("behind", BEHIND))
        if (names := list(rivals["against"][rivals["outcome"] == outcome]))
    ]
    if parts:
        yield f"It is clearly {', and '.join(parts)}."
    if (rivals["outcome"] == UNTESTED).any():
        yield "There are too few seeds to test its place."


def _no_score(study: Study, standings: pd.DataFrame) -> Iterator[str]:
    if study.tried["solved"][study.tried["exact"]].any():
        yield f"Every score is 0: no shared target was met within {MOST_CHAINS:,}n {study.unit}."
        yield from _winners(study, standings)
        return
    yield f"No solver can be ranked by {study.unit}: no run is known to have met a target."
    least = study.scores["gap_left"].min()
    if least < 1:
        furthest = _spoken(study, study.scores["solver_label"][study.scores["gap_left"] == least])
        yield f"{furthest} came furthest, and left {least:.0%} of the start's ε-gap."


def _runner_up(study: Study, standings: pd.DataFrame, first: Any, second: Any) -> Iterator[str]:
    if not second.targets_met:
        yield "No other solver met a target."
        return
    level = study.scores["solver_label"][study.scores["rank"] == second.rank]
    verb = "is" if len(level) == 1 else "are"
    yield f"Next {verb} {listed(level, 4)} with {score_text(second.score)}."
    yield from _narrow_lead(study, first.solver_label, second.solver_label, "The lead")
    whole = standings[(standings["met"] == standings["runs"]) & standings["ratio"].notna()]
    ratios = whole.pivot(index="problem_label", columns="solver_label", values="ratio")
    both = ratios.reindex(columns=[first.solver_label, second.solver_label]).dropna()
    if len(both):
        factor = ratio_text(float(np.exp(np.log(both.iloc[:, 1] / both.iloc[:, 0]).mean())))
        where = f"the {counted(len(both), 'problem')} where both always met the target"
        mean = " (geometric mean)" if len(both) > 1 else ""
        yield f"On {where}, {second.solver_label} needs {factor} the leader's {study.unit}{mean}."


def _narrow_lead(study: Study, leader: str, rival: str, subject: str) -> Iterator[str]:
    by_problem = problem_scores(study.tried)
    if few := lead_rests_on(by_problem, leader, rival):
        yield (
            f"{subject} over {rival} rests on {len(few)} of the {by_problem.shape[1]} problems: "
            f"it is gone without {listed(few)}."
        )


def _winners(study: Study, standings: pd.DataFrame) -> Iterator[str]:
    best = standings[standings["ratio"] == 1]
    wins, total = best["solver_label"].value_counts(), standings["problem_label"].nunique()
    if len(wins) and total > 1:
        parts = _counts(wins)
        parts[0] += f" of {counted(total, 'problem')}"
        ties = " A tie counts for each." if best["problem_label"].duplicated().any() else ""
        yield f"Fewest {study.unit}: {listed(parts)}.{ties}"


def _counts(wins: pd.Series) -> list[str]:
    """On how many problems each solver wins, in at most four parts of a list."""
    parts = [f"{solver} on {count}" for solver, count in wins.items()]
    if len(parts) > 4:
        parts[3:] = [f"another {len(parts) - 3} solvers on some"]
    return parts


def target_text(rows: pd.DataFrame, several: str) -> str:
    """The one target of these attempts, or else the words for `several`."""
    return f"{rows['target'].iloc[0]:g}" if rows["target"].nunique() == 1 else several


def time_verdict(study: Study) -> Iterator[str]:
    """The fastest solvers, the next one, and who is fastest on how many problems."""
    rows, table = study.headline, study.times
    count = rows["problem_label"].nunique()
    goal = f"the target gap {target_text(rows, 'of each problem')}"
    if leads := time_leads(rows):
        (front, state), least = leads.front(), duration(table["seconds"].iloc[0])
        verb, least = ("is", least) if len(front) == 1 else ("are", f"as little as {least}")
        least += f" as a geometric mean over {count} problems" if count > 1 else ""
        how = str(state)
        if state == Front.ALONE and len(table) > 1:
            how = f"no other met it{' on them all' * (count > 1)}"
        yield f"{_spoken(study, front)} {verb} the fastest to {goal}, in {least}: {how}."
        if len(behind := table[table["rank"].notna() & ~table["solver_label"].isin(front)].head(1)):
            ratio, *ends = map(ratio_text, behind[["ratio", "ratio_low", "ratio_high"]].iloc[0])
            sure = f" ({' to '.join(ends)})" if behind["ratio_high"].iloc[0] < math.inf else ""
            yield f"Next is {_spoken(study, behind['solver_label'])}, with {ratio} that time{sure}."
    else:
        yield f"No solver met {goal}{' on all problems' * (count > 1)}."
    if count > 1:
        ranked = pd.concat(study.problem_times.values())
        if len(wins := ranked["solver_label"][ranked["rank"] == 1].value_counts()):
            among = f"Fastest or not clearly slower, of {counted(count, 'problem')}"
            yield f"{among}: {listed(_counts(wins))}."
    if study.query_seconds:
        yield f"Each true query is charged {duration(study.query_seconds)} on top of its own time."


def online_verdict(study: Study) -> Iterator[str]:
    """The place of the user's solver, the winner of each class, and how firm each lead is."""
    scores = study.online_scores.dropna(subset="score")
    if scores.empty:
        yield from _least_regrets(study)
        return
    yield from _own_place(study, scores)
    classes = [(CLASSES[place].name, alike) for place, alike in scores.groupby("cost_class")]
    winners = "; ".join(f"of the {name}, {_winner(study, alike)}" for name, alike in classes)
    yield f"Best {winners}."
    for name, alike in classes:
        yield from _behind_the_winner(study, name, alike)


def _winner(study: Study, alike: pd.DataFrame) -> str:
    if not (best := alike["score"].iloc[0]):
        return "none scores above 0"
    front, state = study.online_leads[alike["cost_class"].iloc[0]].front()
    how = str(state)
    if not _ran_alike(study, alike["solver_label"].iloc[:2]):
        how += ", but not on the same streams and seeds as the next"
    return f"{_spoken(study, front)} ({score_text(best)}, {how})"


def _ran_alike(study: Study, solvers: pd.Series) -> bool:
    """If not, a lead may come from an easier stream, such as a shorter one, or from lucky seeds."""
    runs = study.runs[study.runs["online"] & study.runs["solver_label"].isin(solvers)]
    return bool((runs.groupby(["problem_label", "seed"]).size() == len(solvers)).all())


def _behind_the_winner(study: Study, name: str, alike: pd.DataFrame) -> Iterator[str]:
    first = next(alike.itertuples())
    front = study.online_leads[first.cost_class].front()[0]
    for second in alike[~alike["solver_label"].isin(front)].head(1).itertuples():
        yield f"Next of the {name} is {second.solver_label} ({score_text(second.score)})."
    if (alike["runs"] > first.runs).any():
        yield "Their leader has fewer runs than others do."
    if len(alike) > 1 and study.trivial.intersection(front):
        yield f"None of the {name} clearly beats their trivial entry."


def _own_place(study: Study, scores: pd.DataFrame) -> Iterator[str]:
    own = scores[scores["solver_label"].isin(study.own)].sort_values("rank", kind="stable")
    if own.empty:
        return
    best, part = next(own.itertuples()), _part(study, online=True)
    alike = scores[scores["cost_class"] == best.cost_class]
    leads = study.online_leads[best.cost_class]
    place = _place(study, best, alike, leads) if len(alike) > 1 else "has no rival"
    among = f"among the {CLASSES[best.cost_class].name}, with {score_text(best.score)}"
    yield f"{_yours(study, own)} {place} {among}{part}."
    yield from _own_leads(leads, best.solver_label)
    less_told = scores["cost_class"].between(best.cost_class, UNCLASSED, inclusive="neither")
    if len(others := scores["solver_label"][less_told & (scores["score"] >= best.score)]):
        verb = "does" if len(others) == 1 else "do"
        yield f"{listed(others, 4)} {verb} as well or better with fewer values."


def _least_regrets(study: Study) -> Iterator[str]:
    standings = regret_standings(study.runs, final_regrets(study.paths), "dynamic_regret")
    wins = standings["solver_label"][standings["ratio"] == 1].value_counts()
    if len(wins):
        total = counted(standings["problem_label"].nunique(), "stream")
        parts = listed((f"{solver} on {count}" for solver, count in wins.items()), 4)
        yield f"Of {total}, the least dynamic regret is that of {parts}."
    yield "No online solver has a score."
