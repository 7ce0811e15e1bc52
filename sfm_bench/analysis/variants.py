"""Names for the variants of problems and solvers, made from the settings that differ.

Every setting belongs to one side of a comparison. The problem's side is what solvers must share
to be compared: the problem's options and files, the noise, the meaning of a target and, online,
the horizon. Everything else, offline budgets and the code's version included, is the solver's.
"""

import json
import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from sfm_bench.store.versions import UNSET, scorings, stored_settings

Settings = dict[str, str]

VARIANT = ["problem_label", "solver_label"]
HORIZON = "rounds"  # the key that stands for budget.iterations in an online run
VERSION = "code"
SCORING = "scoring"  # a setting of noisy offline runs only, whose targets it decides
_DIGEST = ".sha256"
_DIGITS = 8
_PROBLEM_SIDE = {"noise", "noise_kind", "instance_seed", "shuffle", "relative_targets", "price"}
_PROBLEM_SIDE |= {HORIZON, SCORING}
_TRAITS = {"problem.name", "problem.online", "solver.name", "solver.online", "solver.needs_sets"}
_ALWAYS_SHOWN = {"problem.path", "noise", "noise_kind", "repeats", "extension", VERSION}
_KIND = "problem.kind"
_OF_A_KIND = {"problem.directed", "problem.narrow"}  # details of how one kind of graph is drawn
_UNSAID = {("noise", "0"), ("extension", "exact"), ("draw", "0")}
_UNSAID |= {(key, str(UNSET[key])) for key in ("noise_kind", "repeats", "price")}


def label_variants(runs: pd.DataFrame, ignore: Collection[str] = ()) -> pd.DataFrame:
    """A copy of `runs` with the columns `problem_label` and `solver_label`.

    A problem's label shows the settings that differ among problems of its name. A solver's shows
    those that differ among its runs on any one problem, so a solver tuned for each problem keeps
    one label. Keys in `ignore` are left out, which names a family such as "logdet at any n".
    """
    problems, solvers = runs["problem"].tolist(), runs["solver"].tolist()
    kinds: dict[tuple[str, str, int], int] = {}  # runs differ mostly by seed: label one of a kind
    found = run_settings(runs)
    keys = zip(problems, solvers, map(id, found), strict=True)
    firsts = [kinds.setdefault(key, row) for row, key in enumerate(keys)]
    rows, kind = np.unique(np.array(firsts, int), return_inverse=True)
    problems, solvers = [problems[row] for row in rows], [solvers[row] for row in rows]
    ours = [{k: v for k, v in found[row].items() if is_problem_side(k)} for row in rows]
    theirs = [{k: v for k, v in found[row].items() if not is_problem_side(k)} for row in rows]
    variants = _labels(problems, ours, problems, ())
    return runs.assign(
        problem_label=pd.array(_labels(problems, ours, problems, ignore), dtype=str)[kind],
        solver_label=pd.array(_labels(solvers, theirs, variants, ignore), dtype=str)[kind],
    )


def mark_given(runs: pd.DataFrame) -> pd.DataFrame:
    """Labelled runs, with a dagger on the variants that were told something in advance."""
    told = (runs["given"] != "").groupby([runs[key] for key in VARIANT]).transform("any")
    return runs.assign(solver_label=runs["solver_label"].mask(told, runs["solver_label"] + " †"))


def shipped(runs: pd.DataFrame) -> pd.Series:
    """Which runs are the reference results of a suite, and not the user's own."""
    return runs["reference"].eq(True) if "reference" in runs else pd.Series(False, runs.index)


def run_settings(runs: pd.DataFrame) -> list[Settings]:
    """For each run, its settings as text by dotted key, to read only. Unset ones are absent."""
    columns = (runs[name].tolist() for name in ("config", "inputs", "online"))
    sources = zip(*columns, _versions(runs), scorings(runs).tolist(), strict=True)
    return [_parse(*source) for source in sources]


def is_problem_side(key: str) -> bool:
    """Whether runs that differ in this setting are runs on different problems."""
    return key.startswith("problem.") or key in _PROBLEM_SIDE


def natural_key(text: str) -> list[tuple[float, str]]:
    """A sort key that puts n=20 before n=100, and mu=1e-05 before mu=0.001."""
    parts = re.split(r"(\d+(?:\.\d+)?(?:e[-+]?\d+)?)", text)
    return [(float(part), "") if i % 2 else (0.0, part) for i, part in enumerate(parts)]


def _versions(runs: pd.DataFrame) -> list[str]:
    """A short digest for each run that is part of a mix of versions, and "" for the others."""
    own = runs[~shipped(runs)]
    edited = own.groupby(["config", "inputs", "package_code"])["code"].transform("nunique") > 1
    mixed = own["package_code"].nunique() > 1
    digests = own["code"].where(edited, own["package_code"] if mixed else "").str[:_DIGITS]
    versions: list[str] = digests.reindex(runs.index, fill_value="").tolist()
    return versions


@lru_cache(maxsize=4096)
def _parse(config: str, inputs: str, online: bool, version: str, scoring: int) -> Settings:
    renamed = {"extension.name": "extension", **({"budget.iterations": HORIZON} if online else {})}
    found = {
        renamed.get(key, key): _text(value)
        for key, value in stored_settings(config).items()
        if value is not None
    }
    found |= {key + _DIGEST: digest[:_DIGITS] for key, digest in json.loads(inputs).items()}
    if found.get("noise", "0") != "0" and not online:
        found[SCORING] = str(scoring)
    if version:
        found[VERSION] = version
    return {key: value for key, value in found.items() if key not in _TRAITS}


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{','.join(map(_text, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return str(value)


def _labels(
    names: Sequence[str],
    settings: Sequence[Settings],
    scopes: Sequence[Hashable],
    ignore: Collection[str],
) -> list[str]:
    """Each name with the settings that differ among its rows within some one scope."""
    rows = [tuple(sorted(s.items())) for s in settings]
    groups = defaultdict(set)
    for name, scope, row in zip(names, scopes, rows, strict=True):
        groups[name, scope].add(row)
    shown: defaultdict[str, set[str]] = defaultdict(lambda: set(_ALWAYS_SHOWN))
    for (name, _), group in groups.items():
        shown[name] |= _differing([dict(row) for row in group], ignore)

    def label(name: str, row: tuple[tuple[str, str], ...]) -> str:
        parts = [
            f"{re.sub(r'^(problem|solver)[.]', '', key)}={value}"
            for key, value in row
            if key in shown[name] and key not in ignore and (key, value) not in _UNSAID
        ]
        return f"{name} ({', '.join(parts)})" if parts else name

    labels = {pair: label(*pair) for pair in set(zip(names, rows, strict=True))}
    return [labels[pair] for pair in zip(names, rows, strict=True)]


def _differing(group: Sequence[Settings], ignore: Collection[str]) -> set[str]:
    """The keys that tell a group apart, less those that only repeat what a name or kind says."""

    def count(*keys: str) -> int:
        return len({tuple(settings.get(key) for key in keys) for settings in group})

    def implied(key: str) -> bool:
        if key == SCORING:
            return len({settings[key] for settings in group if key in settings}) == 1
        if key.endswith(_DIGEST):
            owner = key.removesuffix(_DIGEST)
        elif key.startswith("extension."):
            owner = "extension"
        elif key in _OF_A_KIND and _KIND not in ignore:
            owner = _KIND
        else:
            return False
        return count(owner, key) == count(owner)

    return {key for key in set().union(*group) if count(key) > 1 and not implied(key)}
