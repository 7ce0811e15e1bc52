"""What a reader must know before trusting a page's numbers."""

from collections.abc import Iterator

import pandas as pd

from sfm_bench.analysis.online_score import online_run_scores
from sfm_bench.analysis.regret import BANDIT, CHAIN, CLASSES, ZEROTH_ORDER
from sfm_bench.analysis.statistics import MIN_SEEDS
from sfm_bench.analysis.times import took_turns
from sfm_bench.analysis.variants import VARIANT, VERSION, is_problem_side, run_settings, shipped
from sfm_bench.report.study import Study
from sfm_bench.store.schema import GIVEN_FUNCTION
from sfm_bench.store.versions import BY_EXTENSION, BY_LEVEL_SET, rounded_for_free
from sfm_bench.wording import counted, duration, listed

_ENOUGH_SEEDS = 10
_TRIVIAL = {CHAIN: "online_replay", ZEROTH_ORDER: "online_flips", BANDIT: "online_constant"}


def notices(study: Study) -> list[str]:
    """A sentence or two for each thing that is missing, mixed or unequal."""
    runs = study.runs
    found = [*_left_out(study), *_outdated(runs), *_mixed(runs), *_unsolved(runs), *_unequal(runs)]
    found += _unscored(study) if runs["online"].any() else []
    if "seconds" not in study.costs:
        found.append("These shipped results have no times, so nothing here is drawn in seconds.")
    found += _unfair_times(runs) if study.cost == "seconds" else _unmeasured(runs)
    if study.unit == "evaluations":
        found.append(
            "Costs are in evaluations: a value of f or of its extension costs 1, and a chain or a "
            "subgradient costs n."
        )
    return [*study.notes, *found]


def _outdated(runs: pd.DataFrame) -> Iterator[str]:
    """Stored runs are never changed, so those scored by rules that were wrong are pointed out."""
    by_point = runs[(runs["noise"] > 0) & (runs["scoring"] == BY_EXTENSION) & ~runs["online"]]
    if len(by_point):
        yield (
            f"An earlier version scored the noisy runs on {listed(by_point['problem_label'])} by "
            "the extension at the solver's point. Newer runs are scored on their answer, and the "
            "two are never ranked together."
        )
    if len(free := runs[rounded_for_free(runs)]):
        yield (
            f"An earlier version rounded the points of {listed(free['solver_label'])} for free, so "
            "their costs lack a chain. Run them again before you compare their times."
        )
    old = runs[(runs["code"] != "") & (runs["scoring"] == BY_LEVEL_SET)]
    old = old[~old["online"] & old["certified"] & ~shipped(old)]
    size = old["optimum"].abs().clip(lower=1)
    wide = old["optimum_upper"] - old["optimum_lower"] > 1e-6 * size
    doubtful = old[(old["noise"] > 0) | wide | (old["scale"] > 100 * size * old["n"])]
    if len(doubtful):
        yield (
            f"Run these again: {listed(doubtful['problem_label'])}. An earlier version stored "
            "them, whose targets were too easy under noise, and whose targets and certificates "
            "could be wrong where a function holds large penalties."
        )


def _unscored(study: Study) -> Iterator[str]:
    """What the online score leaves out, or counts as 0."""
    runs, scores = study.runs[study.runs["online"]], study.online_scores
    by_run, ok = online_run_scores(runs), runs["status"] == "ok"
    if len(earlier := runs["solver_label"][ok & runs["most_values"].isna()]):
        yield (
            f"An earlier version stored the runs of {listed(earlier)} without what an online score "
            "and class need. Their regrets hold; for a score, run them again."
        )
    new = runs[~runs["solver_label"].isin(earlier)].merge(by_run, how="left")
    if len(dropped := new["problem_label"][new["score"].isna()]):
        yield (
            f"The online score leaves out {counted(len(dropped), 'run')} on {listed(dropped)}, "
            "where the minima are not certified or the informed player does not beat a coin."
        )
    short = by_run.groupby("solver_label")["played"].agg(["sum", "size"]).query("sum < size")
    if len(short):
        whose = (f"{solver} on {done} of {every}" for solver, done, every in short.itertuples())
        yield (
            "A run that failed, ended early or is missing counts 0 in the online score. These "
            f"played every round on only some instances: {listed(whose)}."
        )
    lacking = [
        f"{_TRIVIAL[place]} for the {CLASSES[place].name}"
        for place, alike in scores.dropna(subset="score").groupby("cost_class")["solver_label"]
        if place in _TRIVIAL and study.trivial.isdisjoint(alike)
    ]
    if lacking:
        yield f"To see whether a score is worth anything, run a trivial entry: {listed(lacking)}."


