"""The same run in another version of the code.

A run's ID covers the code, so across versions a run is known by its config. Two configs mean the
same if, once both are `upgraded`, they agree on every key that both have. Equal configs may still
have built different functions, which `same_instance` detects, or have been scored by different
rules, which the column `scoring` records.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import yaml

from sfm_bench import catalogue
from sfm_bench.digests import digest
from sfm_bench.store.schema import EXACT, PAID_ROUNDING

# What a run did if its config lacks one of these keys.
UNSET: dict[str, Any] = {
    "shuffle": False,
    "noise_kind": "additive",
    "repeats": 1,
    "price": "queries",
}
# The values of the column `scoring`. They differ in what meets a target under noise: the best
# level set of the solver's point, the extension at that point, or the solver's answer.
BY_LEVEL_SET, BY_EXTENSION, BY_ANSWER = 1, 2, 3
_OUTCOME = ("n", "optimum", "iterations", "queries", "value", "extension_value", "dynamic_regret")
_DIMACS = "sfm_bench.problems.cuts.dimacs"
_CLUSTERING = "sfm_bench.problems.clustering.clustering"


def upgraded(config: Mapping[str, Any]) -> dict[str, Any]:
    """A stored config with today's keys. An option that a built-in has gained takes its default."""
    found = UNSET | dict(config)
    problem = found.get("problem", {})
    from_table = problem.get("_target_") == _CLUSTERING and problem.get("path") is not None
    if from_table and "standardise" not in problem:  # the first release ignored these for a table
        found["problem"] = problem | {"n": None, "labelled": None}
    if problem.get("_target_") == _DIMACS and "ends" not in problem and problem.get("directed"):
        found["problem"] = problem | {"directed": None}  # true was the default, as null is today
    for group in found.keys() & {"problem", "solver", "extension"}:
        defaults = _defaults(group, found[group].get("name"))
        if defaults.get("_target_") == found[group].get("_target_"):
            found[group] = defaults | found[group]
    return found


def is_built_in(group: str, name: str, target: str | None) -> bool:
    """Whether a config is the built-in one of its name. A user's file may take that name too."""
    ours = _defaults(group, name).get("_target_")
    return ours is not None and target in (ours, None)


def is_namesake(group: str, name: str, target: str | None) -> bool:
    """Whether a config has a built-in's name and another target."""
    return bool(_defaults(group, name)) and not is_built_in(group, name, target)


@cache
def _defaults(group: str, name: str | None) -> dict[str, Any]:
    """The options in a built-in's file, apart from those that refer to other keys."""
    if (path := _built_in_files(group).get(name or "")) is None:
        return {}
    options = yaml.safe_load(path.read_bytes())
    return {key: value for key, value in options.items() if "${" not in str(value)}


_built_in_files = cache(catalogue.choices)


def leaves(tree: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A config's values by dotted key. Lists become tuples, by which one can group."""
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, _hashable(value)


def _hashable(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_hashable, value))
    return json.dumps(value) if isinstance(value, dict) else value


@cache
def stored_settings(config: str) -> Mapping[str, Any]:
    """The `leaves` of the column `config`, `upgraded`."""
    return dict(leaves(upgraded(json.loads(config))))


@cache
def extension_of(config: str) -> str:
    """The name of a run's extension, with its target if that is a namesake of a built-in one."""
    node = json.loads(config).get("extension", {})
    name, target = node.get("name", "exact"), node.get("_target_")
    return f"{name} [{target}]" if is_namesake("extension", name, target) else name


