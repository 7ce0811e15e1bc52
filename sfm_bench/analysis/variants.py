"""Names for the variants of problems and solvers, made from the settings that differ.

Every setting belongs to one side of a comparison. The problem's side is what solvers must share
to be compared: the problem's options and files, the noise, the price, the meaning of a target
and, online, the horizon. The rest is the solver's, with offline budgets and the code's version.
"""

import json
import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from sfm_bench.arrays import Ints
from sfm_bench.store.versions import UNSET, extension_of, is_built_in, scorings, stored_settings
from sfm_bench.wording import listed

Settings = dict[str, str]

SIDES = ("problem", "solver")
VARIANT = ["problem_label", "solver_label"]
HORIZON = "rounds"  # the key that stands for budget.iterations in an online run
VERSION = "code"
SCORING = "scoring"  # a setting of noisy offline runs only, whose targets it decides
_DIGEST = ".sha256"
_DIGITS = 8
_PROBLEM_SIDE = {"noise", "noise_kind", "instance_seed", "shuffle", "relative_targets", "price"}
_PROBLEM_SIDE |= {HORIZON, SCORING}
_TRAITS = {"problem.name", "problem.online", "solver.name", "solver.online", "solver.needs_sets"}
_TRAITS |= {"extension.name"}
_ALWAYS_SHOWN = {"problem.path", "noise", "noise_kind", "repeats", "extension", VERSION}
_BUILT_IN = "built-in"
_KIND = "problem.kind"
_OF_A_KIND = {"problem.directed", "problem.narrow"}  # details of how one kind of graph is drawn
_UNSAID = {("noise", "0"), ("extension", "exact"), ("draw", "0"), ("fast_chain", "true")}
_UNSAID |= {(key, str(UNSET[key])) for key in ("noise_kind", "repeats", "price")}


@dataclass(frozen=True)
class Label:
    """The parts of a variant's label. Its text is `str(label)`, as in "zo_forward (step=0.1) †"."""

    name: str
    settings: tuple[tuple[str, str], ...] = ()  # a key with an empty value stands alone
    told: bool = False  # whether the solver was told something in advance
    original: "Label | None" = None  # the label as stored, if a reader has renamed it

    def __str__(self) -> str:
        said = ", ".join(f"{key}={value}" if value else key for key, value in self.settings)
        text = f"{self.name} ({said})" if said else self.name
        return f"{text} †" if self.told else text

    @property
    def stem(self) -> str:
        """For a file's name: the text as stored, so that a paper's \\input outlives a new label."""
        return str(replace(self.original, told=self.told) if self.original else self)

    @property
    def spoken(self) -> str:
        """As it reads in a sentence: "zo_forward with step 0.1 and reuse on"."""
        settings, name = dict(self.settings), self.name
        if settings.pop(_BUILT_IN, None) is not None:
            name = f"the built-in {name}"
        if target := settings.pop("_target_", ""):
            name = f"{name} from {target}"
        words = {"true": "on", "false": "off"}
        said = [f"{key} {words.get(value, value)}" for key, value in settings.items()]
        text = f"{name} with {listed(said, len(said))}" if said else name
        return f"{text} †" if self.told else text

    @property
    def family(self) -> str:
        """A problem's generator and kind, at whatever size, noise and other settings."""
        kept = tuple(pair for pair in self.settings if pair[0] in ("kind", "_target_", _BUILT_IN))
        return str(Label(self.name, kept))


def label_variants(runs: pd.DataFrame, ignore: Collection[str] = ()) -> pd.DataFrame:
    """A copy of `runs` with `problem_label` and `solver_label`, and a `Label` in each `…_parts`.

    A problem's label shows the settings that differ among problems of its name. A solver's shows
    those that differ among its runs on any one problem, so a solver tuned for each problem keeps
    one label. A name that stands for several targets always says which is meant. Keys in `ignore`
    are left out, which names a family such as "logdet at any n".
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
    variants = _labels("problem", problems, ours, problems, ())
    sides = {"problem": (problems, ours, problems), "solver": (solvers, theirs, variants)}
    for side, described in sides.items():
        labels = _labels(side, *described, ignore)
        if f"{side}_stored" in runs:  # see selection.relabelled
            stored = zip(labels, runs[f"{side}_stored"].to_numpy()[rows], strict=True)
            labels = [replace(new, original=replace(new, name=old)) for new, old in stored]
        runs = with_labels(runs, side, labels, kind)
    return runs


def with_labels(runs: pd.DataFrame, side: str, labels: Sequence[Label], at: Ints) -> pd.DataFrame:
    """The runs with new labels on one side. `at` holds each run's place among the `labels`."""
    texts, parts = pd.array(list(map(str, labels)), dtype=str), np.array(labels, object)
    return runs.assign(**{f"{side}_label": texts[at], f"{side}_parts": parts[at]})


def label_parts(runs: pd.DataFrame, side: str) -> dict[str, Label]:
    """The parts of each label that these runs have on one side."""
    firsts = runs.drop_duplicates(f"{side}_label")
    return dict(zip(firsts[f"{side}_label"], firsts[f"{side}_parts"], strict=True))


