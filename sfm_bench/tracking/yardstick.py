"""Time as a multiple of what one fixed commit takes for the same work, measured in turns with it.

Load that slows an interpreter's loop by 1.7 may slow a factorisation by only 1.25, so no general
yardstick is steady enough to show 1.3. The same work, in another process on the same core, is.
"""

import contextlib
import itertools
import math
import os
import shutil
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np
from scipy import stats

from sfm_bench.arrays import Floats
from sfm_bench.errors import InputError
from sfm_bench.gate.revisions.checkout import Checkout
from sfm_bench.gate.revisions.side import Failure, Side, in_turns
from sfm_bench.git import WORKING_TREE, commit_of, git, repository_of
from sfm_bench.tracking import values
from sfm_bench.tracking.case import Case, succeeded, working_folder

MARGIN = 1.15  # two commits' intervals never part within this factor
_FEWEST, _MOST_SECONDS, _WANTED_ERROR = 16, 3.0, 0.012
_SEEDS, _ROUNDS, _NEAR = 4, 3, 0.05
# In this package's own repository, the stopwatch can time any case from the first commit with this.
_TIMEABLE = Path("sfm_bench/runs/surroundings.py")


def first_with(files: Sequence[Path]) -> str:
    """The oldest commit behind HEAD that has all of these files, of those in the repository."""
    here = working_folder()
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
        """Each time of a stopwatch's "run" or "chain" as NAME, and its ratio as relative_NAME.

        Now and then one process is a tenth slower than its twin for as long as it lives. So a
        ratio that is not near 1 is the median of several, each from new processes.
        """
        measured = os.environ["ASV_COMMIT"] if self._checkout else WORKING_TREE
        kept = self._checkout.scratch if self._checkout else scratch
        revisions = measured, revision or first_with([suite, *self._files, _TIMEABLE])
        homes = scratch / "measured", kept / "yardstick"
        sides = [self._side(*place) for place in zip(revisions, homes, strict=True)]
        rounds = [self._round(sides, revisions[1], what)]
        if any(abs(_median_ratio(pairs)[0]) > _NEAR for pairs in rounds[0].values()):
            rounds += [self._round(sides, revisions[1], what) for _ in range(_ROUNDS - 1)]
        found = {}
        for name in rounds[0]:
            middle, error = np.median([_median_ratio(times[name]) for times in rounds], axis=0)
            factor = max(MARGIN, math.exp(2 * values.ERRORS * error / math.sqrt(len(rounds))))
            found[f"relative_{name}"] = values.within(math.exp(middle), factor)
            found[name] = values.seconds(rounds[0][name][:, 0].tolist())
        return found

    def _round(self, sides: Sequence[Side], yardstick: str, what: str) -> dict[str, Floats]:
        def measure(side: Side, seed: int, core: int | None) -> dict[str, Any]:
            try:
                if not side.jobs:
                    side.plan(self._words)
                return succeeded(side.measure(what, side.jobs[0], seed, core))
            except (Failure, RuntimeError) as error:
                if side is sides[0]:
                    raise
                advice = "set the suite's `yardstick` to a commit that can"
                raise InputError(f"{yardstick} cannot run this case ({error}): {advice}") from error

        with contextlib.ExitStack() as stack:
            for side in sides:
                stack.enter_context(contextlib.closing(side)).start()
            seeds = (turn // 2 % _SEEDS for turn in itertools.count())
            runners = [partial(measure, side) for side in sides]
            turns = in_turns(runners, itertools.chain([0], seeds))
            next(turns)
            return _until_steady(turns)

    def _side(self, revision: str, home: Path) -> Side:
        """Its checkout stays in `home`, with whatever has been compiled in it."""
        here, folder = working_folder(), self._config_dir
        commit = commit_of(repository := repository_of(here), revision)
        inherited = self._checkout.root if self._checkout else None
        checkout = Checkout(repository, here, home / commit, inherited)
        if not (done := checkout.scratch / "complete").exists():
            shutil.rmtree(checkout.scratch, ignore_errors=True)
            checkout.fill(commit)
            done.touch()
        return Side(checkout, None if folder is None else checkout.folder / folder)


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
