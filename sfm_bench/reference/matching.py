"""Joining a user's runs to the shipped or packed ones that had the very same tasks and seeds.

A run is of a suite's task if it has the task's problem, rules and instance. Its problem may have
another name, as `benchmark` allows, and `store.versions` lets another version have made it.
A pack is matched to the suites in the same way. Without them, the first pack stands for a suite.
"""

import json
import math
from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sfm_bench.digests import digest
from sfm_bench.errors import InputError
from sfm_bench.reference import archive
from sfm_bench.reference.suites import FIRST_STREAMS, SUITES
from sfm_bench.reference.tasks import rules, task_keys
from sfm_bench.runs.instances import same_task
from sfm_bench.store.results import Results, with_settings
from sfm_bench.store.versions import BY_ANSWER, UNSET, agree, data_of, same_instance, upgraded
from sfm_bench.wording import listed

_PLACE = ["suite", "task", "seed"]


class Known(NamedTuple):
    """One seed of one task of a suite."""

    suite: str
    task: str
    seed: int
    config: dict[str, Any]  # upgraded
    fingerprint: str
    n: int
    optimum: float
    scale: float
    problem: dict[str, Any]
    data: str


def with_reference(results: Results, packs: Sequence[Results] = (), suites: bool = True) -> Results:
    """The runs that a suite holds, and the shipped runs of those tasks and seeds.

    An online suite brings all of its streams, on the seeds up to the last that was run.
    Other runs are left out, and `notes` says why. If that leaves none, it is an InputError. The
    runs gain their `suite` and `task`, its budget `suite_chains`, and the suite's whole number of
    tasks and seeds, `suite_instances`. With `packs`, only what each of those holds too is kept.
    """
    known = _shipped() if suites else _known_in(packs[0].runs)
    own, left_out = _rankable(results.runs, known)
    entered = [_rankable(pack.runs, known) for pack in packs]
    for pack, (theirs, _) in zip(packs, entered, strict=True):
        if not (met := _met(own, theirs)).all():
            left_out[f"{_title(pack.runs['pack'][0])} lacks the problem or the seed"] = (~met).sum()
        own = own[met]
    why = _reasons(left_out)
    if own.empty and packs:
        raise InputError(
            f"none of these runs can be ranked against {listed(p.runs['pack'][0] for p in packs)}: "
            f"{why}. Run your solver with the settings of: {packs[0].runs['command'][0]:.300}"
        )
    if own.empty:
        names = (name for name, suite in SUITES.items() if not suite.timed)
        raise InputError(
            f"none of these runs can be ranked against the reference: {why}. Run a suite as it "
            f"is, with experiment=NAME solver=YOURS; the suites are {', '.join(names)}"
        )
    places = pd.DataFrame([one[:3] for one in known], columns=_PLACE)
    shipped = {name: archive.load_reference(name) for name in sorted(set(own["suite"])) if suites}
    notes = [
        _coverage(name, mine, places[places["suite"] == name])
        for name, mine in own.groupby("suite")
    ]
    parts = [archive.as_shipped(archive.restricted(results, own))]  # or a twin would look better
    for pack, (theirs, unranked) in zip(packs, entered, strict=True):
        parts.append(archive.restricted(pack, theirs[_met(theirs, own)].assign(command="")))
        name = pack.runs["pack"][0]
        notes.append(f"The runs of {name} are as their author packed them: a replay checks them.")
        notes += [f"Runs of {name} left out: {_reasons(unranked)}."] if unranked else []
    if why:
        notes.append(f"Runs left out of the ranking: {why}.")
    if redrawn := sum(bool(json.loads(text).get("draw")) for text in own["config"]):
        notes.append(
            f"Some runs ({redrawn:,}) have another `draw` than the suite's. If it was chosen from "
            "several, their solver looks better than it is."
        )
    if short := own["smaller_budget"].sum():
        notes.append(
            f"Runs that ended on a smaller budget than the suite's ({short:,}) are charged its "
            "whole budget for what they missed, so their solver may be better than it looks."
        )
    pooled = own[~own["online"] & suites].groupby("price")["suite"].unique()  # in one score
    everywhere = {
        price: set.intersection(*(set(_entrants(shipped[name].runs)) for name in names))
        for price, names in pooled.items()
    }
    if any(len(names) > 1 for names in pooled):
        notes.append(
            "The score pools several suites, so variants that only some of them ship are left out. "
            "Give each suite a store of its own to see them."
        )
    for part in shipped.values():
        common = everywhere.get(part.runs["price"].iloc[0], set())
        theirs = part.runs[part.runs["online"] | _entrants(part.runs).isin(common)]
        if part.runs["online"].all():  # so a stream or an earlier seed that was left out counts 0
            last = own["seed"][own["suite"] == part.runs["suite"].iloc[0]].max()
            theirs = theirs[theirs["seed"] <= last].assign(suite_chains=0)
        else:
            theirs = theirs.merge(own[[*_PLACE, "suite_chains"]].drop_duplicates())
        taken = theirs["solver"].isin(own["solver"])
        theirs["solver"] = theirs["solver"].mask(taken, theirs["solver"] + " [reference]")
        parts.append(archive.restricted(part, theirs))
    runs, traces, hits = (
        pd.concat([getattr(part, name) for part in parts], ignore_index=True)
        for name in ("runs", "traces", "hits")
    )
    joined = Results(runs, traces, hits, results.damaged, (*results.notes, *notes))
    sizes = places["suite"].value_counts()
    runs = _spelt_alike(runs).assign(suite_instances=runs["suite"].map(sizes))
    return archive.restricted(joined, runs)