def agree(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """Whether two `stored_settings`, or parts of them, are equal on the keys that both have."""
    return all(one[key] == other[key] for key in one.keys() & other.keys())


def same_instance(one: Any, other: Any) -> Any:
    """Whether two runs, or two aligned frames of runs, have one size and one minimum.

    A minimum that was not certified differs from none.
    """
    size = np.fmax(np.abs(one.optimum), np.nan_to_num(np.fmin(one.scale, other.scale), nan=1.0))
    return (one.n == other.n) & ~(np.abs(one.optimum - other.optimum) > 1e-5 * size)


def without_remade(runs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Of the runs that several commands have made, the last command's.

    If one came out differently then, something that the job depends on had changed. What is left
    of the earlier commands gets another `code`, so that it is never pooled with the new runs.
    """
    last: dict[str, dict[str, Any]] = {}
    changes = {}  # for each version of a job, the last command that got another outcome
    for run in sorted(runs, key=lambda run: run["command_id"]):
        if (old := last.get(run["run_id"])) and _differ(old, run):
            changes[_version(run)] = run["command_id"]
        last[run["run_id"]] = run
    for run in last.values():
        if changes and run["command_id"] < changes.get(_version(run), ""):
            run["code"] = digest(run["code"], run["command_id"])
    return list(last.values())


def keep_apart(stores: Sequence[list[dict[str, Any]]]) -> None:
    """No store replaces another's results. Where they differ, the older become another version."""
    every = sorted((run for runs in stores for run in runs), key=lambda run: run["command_id"])
    newest = {run["run_id"]: run.copy() for run in every}
    for runs in stores:
        pairs = ((run, newest[run["run_id"]]) for run in runs)
        older = {
            _version(a): a["command_id"]
            for a, b in pairs
            if a["command_id"] < b["command_id"] and _differ(a, b)
        }
        for run in runs if older else ():
            if (command := older.get(_version(run))) is not None:
                run["code"], run["run_id"] = (
                    digest(run[key], command) for key in ("code", "run_id")
                )


def data_of(config: str, inputs: str) -> tuple[dict[str, Any], dict[str, str]]:
    """A problem's settings other than the names of its files, and those files' digests."""
    files = {key: sha for key, sha in json.loads(inputs).items() if key.startswith("problem.")}

    def unnamed(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {k: unnamed(f"{key}.{k}", v) for k, v in value.items()}
        if isinstance(value, list):
            return [unnamed(f"{key}.{i}", v) for i, v in enumerate(value)]
        return None if key in files else value

    return unnamed("problem", upgraded(json.loads(config)).get("problem", {})), files


def spell_data_alike(runs: list[dict[str, Any]]) -> None:
    """The same data under several names is one problem, unless the names changed the function."""
    problem_of, groups = cache(lambda *texts: digest(data_of(*texts))), defaultdict(list)
    for run in runs:
        if '"problem.' in run.get("inputs", ""):
            seed = json.loads(run["config"]).get("instance_seed")
            groups[problem_of(run["config"], run["inputs"]), seed].append(run)
    for group in groups.values():
        nodes = {text: json.loads(text)["problem"] for text in {run["config"] for run in group}}
        first = min(group, key=lambda run: json.dumps(nodes[run["config"]]))
        model, seen = nodes[first["config"]], defaultdict(set)
        for run in (run for run in group if run.get("certified")):
            instance = run["seed"], run["iterations"] if run.get("online") else 0
            seen[instance].add((run["n"], f"{run['optimum']:.6g}"))
        if all(len(found) == 1 for found in seen.values()):
            for run in (run for run in group if nodes[run["config"]] != model):
                old, files = json.loads(run["config"]), data_of(run["config"], run["inputs"])[1]
                names = {
                    key: model[key] for key in {name.split(".")[1] for name in files} & {*model}
                }
                run["config"] = json.dumps(old | {"problem": old["problem"] | names})
                run["problem_id"] = first.get("problem_id", "")


def _version(run: Mapping[str, Any]) -> tuple[str, ...]:
    return run["config"], run["inputs"], run["code"]


def _differ(*runs: Mapping[str, Any]) -> bool:
    """Runs that failed, or that the clock ended, show nothing."""
    whole = (run for run in runs if run["status"] == "ok" and run["stop"] != "seconds")
    return len({json.dumps([run.get(name) for name in _OUTCOME]) for run in whole}) > 1


def split_by_reads(runs: list[dict[str, Any]]) -> list[str]:
    """Give runs another `code` where they found other content in the same file or program.

    This is for the runs of version 0.2, whose `code` leaves out their `reads`. Those that merely
    loaded different files, as two seeds may, stay one version. Returns the IDs of the runs that no
    newer finished run of their version has replaced.
    """
    versions: dict[str, list[tuple[str, dict[str, str]]]] = {}
    latest: dict[tuple[str, str, str], list[str]] = {}
    for run in sorted(runs, key=lambda run: run.get("created", "")):
        if reads := _by_every_name(json.loads(run.get("reads", "{}"))):
            known = versions.setdefault(run.get("code", ""), [])
            fitting = [v for v in known if all(v[1].get(k, sha) == sha for k, sha in reads.items())]
            if not fitting:
                fitting = [(digest(run["code"], reads) if known else run.get("code", ""), {})]
                known += fitting
            run["code"] = fitting[-1][0]
            fitting[-1][1].update(reads)
        same = run["run_id"].partition("-")[0], run.get("inputs", ""), run.get("code", "")
        earlier = [] if run["status"] == "ok" else latest.get(same, [])
        latest[same] = [*earlier, run["run_id"]]
    return [run_id for ids in latest.values() for run_id in ids]


def _by_every_name(reads: Mapping[str, str]) -> dict[str, str]:
    """The files that a run surely read, with their other names, which are marked with a tilde."""
    certain = {value for value in reads.values() if value != "unknown" and value[0] != "~"}
    hashes = {name: value.removeprefix("~") for name, value in reads.items()}
    return {name: sha for name, sha in hashes.items() if sha in certain}


def scorings(runs: pd.DataFrame) -> pd.Series:
    """The rules by which each run was scored. The first two releases did not store them."""
    stored = runs["scoring"] if "scoring" in runs else pd.Series(0, runs.index)
    return stored.where(stored > 0, runs["config"].map(_first_scorings)).astype(int)


def rounded_for_free(runs: pd.DataFrame) -> pd.Series:
    """The approximate runs of earlier releases, whose costs leave out the chain that rounds."""
    targets = runs["config"].map(lambda config: stored_settings(config).get("extension._target_"))
    approximate = (runs["extension"] != "exact") & (targets != EXACT)
    return approximate & (runs["noise"] == 0) & ~runs["online"] & (scorings(runs) < PAID_ROUNDING)


@cache
def _first_scorings(config: str) -> int:
    return BY_EXTENSION if "shuffle" in json.loads(config) else BY_LEVEL_SET
