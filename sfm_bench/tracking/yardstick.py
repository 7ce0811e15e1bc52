"""Time as a multiple of what one fixed commit takes for the same work, measured in turns with it.

Load that slows an interpreter's loop by 1.7 may slow a factorisation by only 1.25, so no general
yardstick is steady enough to show 1.3. The same work, in another process on the same core, is.
"""

import contextlib
import itertools
import math
import shutil
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np
from scipy import stats

from sfm_bench.arrays import Floats
from sfm_bench.errors import InputError
from sfm_bench.gate.checkout import Checkout, commit_of, git, repository_of
from sfm_bench.gate.side import Failure, Side, present_core
from sfm_bench.gate.stopwatch import pin
from sfm_bench.tracking import places, values
from sfm_bench.tracking.case import Case, succeeded

MARGIN = 1.18  # two commits' intervals never part within this factor
_FEWEST, _MOST_SECONDS, _WANTED_ERROR = 16, 8.0, 0.01
_SEEDS = 4


def first_with(files: Sequence[Path]) -> str:
    """The oldest commit behind HEAD that has all of these files, of those in the repository."""
    here = places.working_folder()
    own = [path for file in files if (path := here / file).is_relative_to(repository_of(here))]
    added = {
        (git(here, "log", "--diff-filter=A", "--format=%H", "HEAD", "--", path).split() or [""])[-1]
        for path in own
        if path.exists()
    }
    if not added or "" in added:  # not committed yet
        return "HEAD"
    return git(here, "merge-base", "--independent", *sorted(added)).split()[0]


class TimedCase(Case):
    def times(
        self, what: str, suite: Path, revision: str | None, scratch: Path
    ) -> dict[str, values.Samples]:
        """Each time of a stopwatch's "run" or "chain" as NAME, and its ratio as relative_NAME."""
        revision = revision or first_with([suite, *self._files])
        with contextlib.closing(_side(revision, self._config_dir, scratch)) as side:
            turns = _in_turns(
                partial(self._ours, what), partial(self._theirs, side, revision, what)
            )
            times = _until_steady(turns)
        found = {name: values.seconds(pairs[:, 0].tolist()) for name, pairs in times.items()}
        for name, pairs in times.items():
            middle, error = _median_ratio(pairs)
            factor = max(MARGIN, math.exp(2 * values.ERRORS * error))
            found[f"relative_{name}"] = values.within(math.exp(middle), factor)
        return found

    def _ours(self, what: str, seed: int, core: int | None) -> dict[str, Any]:
        pin(core if self._job.settings.threads == 1 else None)
        try:
            return self._measure(what, seed)
        finally:
            pin(None)

    def _theirs(
        self, side: Side, revision: str, what: str, seed: int, core: int | None
    ) -> dict[str, Any]:
        try:
            if not side.jobs:
                side.plan(self._words)
            return succeeded(side.measure(what, side.jobs[0], seed, core))
        except (Failure, RuntimeError) as error:
            advice = "set the suite's `yardstick` to a commit that can"
            raise InputError(f"{revision} cannot run this case ({error}): {advice}") from error


def _side(revision: str, config_dir: str | Path | None, scratch: Path) -> Side:
    """Its checkout is kept where asv keeps its own, with whatever has been compiled in it."""
    here = places.working_folder()
    commit = commit_of(repository := repository_of(here), revision)
    home = (places.environment_folder() or scratch) / "yardsticks" / commit
    checkout = Checkout(repository, here, home)
    if not (done := home / "complete").exists():
        shutil.rmtree(home, ignore_errors=True)
        checkout.fill(commit)
        done.touch()
    return Side(checkout, None if config_dir is None else checkout.folder / config_dir)


def _in_turns(
    *measures: Callable[[int, int | None], dict[str, Any]],
) -> Iterator[list[dict[str, Any]]]:
    for measure in measures:  # a first run pays for imports and compiling
        measure(0, None)
    for turn in itertools.count():
        core, seed, step = present_core(), turn // 2 % _SEEDS, -1 if turn % 2 else 1
        yield [measure(seed, core) for measure in measures[::step]][::step]


def _until_steady(turns: Iterator[list[dict[str, Any]]]) -> dict[str, Floats]:
    """For each time, a row per turn: ours, then the yardstick's."""
    taken = [next(turns)]
    names = [name for name in taken[0][0] if name.endswith("_seconds")]
    deadline = monotonic() + _MOST_SECONDS
    while True:
        taken += itertools.islice(turns, _FEWEST - len(taken) % _FEWEST)
        times = {
            name: np.array([[each[name] for each in turn] for turn in taken]) for name in names
        }
        steady = all(_median_ratio(pairs)[1] < _WANTED_ERROR for pairs in times.values())
        if steady or monotonic() > deadline:
            return times


def _median_ratio(pairs: Floats) -> tuple[float, float]:
    """Its logarithm and that one's standard error. Going first may cost, so turns count in twos."""
    logs = np.log(pairs.clip(min=1e-9))
    ratios = (logs[:, 0] - logs[:, 1]).reshape(-1, 2).mean(axis=1)
    spread = stats.median_abs_deviation(ratios, scale="normal")
    return float(np.median(ratios)), float(spread * math.sqrt(math.pi / 2 / len(ratios)))