def _left_out(study: Study) -> Iterator[str]:
    for price in study.other_prices:
        yield (
            f"Runs whose costs are in {price} are never ranked with these. They have a page of "
            f"their own, “Costs in {price}”."
        )
    kept = [f"{k} of the {counted(n, side)}" for side, (k, n) in study.counts.items() if k < n]
    if kept:
        yield (
            f"This page keeps only {listed(kept)}. Places, ratios, scores and tests are worked "
            "out among those."
        )
    if study.damaged:
        yield f"Skipped: {counted(len(study.damaged), 'damaged file')}, named under Failures."
    if study.superseded:
        yield f"Left out: {counted(study.superseded, 'run')} of older versions of the code."
    if study.repeated:
        yield f"Left out: {counted(study.repeated, 'run')} with the settings and seed of another."


def _mixed(runs: pd.DataFrame) -> Iterator[str]:
    settings = run_settings(runs)
    if any(VERSION in found for found in settings):
        yield (
            "These runs come from several versions of the code. They are kept apart and labelled "
            "code=…; with --latest the report keeps only the newest version of each config."
        )
    if (machines := runs["machine"][~shipped(runs)].nunique()) > 1:
        yield (
            f"These runs were timed on {machines} different machines, so their seconds are not "
            "comparable. Queries and iterations are."
        )
    tuned = set()
    for solver, rows in runs.groupby("solver_label", sort=False).indices.items():
        kinds = {id(settings[row]): settings[row] for row in rows}.values()
        for key in {key for found in kinds for key in found}:
            ours = not is_problem_side(key) and not key.startswith("budget.") and key != VERSION
            if ours and len({found.get(key) for found in kinds}) > 1:
                tuned.add(f"{key} of {solver}")
    if tuned:
        yield f"Set differently from one problem to another: {listed(sorted(tuned))}."


def _unsolved(runs: pd.DataFrame) -> Iterator[str]:
    ok = runs["status"] == "ok"
    if not ok.all():
        yield (
            f"{(~ok).sum():,} of {counted(len(runs), 'run')} failed or timed out. Such runs count "
            "as unsolved, with infinite gap or regret, in every ranking and average."
        )
    if len(rows := runs[ok & ~runs["certified"]]):
        yield (
            f"No optimum was certified for {counted(len(rows), 'finished run')}, on "
            f"{listed(rows['problem_label'])}. Such runs have no gap and count as unsolved."
        )


def _unfair_times(runs: pd.DataFrame) -> Iterator[str]:
    if not (turns := took_turns(runs)).all():
        yield (
            f"The solvers did not take turns on {listed(turns.index[~turns])}, so a change in the "
            "machine's load may pass for a difference between them. Run them in one command, "
            "with take_turns=true and several seeds."
        )
    excused = runs.groupby("solver_label")["off_clock_seconds"].mean()
    if whose := [f"{solver} for {duration(s)} a run" for solver, s in excused.items() if s]:
        yield f"These stopped their own clocks, and that time is left out: {listed(whose)}."


def _unmeasured(runs: pd.DataFrame) -> Iterator[str]:
    if len(rows := runs[runs["extension"] != "exact"]):
        yield (
            "Queries do not measure the work done on an approximate extension, so these stay out "
            f"of rankings and profiles by queries: {listed(rows['solver_label'])}. "
            "--cost seconds ranks them by time."
        )


def _unequal(runs: pd.DataFrame) -> Iterator[str]:
    if len(rows := runs[~runs["given"].isin(("", GIVEN_FUNCTION))]):
        told = listed(rows["solver_label"] + " had " + rows["given"])
        yield f"Solvers marked † were told something in advance: {told}."
    if len(rows := runs[runs["given"].str.contains(GIVEN_FUNCTION)]):
        yield (
            "The extensions marked † could read the function without queries, so only their time "
            f"says what they cost: {listed(rows['extension'])}."
        )
    budgets = [
        repr(sorted(item for item in found.items() if item[0].startswith("budget.")))
        for found in run_settings(runs)
    ]
    kinds = runs.assign(budget=budgets).groupby("problem_label", sort=False)["budget"].nunique()
    if (kinds > 1).any():
        yield f"Solvers had different budgets on {listed(kinds.index[kinds > 1])}."
    played = runs[runs["online"] & (runs["status"] == "ok")]
    kinds = played.groupby("problem_label", sort=False)["iterations"].nunique()
    if (kinds > 1).any():
        yield (
            f"Runs ended after different numbers of rounds on {listed(kinds.index[kinds > 1])}. "
            "Their regrets are compared at the last round that all of them recorded."
        )
    seeds = runs.groupby(VARIANT, sort=False)["seed"].agg(frozenset)
    kinds = seeds.groupby("problem_label", sort=False).nunique()
    if (kinds > 1).any():
        yield (
            f"Solvers ran on different seeds on {listed(kinds.index[kinds > 1])}. Averages use "
            "each solver's own seeds; tests and profiles use the shared ones."
        )
    if (fewest := min(map(len, seeds), default=_ENOUGH_SEEDS)) < _ENOUGH_SEEDS:
        yield (
            f"Some results rest on only {counted(fewest, 'seed')}. Intervals need {MIN_SEEDS} "
            f"seeds, and are too narrow with fewer than about {_ENOUGH_SEEDS}."
        )
