"""Runs of the commit under test, through the configs and the driver of `sfm-bench run`.

asv forks each case from a process that has imported this module, so importing it also compiles
the kernels. A case that the commit predates raises NotImplementedError, which asv takes as a skip.
"""

import contextlib
import hashlib
import importlib
import importlib.util
import pickle
import pkgutil
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from benchmarks.grid import INPUTS

if TYPE_CHECKING:
    from sfm_bench.runs.job import Job

_T = TypeVar("_T")
Run = dict[str, Any]  # a run's row, with its `hits` and the solver's `cpu_seconds`


def _has_driver() -> bool:
    try:
        return importlib.util.find_spec("sfm_bench.sweeps.plan") is not None
    except ModuleNotFoundError:
        return False


def job(solver: str, problem: str, *overrides: str) -> "Job":
    """The job that `sfm-bench run` would make. Its certificates go in the working directory."""
    if not _has_driver():
        raise NotImplementedError("this commit has no driver")
    from sfm_bench import catalogue
    from sfm_bench.errors import InputError
    from sfm_bench.sweeps.plan import make_plan

    for group, name in (("solver", solver), ("problem", problem)):
        if name not in catalogue.choices(group):
            raise NotImplementedError(f"this commit has no {group} {name}")
    words = [f"solver={solver}", f"problem={problem}", *INPUTS.get(problem, ()), *overrides]
    try:
        return make_plan([*words, "checkpoints=1"], None, "asv").entries[0].job
    except InputError as error:
        needs_a_file = problem not in INPUTS and "problem.path" in str(error)
        if needs_a_file or str(error).startswith("nothing can run"):
            raise NotImplementedError(str(error)) from error
        raise


def runs(job: "Job", seeds: Sequence[int]) -> Iterator[Run]:
    """A run for each seed. One that fails is an error, and fails the benchmark."""
    from sfm_bench.runs.execute import RunObserver, execute

    class Stopwatch(RunObserver):
        """The solver's clock in processor time, which other processes disturb far less."""

        seconds, since = 0.0, None

        def working(self, seconds_left: float) -> None:
            now = time.process_time()
            if self.since is None:
                self.since = now
            else:
                self.seconds, self.since = self.seconds + now - self.since, None

    watch = Stopwatch()
    for record in execute(job, seeds, watch):
        if record.run["status"] != "ok":
            raise RuntimeError(f"seed {record.run['seed']} failed: {record.run['error']}")
        yield record.run | {"hits": record.hits, "cpu_seconds": watch.seconds}
        watch.seconds = 0.0


def once(folder: str, measure: Callable[..., _T], *case: object) -> _T:
    """`measure(*case)`, kept in `folder` for the other metrics, which run in other processes."""
    key = hashlib.sha256(repr((measure.__qualname__, case)).encode()).hexdigest()
    path = Path(folder, f"{key}.pickle")
    if not path.exists():
        path.write_bytes(pickle.dumps(measure(*case)))
    result: _T = pickle.loads(path.read_bytes())
    return result


def _warm_up() -> None:
    """Pay once for what every case would pay: kernels, lazy imports and Hydra's plug-ins."""
    for part in ("functions", "oracles", "solvers", "problems", "scoring"):
        package = importlib.import_module(f"sfm_bench.{part}")
        for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
    job("subgradient", "clustering").row(0)


with contextlib.suppress(Exception):  # the cases that it concerns meet it again, and report it
    _warm_up()
