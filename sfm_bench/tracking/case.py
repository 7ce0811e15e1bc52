"""One solver on one problem at the commit under test, run as `sfm-bench run` would run it."""

import contextlib
import math
import os
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from sfm_bench import catalogue
from sfm_bench.errors import InputError, MissingValue, NothingToRun, suggest
from sfm_bench.functions.base import SetFunction
from sfm_bench.gate.revisions.checkout import Checkout
from sfm_bench.gate.revisions.imports import strays
from sfm_bench.gate.revisions.side import Side, as_run
from sfm_bench.gate.revisions.stopwatch import Stopwatch
from sfm_bench.gate.revisions.watch import Watch
from sfm_bench.git import repository_of
from sfm_bench.runs.instances import build
from sfm_bench.sweeps.overrides import literal
from sfm_bench.sweeps.plan import make_plan


def working_folder() -> Path:
    """The folder of asv.conf.json in the user's working tree. Outside asv, the current one."""
    if name := os.environ.get("ASV_CONF_DIR"):
        return Path(name).resolve()
    if suite := _suite_folder():  # in an existing environment asv sets no variables
        for folder in suite.parents:
            if any(folder.glob("asv.conf.json*")):
                return folder
    return Path.cwd().resolve()


def _suite_folder() -> Path | None:
    """The benchmarks, which asv takes from the working tree. It calls: benchmark.py VERB FOLDER."""
    under_asv = len(sys.argv) > 2 and Path(sys.argv[0]).match("asv/benchmark.py")
    return Path(sys.argv[2]).resolve() if under_asv else None


def measured_checkout() -> Checkout | None:
    """Its `scratch` lasts between runs. None where asv measures the working tree itself."""
    here, name = working_folder(), os.environ.get("ASV_ENV_DIR")
    return Checkout(repository_of(here), here, Path(name).resolve()) if name else None


class Case:
    """One solver on one problem, at the commit that is being measured.

    Relative paths, `config_dir` among them, start at that commit's asv.conf.json.

    A case that the commit predates, or whose solver does not suit its problem, raises
    NotImplementedError, which asv takes as a skip.
    """

    def __init__(
        self, solver: str, problem: str, *overrides: str, config_dir: str | Path | None = None
    ) -> None:
        self._checkout, self._store = measured_checkout(), tempfile.TemporaryDirectory()
        self._here = self._checkout.folder if self._checkout else working_folder()
        folder = None if config_dir is None else self._here / config_dir
        if config_dir is not None and self._checkout:
            _require_in_working_tree(working_folder() / config_dir, solver, problem)
        for place in filter(None, (self._here, folder)):
            if not place.is_dir():
                raise NotImplementedError(f"this commit has no folder {config_dir or place}")
        # In asv's other environments the commit is installed, and so comes from outside it.
        laid_out = os.environ.get("ASV_ENV_TYPE") == "checkout"
        self._tree = Watch(self._checkout) if self._checkout and laid_out else None
        self._files, self._folder = [], folder
        for group, name in (("solver", solver), ("problem", problem)):
            if not (file := catalogue.choices(group, folder).get(name)):
                raise NotImplementedError(f"this commit has no {group} {name}")
            built_in = file.is_relative_to(catalogue.built_in_folder())
            self._files.append(
                Path("conf" if built_in else config_dir or "", group, f"{name}.yaml")
            )
        self._words = [f"solver={solver}", f"problem={problem}", *overrides]
        self._config_dir = config_dir
        try:
            with contextlib.chdir(self._here):
                plan = make_plan([*self._words, literal("out", self._store.name)], folder, "asv")
        except (NothingToRun, MissingValue) as error:
            if isinstance(error, MissingValue) and error.key != "problem.path":
                raise
            raise NotImplementedError(str(error)) from error
        if len(plan.entries) > 1:
            raise InputError(f"a case is one job, but {' '.join(overrides)} makes several")
        self._job, self._watch = plan.entries[0].job, Stopwatch(self._require_own_modules)

    def function(self, seed: int = 0) -> SetFunction:
        """The problem's instance; of a stream, its first function."""
        with contextlib.chdir(self._here), self._job.loaded():
            f = build(self._job, seed).first
            self._require_own_modules()
        self._require_own_files("chain", seed)
        return f

    def _require_own_modules(self) -> None:
        if self._checkout:
            suite = [folder.name] if (folder := _suite_folder()) else []
            for message in strays(self._checkout.root, self._checkout.original, suite):
                raise ImportError(message)

    def _require_own_files(self, what: str, seed: int) -> None:
        """After the work of a stopwatch's "run" or "chain"."""
        # A side finds out whether this case opened them. The suite may have loaded a library early.
        if self._checkout and self._tree and (self._tree.opened() or self._tree.loaded()):
            with contextlib.closing(Side(self._checkout, self._folder)) as side:
                side.plan(self._words)
                side.measure(what, side.jobs[0], seed, None)
            self._tree.opened()

    def run(self, seed: int = 0, draw: int = 0) -> dict[str, Any]:
        """A run's columns, with its `budget` in queries and its `hits` from target to queries.

        `loop_seconds` cover the driver and the scoring too. They and the solver's `seconds` leave
        out time spent queueing for a core. A run that fails is an error, and fails the benchmark.
        """
        usual = self._job.settings
        job = replace(self._job, settings=replace(usual, draw=usual.draw + draw))
        with contextlib.chdir(self._here):
            record = succeeded(self._watch.run(job, seed))
        self._require_own_files("run", seed)
        run = as_run(record)
        budget = usual.limits.budget(run["n"]).queries
        spent = run["queries"] + run["surrogate_calls"]
        return run | {
            "loop_seconds": record["loop_seconds"],
            "budget": spent if math.isinf(budget) else budget,
        }


def _require_in_working_tree(folder: Path, solver: str, problem: str) -> None:
    """A commit may predate a name, but one that the suite's own tree lacks is a slip."""
    for group, name in (("solver", solver), ("problem", problem)):
        if name not in (known := catalogue.choices(group, catalogue.user_folder(folder))):
            raise InputError(f"there is no {group} {name}: {suggest(name, known)}")


def succeeded(record: dict[str, Any]) -> dict[str, Any]:
    """What a stopwatch gave, unless that is a failed run."""
    if "run" in record and (run := record["run"])["status"] != "ok":
        raise RuntimeError(f"seed {run['seed']} failed: {run['error']}")
    return record
