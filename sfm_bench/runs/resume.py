"""Which of a job's runs are reused.

A run of built-in code alone is reused if its config, its files, this package and its libraries are
unchanged, and a hash of all those is its file's name. What the user's code depends on cannot be
known, so the name of such a run also holds the ID of its command, and no other command finds it.
`resume=true` takes over the ID of the last command that ran the job, which is kept in `commands/`.
"""

import contextlib
import json
import os
import warnings
from dataclasses import replace
from pathlib import Path

from sfm_bench.errors import BenchWarning
from sfm_bench.plan_cache import per_plan, plan_cache
from sfm_bench.runs.identity.named_files import hashes
from sfm_bench.runs.job import Job, now
from sfm_bench.store import files
from sfm_bench.store.schema import Record


@per_plan
def _names(store: Path) -> set[str]:
    return set(os.listdir(store / "runs") if (store / "runs").is_dir() else ())  # noqa: PTH208


@per_plan
def _ever_run(store: Path) -> set[str]:
    """The names without their commands."""
    return {name.partition("-")[0] for name in _names(store)}


class StoredRuns:
    """The state of a job's seeds in its store: those that are reused, and those to run."""

    @plan_cache()
    def __init__(self, job: Job) -> None:
        self.job, self.outdated = job, False  # whether a run named a file that has since changed
        self._earlier = {seed: self._file(seed) for seed in job.seeds}
        found = {seed: file[0] for seed, file in self._earlier.items() if file}
        self.reused = {seed: path for seed, path in found.items() if self._is_usable(path)}
        self.pending = [seed for seed in job.seeds if seed not in self.reused]

    def remade(self) -> int:
        """How many of the pending seeds other commands have run."""
        if not self.job.is_fresh:
            return 0
        names = (self.job.file_name(seed).partition("-")[0] for seed in self.pending)
        return sum(name in _ever_run(self.job.store) for name in names)

    def files(self) -> list[Path]:
        """The file of each seed that has one by now."""
        return [*self.reused.values(), *self.new_files()]

    @plan_cache()
    def new_files(self) -> list[Path]:
        """The runs, finished or failed, that any process has since stored for the pending seeds."""
        found = ((self._file(seed), self._earlier[seed]) for seed in self.pending)
        return [file[0] for file, earlier in found if file and file != earlier]

    def claim(self) -> None:
        """Note that this command is the last to run the job, before it makes any run.

        So a resumed command never takes an older one's runs for those that it did not get to.
        """
        job, (code, command_id) = self.job, _last_command(self.job)
        if (code, command_id) != (job.code, job.command_id):
            with contextlib.suppress(OSError):  # a store that is read-only gains no runs either
                (job.store / "commands").mkdir(exist_ok=True)
                (job.store / "commands" / job.key).write_text(f"{job.code} {job.command_id}")
                for path in self.reused.values() if code else ():  # their version is the newest now
                    run, hits, trace = files.read(path)
                    again = Record(run | {"created": now()}, trace.to_pylist(), hits)
                    files.save(job.store, again, path.stem)

    def _file(self, seed: int) -> tuple[Path, int] | None:
        """A seed's finished run or else its failure, with the time when that was written."""
        for ok in (True, False) if _names(self.job.store) else ():
            path = files.run_path(self.job.store, self.job.file_name(seed), ok)
            if path.name in _names(self.job.store):
                with contextlib.suppress(FileNotFoundError):  # a failure that has been run again
                    return path, path.stat().st_mtime_ns
        return None

    def _is_usable(self, path: Path) -> bool:
        try:
            run, *_ = files.read(path)
        except FileNotFoundError:
            return False
        except files.DamagedFile as error:
            warnings.warn(f"{error}; it will be run again", BenchWarning, stacklevel=2)
            return False
        named: dict[str, str] = json.loads(run["inputs"]) | json.loads(run["reads"])
        unchanged = named.items() <= (self.job.inputs | hashes(self.job.program_files)).items()
        self.outdated |= not unchanged
        return unchanged and run["status"] == "ok"


def stored_runs(job: Job) -> StoredRuns:
    """Those of this command or, where the job may continue it, of the last one."""
    if job.is_fresh and job.resume:
        code, command_id = _last_command(job)
        if code == job.code:
            stored = StoredRuns(replace(job, command_id=command_id))
            if not stored.outdated:
                return stored
    return StoredRuns(job)


def _last_command(job: Job) -> tuple[str, str]:
    """Its code and its ID, which are empty if there was none."""
    try:
        code, _, command_id = (job.store / "commands" / job.key).read_text().partition(" ")
    except (OSError, ValueError):
        return "", ""
    return code, command_id
