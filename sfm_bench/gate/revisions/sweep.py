"""`sfm-bench gate`: one sweep at two revisions of the repository that the caller is in."""

import contextlib
import json
import os
import shlex
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from sfm_bench.errors import InputError
from sfm_bench.gate.revisions.checkout import Checkout, new_data
from sfm_bench.gate.revisions.sequential import FIRST_LOOK, GateLimits, looks, with_runs
from sfm_bench.gate.revisions.side import Failure, NothingKnown, Planned, Side
from sfm_bench.gate.verdict.compare import OPEN, Comparison, Rules, judge
from sfm_bench.gate.verdict.pairs import Match, current, matches
from sfm_bench.git import WORKING_TREE, commit_of, repository_of
from sfm_bench.sweeps.hydra_keys import warn_of_unused_hydra_keys
from sfm_bench.sweeps.overrides import key_of, literal
from sfm_bench.wording import listed

_NAMES = ("BASE", "NEW")


def gate(
    base: str,
    new: str,
    overrides: Sequence[str],
    config_dir: str | None,
    limits: GateLimits,
    tell: Callable[[str], None] = lambda _: None,
) -> Comparison:
    """Judge the revision `new` against `base`. `tell` hears a line after each look."""
    for key in {"out", "dry_run"} & set(map(key_of, overrides)):
        raise InputError(f"the gate makes its runs and keeps none: leave {key}= out")
    warn_of_unused_hydra_keys(overrides, "gate")
    with open_sides(Path.cwd(), (base, new), config_dir) as (sides, notes):
        caveats = dict(caveat for side in sides for caveat in side.checkout.caveats())
        try:
            whole = _compare(sides, overrides, limits, tell)
        except InputError as error:  # what a checkout lacks is the likeliest cause
            raise InputError("\nnote: ".join([str(error), *caveats])) from error
    repository = sides[0].checkout.original
    if WORKING_TREE in (base, new) and (shared := new_data(repository)):
        note = f"both sides can read {listed(shared)}; `git add` one that is part of the change"
        caveats[note] = "new data files that git does not track"
    whole.notes = [*notes, *whole.notes, *caveats]
    whole.unseen += dict.fromkeys(caveats.values())
    return whole


def _compare(
    sides: Sequence[Side], overrides: Sequence[str], limits: GateLimits, tell: Callable[[str], None]
) -> Comparison:
    faults, notes = plan_both(sides, overrides)
    found = [] if faults else paired_jobs(sides)
    both = [match for match in found if not (match.base.empty or match.new.empty)]
    lone = [_alone(match, sides) for match in found if match.base.empty or match.new.empty]
    parts = [judge(lone, Rules())]
    for match in both:
        for comparison in looks_at(match, sides, limits, 1 / len(both)):
            seeds, left = max(comparison.table["seeds"], default=0), comparison.count(OPEN)
            tell(f"{match.solver} on {match.problem}: {seeds} seeds, {left} undecided")
        parts.append(comparison)
    whole = _joined(parts, faults, notes)
    if whole.without_base and not whole.regressed:
        raise InputError(f"BASE cannot run {whole.without_base[0]}")
    return whole


@contextlib.contextmanager
def open_sides(
    here: Path, revisions: Sequence[str], config_dir: str | None
) -> Iterator[tuple[list[Side], list[str]]]:
    """BASE and NEW, and notes on them. Their files and processes last only for the block."""
    here = here.resolve()
    repository = repository_of(here)
    commits = [commit_of(repository, revision) for revision in revisions]
    shown = ["the working tree" if commit == WORKING_TREE else commit[:10] for commit in commits]
    notes = [f"BASE is {shown[0]}, and NEW is {shown[1]}"]
    folder = None if config_dir is None else (here / Path(config_dir).expanduser()).resolve()
    with contextlib.ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sfm-bench-gate-")))
        sides, absent = [], []
        for number, (name, commit) in enumerate(zip(_NAMES, commits, strict=True)):
            checkout = Checkout(repository, here, scratch.resolve() / str(number))
            try:
                checkout.fill(commit)
            except InputError as error:
                raise InputError(f"{name} cannot be laid out: {error}") from error
            own = folder and checkout.place_of(folder)
            if own and not own.is_dir():
                own = None
                absent.append(f"{name} has no folder {config_dir}")
            sides.append(stack.enter_context(contextlib.closing(Side(checkout, own))))
        _require_changed_submodules(*(side.checkout for side in sides))
        if len(absent) == len(sides):
            hint = "; commit it, or give . as NEW" if folder and folder.is_dir() else ""
            raise InputError(f"the config folder {config_dir} is in neither revision{hint}")
        if folder and not folder.is_relative_to(repository):
            notes.append(f"{config_dir} is outside the repository, so both sides use it as it is")
        yield sides, notes + absent


def _require_changed_submodules(base: Checkout, new: Checkout) -> None:
    """A submodule that has no clone may be left empty only if it is the same on both sides."""
    for name, commit in base.absent.items():
        if new.absent.get(name, commit) != commit:
            raise InputError(
                f"the submodule {name} differs between the revisions, and is not checked out: "
                "run git submodule update --init --recursive"
            )