def mark_given(runs: pd.DataFrame) -> pd.DataFrame:
    """Labelled runs, with a dagger on the variants that were told something in advance."""
    told = (runs["given"] != "").groupby([runs[key] for key in VARIANT]).transform("any")
    if not told.any():
        return runs
    pairs = zip(runs["solver_parts"], told.tolist(), strict=True)
    labels = [replace(label, told=flag) for label, flag in pairs]
    return with_labels(runs, "solver", labels, np.arange(len(runs)))


def shipped(runs: pd.DataFrame) -> pd.Series:
    """Which runs are the reference results of a suite, and not the user's own."""
    return runs["reference"].eq(True) if "reference" in runs else pd.Series(False, runs.index)


def run_settings(runs: pd.DataFrame) -> list[Settings]:
    """For each run, its settings as text by dotted key, to read only. Unset ones are absent."""
    columns = (runs[name].tolist() for name in ("config", "inputs", "online"))
    sources = zip(*columns, versions(runs), scorings(runs).tolist(), strict=True)
    return [_parse(*source) for source in sources]


def is_problem_side(key: str) -> bool:
    """Whether runs that differ in this setting are runs on different problems."""
    return key.startswith("problem.") or key in _PROBLEM_SIDE


def natural_key(text: str) -> list[tuple[float, str]]:
    """A sort key that puts n=20 before n=100, and mu=1e-05 before mu=0.001."""
    parts = re.split(r"(\d+(?:\.\d+)?(?:e[-+]?\d+)?)", text)
    return [(float(part), "") if i % 2 else (0.0, part) for i, part in enumerate(parts)]


def versions(runs: pd.DataFrame) -> list[str]:
    """A short digest for each run that is part of a mix of versions, and "" for the others.

    A solver's versions are told apart even if they never met on a problem.
    """
    own = runs[~shipped(runs)]
    code, package = own["code"], own["package_code"]
    method = own.get("solver_code", pd.Series("", own.index))
    kinds = {text: _method(text) for text in own["config"].unique()}
    name, users, problem = (
        own["config"].map({k: v[i] for k, v in kinds.items()}) for i in range(3)
    )
    unknown = users.astype(bool) & (method == "")  # earlier releases hashed it with the problem's
    method, scope = method.mask(unknown, code), [name, package, problem.where(unknown, "")]
    forked = method.groupby(scope).transform("nunique") > 1
    edited = code.groupby([own["config"], own["inputs"], package, method]).transform("nunique") > 1
    first = code.mask(edited).groupby([*scope, method]).transform("min")
    digests = code.where(edited, first.where(forked, package if package.nunique() > 1 else ""))
    return [text[:_DIGITS] for text in digests.reindex(runs.index, fill_value="").tolist()]


@lru_cache(maxsize=4096)
def _method(config: str) -> tuple[str, bool, str]:
    """What names a run's method, whether that is the user's, and the user's problem, if any."""
    found = stored_settings(config)
    targets = [
        str(found.get(f"{g}._target_", "sfm_bench.")) for g in ("solver", "extension", "problem")
    ]
    own = ["" if target.startswith("sfm_bench.") else target for target in targets]
    name, command = found.get("solver.name"), found.get("solver.command")
    said = name, *own[:2], command if name == "external" else None
    return repr((said, extension_of(config))), bool(own[0] or own[1] or command), own[2]


@lru_cache(maxsize=4096)
def _parse(config: str, inputs: str, online: bool, version: str, scoring: int) -> Settings:
    renamed = {"budget.iterations": HORIZON} if online else {}
    found = {
        renamed.get(key, key): _text(value)
        for key, value in stored_settings(config).items()
        if value is not None
    }
    found["extension"] = extension_of(config)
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
    side: str,
    names: Sequence[str],
    settings: Sequence[Settings],
    scopes: Sequence[Hashable],
    ignore: Collection[str],
) -> list[Label]:
    """Each name with the settings that differ among its rows within some one scope."""
    targets = [found.get(f"{side}._target_") for found in settings]
    groups, meanings = defaultdict(list), defaultdict(set)
    for name, target, scope, found in zip(names, targets, scopes, settings, strict=True):
        groups[name, target, scope].append(found)
        meanings[name].add(target)
    shown: defaultdict[Hashable, set[str]] = defaultdict(lambda: set(_ALWAYS_SHOWN))
    for (name, target, _), group in groups.items():
        shown[name, target] |= _differing(group, ignore)
        if name == "external":  # the command is its real name
            shown[name, target].add("solver.command")

    def label(name: str, target: str | None, found: Settings) -> Label:
        said = {
            key: value
            for key, value in sorted(found.items())
            if key in shown[name, target] and key not in ignore and (key, value) not in _UNSAID
        }
        pairs = []
        if len(meanings[name]) > 1:
            ours = is_built_in(side, name, target)
            pairs.append((_BUILT_IN, "") if ours else ("_target_", str(target)))
        for key, value in said.items():
            short = key.removeprefix(f"{side}.")  # unless it is then a key of the run's own
            pairs.append((key if short in said else short, value))
        return Label(name, tuple(pairs))

    return list(map(label, names, targets, settings))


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