def _reasons(left_out: Counter[str]) -> str:
    return "; ".join(f"{count:,} where {reason}" for reason, count in left_out.most_common())


def _met(runs: pd.DataFrame, others: pd.DataFrame) -> pd.Series:
    """Which runs have a partner. Online, the seed is enough, since a missing stream counts 0."""
    if runs.empty or others.empty:
        return pd.Series(False, runs.index)
    last = runs["suite"].map(others[others["online"]].groupby("suite")["seed"].max())
    places, theirs = (pd.MultiIndex.from_frame(frame[_PLACE]) for frame in (runs, others))
    return (runs["seed"] <= last).where(runs["online"], places.isin(theirs))


def _title(name: str) -> str:
    return f"the {name} suite" if name in SUITES else f"the pack {name}"


def can_be_ranked(runs: pd.DataFrame) -> bool:
    """Whether `with_reference` would keep any of these runs."""
    return any(isinstance(verdict, Known) for verdict in _recognise(runs, _shipped()))


def _rankable(runs: pd.DataFrame, tasks: list[Known]) -> tuple[pd.DataFrame, Counter[str]]:
    """The runs of a suite, on the seeds that all of a task's solvers have; and why others are not.

    `smaller_budget` marks those that ended on a smaller budget than the suite's.
    """
    verdicts = _recognise(runs, tasks)
    left_out = Counter(verdict for verdict in verdicts if isinstance(verdict, str))
    found = {i: known for i, known in enumerate(verdicts) if isinstance(known, Known)}
    own = runs.iloc[list(found)].reset_index(drop=True)
    if own.empty:
        return own, left_out
    own[["suite", "task"]] = [known[:2] for known in found.values()]
    own["suite_chains"] = [known.config["budget"]["chains"] or 0 for known in found.values()]
    other = [
        json.loads(text)["budget"] != known.config["budget"]
        for text, known in zip(own["config"], found.values(), strict=True)
    ]
    cut_off = own["stop"].isin(("queries", "iterations", "seconds"))
    own["smaller_budget"] = cut_off & np.array(other)
    version = own["config"] + own["code"]
    solvers = version.groupby(own["task"]).transform("nunique")
    paired = version.groupby([own["task"], own["seed"]]).transform("nunique") == solvers
    paired |= own["online"]  # there a missing run counts 0
    if not paired.all():
        left_out["another of your solvers, settings or versions lacks the seed"] = (~paired).sum()
    return own[paired].reset_index(drop=True), left_out


