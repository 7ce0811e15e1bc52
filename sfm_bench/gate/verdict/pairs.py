"""Which run of NEW answers to which run of BASE.

A pair shares its problem with all of that problem's settings, its price, its seed, its solver's
name, its extension and its budget. A user's solver is never paired with a built-in one of its name.
The solver's other settings count only where a store itself holds several values of them: a sweep
over μ is compared value by value, and a changed default is compared with the old one. Configs are
read as `store.versions` upgrades them, and an option that only one side's problem has is ignored.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from sfm_bench.analysis.selection import newest_versions, without_repeats
from sfm_bench.analysis.variants import (
    SCORING,
    VARIANT,
    VERSION,
    Settings,
    is_problem_side,
    label_variants,
    run_settings,
)
from sfm_bench.store.versions import is_built_in, same_instance, scorings

# The columns of a run that the gate reads, besides its config, its hits, its curve and its clock.
OUTCOME = [
    *("problem", "solver", "extension", "seed", "n", "online", "status", "error", "stop"),
    *("certified", "optimum", "scale", "queries", "value", "gap", "rounded_gap"),
    *("static_regret", "dynamic_regret", "scoring"),
]
_Key = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Match:
    """One solver on one problem: its runs in each store, indexed by seed. One side may be empty."""

    problem: str
    solver: str
    base: pd.DataFrame
    new: pd.DataFrame
    changes: tuple[str, ...]  # the settings that differ between the sides

    @cached_property
    def other_instances(self) -> pd.Index:
        """Seeds on which the same settings built another function, as after a generator's edit."""
        seeds = finished(self.base).intersection(finished(self.new))
        return seeds[~same_instance(self.base.loc[seeds], self.new.loc[seeds])]

    @cached_property
    def pairs(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The runs that both sides finished on one instance, in the same order."""
        seeds = finished(self.base).intersection(finished(self.new))
        seeds = seeds.difference(self.other_instances)
        return self.base.loc[seeds], self.new.loc[seeds]


def finished(runs: pd.DataFrame) -> pd.Index:
    """The seeds of one side's runs that neither failed nor timed out."""
    return runs.index[runs["status"] == "ok"]


def current(runs: pd.DataFrame) -> pd.DataFrame:
    """A store's labelled runs of the newest code, with their `settings`."""
    runs = runs.assign(scoring=scorings(runs))
    labelled = without_repeats(label_variants(newest_versions(runs), ignore=[VERSION]))
    found = [{k: v for k, v in s.items() if k != VERSION} for s in run_settings(labelled)]
    read = [*OUTCOME, *VARIANT, "run_id", "config", "code", "hits", "curve"]
    return labelled.reindex(columns=[*read, "seconds", "machine", "threads"]).assign(settings=found)


def matches(base: pd.DataFrame, new: pd.DataFrame) -> Iterator[Match]:
    """Every run of two frames from `current` is in exactly one match."""
    runs = pd.concat([base.assign(side="base"), new.assign(side="new")], ignore_index=True)
    families: defaultdict[tuple[str, str, bool, _Key], list[int]] = defaultdict(list)
    one_sided = _one_sided_options(base, new)
    for row, (problem, solver, settings) in enumerate(
        runs[["problem", "solver", "settings"]].values
    ):
        keys = sorted(k for k in settings if _must_agree(k) and f"{k}.sha256" not in settings)
        shared = [key for key in keys if (problem, *key.split(".")[:2]) not in one_sided]
        ours = is_built_in("solver", solver, settings.get("solver._target_"))
        families[problem, solver, ours, tuple((key, settings[key]) for key in shared)].append(row)
    for rows in families.values():
        family = runs.iloc[rows]
        sides = family.groupby("side")["settings"]
        swept = sorted({key for _, settings in sides for key in _varying(list(settings))})
        variant = [repr([settings.get(key) for key in swept]) for settings in family["settings"]]
        for _, group in family.groupby(pd.Series(variant, family.index), sort=False):
            before, after = (group[group["side"] == s].set_index("seed") for s in ("base", "new"))
            first, last = group.iloc[0], group.iloc[-1]
            changes = differences(first["settings"], last["settings"])
            yield Match(first["problem_label"], first["solver_label"], before, after, changes)


def differences(before: Settings, after: Settings) -> tuple[str, ...]:
    """Each setting that has changed, as `key: old → new`."""
    return tuple(
        f"{key}: {before.get(key, 'null')} → {after.get(key, 'null')}"
        for key in sorted(_varying([before, after]))
    )


def _one_sided_options(base: pd.DataFrame, new: pd.DataFrame) -> set[tuple[str, str, str]]:
    """Options that a problem has gained or lost with its code, as (name, "problem", option).

    If one has changed the function, the pair's sizes or optima differ, and that is reported.
    """
    if set(base["code"]) & set(new["code"]):
        return set()
    before, after = (
        {
            (problem, "problem", option)
            for problem, config in set(zip(runs["problem"], runs["config"], strict=True))
            for option in json.loads(config).get("problem", ())
        }
        for runs in (base, new)
    )
    return before ^ after


def _must_agree(key: str) -> bool:
    if key in ("shuffle", SCORING):  # these leave the function as it is
        return False
    return is_problem_side(key) or key == "extension" or key.startswith("budget.")


def _varying(group: list[Settings]) -> set[str]:
    return {key for key in set().union(*group) if len({s.get(key) for s in group}) > 1}
