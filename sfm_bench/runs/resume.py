"""Which of a job's runs a store holds already, and where the others land.

A stored run is reused only if its config and the content of all that it loaded are unchanged. Its
file's name starts with a hash of the config, the seed and the Python code, and its columns `inputs`
and `reads` hold the rest.
"""

import json
import os
import warnings
from collections import defaultdict
from pathlib import Path

from sfm_bench.errors import BenchWarning
from sfm_bench.plan_cache import per_plan, plan_cache
from sfm_bench.runs.identity.reads import changed
from sfm_bench.runs.job import Job
from sfm_bench.store import files


@per_plan
def _names(store: Path) -> dict[str, list[str]]:
    """The names of a store's files, by the `Job.run_id` with which they start."""
    found = defaultdict(list)
    for name in os.listdir(store / "runs") if (store / "runs").is_dir() else ():  # noqa: PTH208
        found[name.partition(".")[0].partition("-")[0]].append(name)
    return dict(found)


class StoredRuns:
    """The state of a job's seeds in its store: those that are reused, and those to run."""

    @plan_cache()
    def __init__(self, job: Job) -> None:
        self.job, self._inputs = job, job.inputs()
        self.reused: dict[int, Path] = {}
        self.pending: list[int] = []
        self._passed_over: set[tuple[int, Path]] = set()
        for seed in job.seeds:
            found, reasons = self._files(seed), []
            for _, path in found:
                if (reason := self._objection(path)) is None:
                    self.reused[seed] = path
                    break
                reasons.append(reason)
            else:
                self.pending.append(seed)
                self._passed_over.update(found)
                if reasons and reasons[0]:
                    warnings.warn(reasons[0], BenchWarning, stacklevel=2)

    def files(self) -> list[Path]:
        """The file of each seed that has one by now."""
        return [*self.reused.values(), *self.new_files().values()]

    @plan_cache()
    def new_files(self) -> dict[int, Path]:
        """The runs, finished or failed, that any process has since stored for the pending seeds."""
        return {
            seed: entry[1]
            for seed in self.pending
            for entry in reversed(self._files(seed))
            if entry not in self._passed_over
        }

    def _files(self, seed: int) -> list[tuple[int, Path]]:
        """A seed's files, each after the time when it was written, and the newest first."""
        found, names = [], _names(self.job.store)
        for name in names.get(self.job.run_id(seed), ()) if names else ():
            try:
                path = self.job.store / "runs" / name
                found.append((path.stat().st_mtime_ns, path))
            except FileNotFoundError:  # a failure that another process has just run again
                continue
        return sorted(found, reverse=True)

    def _objection(self, path: Path) -> str | None:
        """Why a stored run cannot be reused: None if it can, and "" if that needs no warning."""
        job = self.job
        try:
            run, *_ = files.read(path)
        except FileNotFoundError:
            return ""
        except files.DamagedFile as error:
            return f"{error}; it will be run again"
        if run["status"] != "ok" or json.loads(run["inputs"]) != self._inputs:
            return ""
        if job.live:
            return (
                f"{job.codes[job.live[0]].target} or a module that it uses is loaded in this "
                "process, and may differ from its file, so its stored runs are made again"
            )
        if different := changed(json.loads(run["reads"]), job.homes):
            return f"{different[0]} has changed since stored runs read it, so they are made again"
        return None