def _entrants(runs: pd.DataFrame) -> pd.Series:
    """Each shipped run's solver with its settings, as text."""
    texts = {text: json.dumps(json.loads(text)["solver"]) for text in set(runs["config"])}
    return runs["config"].map(texts) + runs["repeats"].astype(str)


def _coverage(name: str, mine: pd.DataFrame, shipped: pd.DataFrame) -> str:
    problems, seeds = (
        f"{mine[key].nunique()} of its {shipped[key].nunique()}" for key in ("task", "seed")
    )
    whole = len(mine.drop_duplicates(_PLACE)) == len(shipped.drop_duplicates(_PLACE))
    part = " The figures are for that part alone, and not for the suite."
    if mine["online"].all():
        part = " The score is over all of its streams, and its seeds up to your last."
    whose = f"the shipped results of {SUITES[name]}" if name in SUITES else _title(name)
    return (
        f"Ranked against {whose}, on {problems} problems and {seeds} seeds.{'' if whole else part}"
    )


def _spelt_alike(runs: pd.DataFrame) -> pd.DataFrame:
    """Each task's runs with the problem's name and config of its first, so they get one label."""
    first = runs.groupby(["suite", "task"])[["config", "problem", "problem_id"]].transform("first")

    @cache
    def respelt(text: str, model: str) -> str:
        return json.dumps(json.loads(text) | {"problem": json.loads(model)["problem"]})

    runs = runs.assign(
        config=list(map(respelt, runs["config"], first["config"])),
        problem=first["problem"],
        problem_id=first["problem_id"],
    )
    return with_settings(runs).join(runs.filter(["suite", "task", "suite_chains", "pack"]))


@cache
def _config(text: str) -> dict[str, Any]:
    return upgraded(json.loads(text))


@cache
def _problem(config: str, inputs: str, sources: str) -> tuple[dict[str, Any], str]:
    """A problem's settings, and a digest of what must be the very same: its data and own code."""
    settings, files = data_of(config, inputs)
    settings.pop("name", None)
    code = json.loads(sources or "{}").get("problem")
    return settings, digest(files, code, settings if code else None)


def _known(suite: str, runs: pd.DataFrame) -> list[Known]:
    return [
        Known(
            *(suite, row.task, row.seed, _config(row.config), row.fingerprint),
            *(row.n, row.optimum, row.scale),
            *_problem(row.config, row.inputs, getattr(row, "sources", "")),
        )
        for row in runs.drop_duplicates(["task", "seed"]).itertuples()
    ]


@cache
def _shipped() -> list[Known]:
    untimed = (suite for suite in SUITES.values() if not suite.timed)
    return [one for suite in untimed for one in _known(suite.name, archive.table(suite, "runs"))]


def _known_in(runs: pd.DataFrame) -> list[Known]:
    """A pack's tasks, each with the budget that most of its runs have."""
    name, runs = runs["pack"][0], runs[runs["n"] > 0]
    described = list(zip(runs["config"], runs["inputs"], runs["sources"], strict=True))
    tasks = {row: digest(_problem(*row), rules(_config(row[0])))[:10] for row in set(described)}
    runs = runs.assign(task=[tasks[row] for row in described])
    budgets = runs["config"].map(lambda text: json.dumps(_config(text)["budget"]))
    counts = runs.groupby(["task", budgets])["seed"].transform("size")
    return _known(name, runs.loc[counts.sort_values(ascending=False, kind="stable").index])