def plan_both(sides: Sequence[Side], overrides: Sequence[str]) -> tuple[list[str], list[str]]:
    """Have each side compose its jobs. Returns faults and notes, or raises if one cannot run.

    It is a finding, and no error, if just one revision lacks the solver or the problem.
    """
    errors: dict[str, Failure] = {}
    named = list(zip(_NAMES, sides, strict=True))
    for side in sides:
        side.start()
    for name, side in named:
        try:
            side.plan([_located(word, side.checkout) for word in overrides])
        except Failure as raised:
            errors[name] = raised
    if len(errors) == len(sides):
        same = str(errors["BASE"]) == str(errors["NEW"])
        each = "; ".join(f"{name}: {failure}" for name, failure in errors.items())
        raise InputError(str(errors["NEW"]) if same else each)
    for name, failure in errors.items():
        if not isinstance(failure, NothingKnown):
            raise InputError(f"{name} cannot run: {failure}")
    for word, error in sides[1].unknown.items():
        if word in sides[0].unknown or "BASE" in errors:
            raise InputError(error)
    for side in sides:
        for job in side.jobs:
            require_own_files(json.loads(job.row["config"]).get("solver"), side.checkout)
    notes = [
        f"{name} has no {word}, and runs without it" for name, s in named for word in s.unknown
    ]
    notes += [f"skipped: {reason}" for side in sides for reason in side.skipped]
    notes += [f"BASE cannot run: {errors['BASE']}"] if "BASE" in errors else []
    return [f"NEW cannot run: {errors['NEW']}"] if "NEW" in errors else [], notes


def require_own_files(setting: object, checkout: Checkout) -> None:
    """Refuse a solver's setting that names a revision's file by its path in the working tree."""
    if isinstance(setting, dict | list):
        for each in setting.values() if isinstance(setting, dict) else setting:
            require_own_files(each, checkout)
    elif isinstance(setting, str):
        words = [setting]
        with contextlib.suppress(ValueError):  # it need not be a command
            words += shlex.split(setting)
        for word in words:
            path = Path(os.path.expanduser(word))  # noqa: PTH111 (Path raises for an unknown user)
            if path.is_absolute() and os.path.isfile(path):  # noqa: PTH113 (or for a long name)
                own = checkout.place_of(path := path.resolve()).resolve()
                if own != path and own.is_file():
                    raise InputError(
                        f"both revisions would use the working tree's {word}: "
                        f"write the relative path {os.path.relpath(path, checkout.here)}"
                    )


def paired_jobs(sides: Sequence[Side]) -> list[Match]:
    """The jobs, matched as their runs would be. Each side of a match holds a row, or none."""
    rows = [[job.row | {"run_id": str(job.index)} for job in side.jobs] for side in sides]
    base, new = (current(pd.DataFrame(own or rows[1])).iloc[: len(own)] for own in rows)
    return list(matches(base, new))


def looks_at(
    match: Match, sides: Sequence[Side], limits: GateLimits, share: float
) -> Iterator[Comparison]:
    """The looks at one of `paired_jobs` that both sides have."""
    jobs = _job(sides[0], match.base), _job(sides[1], match.new)
    runners = [partial(side.run, job) for side, job in zip(sides, jobs, strict=True)]
    return looks(match, runners, jobs[1].seeds, limits, share)


def _job(side: Side, rows: pd.DataFrame) -> Planned:
    return side.jobs[int(rows["run_id"].iloc[0])]


def _alone(match: Match, sides: Sequence[Side]) -> Match:
    """A job that only BASE has is missing. One that only NEW has must at least not fail."""
    job = _job(sides[0], match.base) if match.new.empty else _job(sides[1], match.new)
    seeds, runs = range(job.seeds[0], job.seeds[0] + FIRST_LOOK), []
    if match.new.empty:
        return with_runs(match, [job.row | {"seed": seed} for seed in seeds], [])
    for seed in seeds:
        runs.append(sides[1].run(job, seed, None))
        if runs[-1]["status"] != "ok":
            break
    return with_runs(match, [], runs)


def _located(word: str, checkout: Checkout) -> str:
    """An override that names a file outside the repository, with that file's whole path."""
    key, _, value = word.partition("=")
    path = Path(os.path.normpath(checkout.here / value.strip("'\"")))
    outside = "." in key and not path.is_relative_to(checkout.original) and os.path.isfile(path)  # noqa: PTH113
    return literal(key, path) if outside else word


def _joined(parts: Sequence[Comparison], faults: list[str], notes: list[str]) -> Comparison:
    tables = [part.table for part in parts if len(part.table)] or [parts[0].table]
    whole = Comparison(
        pd.concat(tables, ignore_index=True),
        faults + [fault for part in parts for fault in part.faults],
        list(dict.fromkeys(notes + [note for part in parts for note in part.notes])),
        list(dict.fromkeys(what for part in parts for what in part.unseen)),
        without_base=[case for part in parts for case in part.without_base],
    )
    if reasons := " and ".join(dict.fromkeys(part.limit for part in parts if part.limit)):
        whole.limit = f"{reasons} with {whole.count(OPEN)} of {len(whole.table)} comparisons open"
    return whole