def _recognise(runs: pd.DataFrame, known: list[Known]) -> list[Known | str]:
    """For each run, its place among the known ones or the reason why it has none."""

    @cache
    def candidates(text: str, inputs: str, sources: str) -> list[Known] | str:
        problem, data = _problem(text, inputs, sources)
        if alike := [one for one in known if agree(problem, one.problem)]:
            other = f"the problem's data or code is not that of {_title(alike[0].suite)}"
            return [one for one in alike if one.data == data] or other
        if known and known[0].suite not in SUITES:
            return f"the problem is not in {_title(known[0].suite)}"
        if (problem.get("_target_"), problem.get("n")) in FIRST_STREAMS.items():
            return (
                f"the stream is from version 1 of the online suite, and {SUITES['online']} has "
                "other streams and a new score, so experiment=online must be run again"
            )
        return "the problem is in no suite"

    found = ((run, candidates(run.config, run.inputs, run.sources)) for run in runs.itertuples())
    verdicts = [own if isinstance(own, str) else _verdict(run, own) for run, own in found]
    # A run that failed before its instance was built still counts, with its neighbours' task.
    keys = list(task_keys(runs))
    tasks = {key: v.task for key, v in zip(keys, verdicts, strict=True) if isinstance(v, Known)}
    for i, run in enumerate(runs.itertuples()):
        if run.status != "ok" and not run.fingerprint and keys[i] in tasks:
            same = (k for k in known if (k.task, k.seed) == (tasks[keys[i]], run.seed))
            verdicts[i] = next(same, verdicts[i])
    return verdicts


def _verdict(run: Any, known: list[Known]) -> Known | str:
    config = _config(run.config)
    tasks = {one.task: one for one in known}.values()
    task = min(tasks, key=lambda one: len(_differences(config, one.config, run.n)))
    title, version = _title(task.suite), SUITES.get(task.suite, task.suite)
    if keys := _differences(config, task.config, run.n):
        return f"{title} has {' and '.join(keys)}"
    if run.noise and run.scoring < BY_ANSWER:
        return (
            f"an earlier version scored the run by its point, and {version} scores its "
            "answer, so the run must be made again"
        )
    seeds = {one.seed: one for one in known if one.task == task.task}
    if run.seed not in seeds:
        return f"the seed is beyond {title}'s, which are {min(seeds)} to {max(seeds)}"
    if seeds[run.seed].fingerprint and not run.fingerprint:
        return "no fingerprint was stored, so the run must be made again"
    if not _same_instance(run, seeds[run.seed]):
        return f"the instance's fingerprint is not that of {version}"
    return seeds[run.seed]


def _same_instance(run: Any, known: Known) -> bool:
    """A few values may hide a change behind a large penalty, so minimum and scale count too."""
    moved = not same_instance(run, known) or abs(run.scale - known.scale) > 1e-5 * known.scale
    alike = same_task(run.fingerprint, known.fingerprint) if known.fingerprint else run.n == known.n
    return (run.online or not moved) and alike  # the user's problem has no fingerprint


def _differences(config: dict[str, Any], theirs: dict[str, Any], n: int) -> list[str]:
    """The suite's settings that a run has not kept.

    A run may have a smaller budget only where that cannot help it. Under noise or at the price of
    evaluations, one that stops early cannot leave its targets again, and on a stream it has less
    regret.
    """
    ours, budget, chains = rules(config), config["budget"], theirs["budget"]["chains"]
    wrong = {key: value for key, value in rules(theirs).items() if ours.get(key) != value}
    limits = [key for key, limit in theirs["budget"].items() if limit]
    if theirs["noise"] or theirs["price"] != UNSET["price"] or limits != ["chains"]:
        wrong |= {f"budget.{k}": v for k, v in theirs["budget"].items() if budget[k] != v}
    elif min(budget["queries"] or math.inf, (budget["chains"] or math.inf) * n) > chains * n:
        wrong["budget.chains"] = chains
    return [f"{key}={v if isinstance(v, str) else json.dumps(v)}" for key, v in wrong.items()]
