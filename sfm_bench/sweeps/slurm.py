"""Jobs as Slurm arrays, through submitit, with the settings of Hydra's launcher for it."""

import contextlib
import json
import os
import pickle
import re
import subprocess
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import submitit
from hydra_plugins.hydra_submitit_launcher.config import BaseQueueConf
from submitit.core.job_environment import SignalHandler

from sfm_bench.errors import describe

_USUAL_ARRAY = 1001
_QUEUE_IS_FULL = re.compile(r"MaxSubmit|job submit limit|temporarily un", re.IGNORECASE)
_LONGEST_PAUSE = 30.0
_EARLY = 60  # seconds by which Slurm may send its warning sooner than it was asked to
_NOT_OF_A_JOB = ("SBATCH_", "SUBMITIT_PREEMPT", "SLURM_CONF", "SLURM_CLUSTERS", "SLURM_JWT")
_OUT_OF_TIME = "ran out of time: raise hydra.launcher.timeout_min"


class _Resumable(submitit.helpers.Checkpointable):
    """After a preemption, submitit requeues this and calls it again.

    The task stays pickled until then: submitit hears no signal while it is loading this.
    """

    def __init__(self, task: Callable[[], None], minutes: int, warning: int) -> None:
        self._task, self._minutes, self._warning = pickle.dumps(task), minutes, warning

    def __call__(self) -> None:
        start, job = time.monotonic(), submitit.JobEnvironment()
        job.paths.result_pickle.unlink(missing_ok=True)  # an error, left by a preempted attempt

        def has_timed_out(_: object) -> bool:
            """One signal warns of both. submitit takes any that comes late for the time limit's."""
            shown = _ask("scontrol", "show", "job", job.job_id) or ""
            left = 60 * self._minutes - (time.monotonic() - start)  # if Slurm does not answer
            if times := re.search(r"RunTime=([\d:-]+) TimeLimit=([\d:-]+)", shown):
                left = _seconds(times[2]) - _seconds(times[1])
            return left <= self._warning + _EARLY

        SignalHandler.has_timed_out = has_timed_out  # type: ignore[method-assign, assignment]
        pickle.loads(self._task)()


def _seconds(duration: str) -> int:
    """Of Slurm's [days-]hours:minutes:seconds."""
    parts = reversed(re.split("[-:]", duration))
    return sum(int(part) * unit for part, unit in zip(parts, (1, 60, 3600, 86400), strict=False))


@contextlib.contextmanager
def _outside_any_job() -> Iterator[None]:
    """A task would take the array number, memory and cores of a job that submits it for its own."""
    inside = "SLURM_JOB_ID" in os.environ or "SLURM_ARRAY_JOB_ID" in os.environ
    kept = {name: value for name, value in os.environ.items() if name.startswith(_NOT_OF_A_JOB)}
    with submitit.helpers.clean_env() if inside else contextlib.nullcontext():
        os.environ.update(kept)
        yield


def _ask(*command: str) -> str | None:
    env = {k: v for k, v in os.environ.items() if not k.startswith("SQUEUE_")}  # they filter
    try:
        return subprocess.check_output(
            command, env=env, stderr=subprocess.DEVNULL, text=True, timeout=120
        )
    except (OSError, subprocess.SubprocessError):
        return None


def array_limit() -> int:
    """The most tasks that this cluster takes in one array."""
    config = _ask("scontrol", "show", "config") or ""
    limits = re.findall(r"(?:MaxArraySize\s*|max_array_tasks)=\s*(\d+)", config)
    return max(1, min(map(int, limits), default=_USUAL_ARRAY))


def _executor(settings: dict[str, Any]) -> submitit.AutoExecutor:
    rest = {key: value for key, value in settings.items() if key != "_target_"}
    executor = submitit.AutoExecutor(
        rest.pop("submitit_folder"), "slurm", slurm_max_num_timeout=rest.pop("max_num_timeout")
    )
    common = BaseQueueConf.__dataclass_fields__
    executor.update_parameters(**{k if k in common else f"slurm_{k}": v for k, v in rest.items()})
    return executor


def launch(
    tasks: Sequence[Callable[[], None]], settings: Sequence[dict[str, Any]], names: Sequence[str]
) -> list[str]:
    """Submit every task with its own settings, and wait for all. Returns what went wrong."""
    alike, limit = defaultdict(list), array_limit()
    for number, own in enumerate(settings):
        alike[json.dumps(own)].append(number)
    arrays = deque(a[i : i + limit] for a in alike.values() for i in range(0, len(a), limit))
    queued: dict[int, submitit.Job[Any]] = {}
    troubles, pause = [], 0.5
    while arrays or queued:
        while arrays:
            array = arrays.popleft()
            try:
                own = settings[array[0]]
                share = max(1, own["array_parallelism"] * len(array) // len(tasks))
                executor = _executor(own | {"array_parallelism": share})
                limits = own["timeout_min"], own["signal_delay_s"]
                with _outside_any_job():
                    jobs = executor.submit_array([_Resumable(tasks[i], *limits) for i in array])
                queued |= dict(zip(array, jobs, strict=True))
            except Exception as error:
                full = _QUEUE_IS_FULL.search(str(error))
                if full and queued:  # there will be room when some have ended
                    arrays.appendleft(array)
                    break
                if full and (half := len(array) // 2):
                    arrays.extendleft([array[half:], array[:half]])
                else:
                    troubles.append(f"the launcher failed: {describe(error)}")
        time.sleep(pause if queued else 0)
        pause = min(1.2 * pause, _LONGEST_PAUSE)
        for number in _ended(queued, settings[0]["additional_parameters"].get("clusters")):
            (job := queued.pop(number)).paths.submitted_pickle.unlink(
                missing_ok=True
            )  # its secrets
            if cause := _failure(job):
                troubles.append(f"Slurm task {job.job_id} ({names[number]}) {cause}")
    return list(dict.fromkeys(troubles))


def _ended(queued: dict[int, submitit.Job[Any]], cluster: str | None) -> list[int]:
    """By squeue, since submitit asks sacct, which not every cluster has, and only seldom."""
    whose = [f"--user={os.getuid()}", *([f"--clusters={cluster}"] if cluster else [])]
    if (listing := _ask("squeue", *whose, "--all", "--noheader", "--array", "--format=%i")) is None:
        return [number for number, job in queued.items() if job.done()]
    active = set(listing.split())
    return [number for number, job in queued.items() if job.job_id not in active]


def _failure(job: submitit.Job[Any]) -> str | None:
    """Why a task that has left the queue did not finish, if it did not."""
    shown = _ask("scontrol", "show", "job", job.job_id) if not _has_result(job) else ""
    state = next(iter(re.findall(r"JobState=(\w+)", shown or "")), "")
    if _has_result(job, patience=30 if state in ("", "COMPLETED") else 0):
        outcome, content = submitit.core.utils.pickle_load(job.paths.result_pickle)
        if outcome == "success":
            return None
        last = content.strip().splitlines()[-1]
        return _OUT_OF_TIME if "timed-out too many times" in last else f"failed: {last}"
    log = Path(job.paths.stderr)
    words = log.read_text(errors="replace") if log.exists() else ""
    if state == "OUT_OF_MEMORY" or re.search(r"oom.kill|exceeded .*memory", words, re.IGNORECASE):
        return "was killed for its memory: raise hydra.launcher.mem_gb"
    if state == "TIMEOUT":
        return _OUT_OF_TIME
    return f"ended as {state or 'unknown'} with no result" + (f"; see {log}" if words else "")


def _has_result(job: submitit.Job[Any], patience: int = 0) -> bool:
    """A shared disk may take a while to show it."""
    for _ in range(patience):
        if not job.paths.result_pickle.exists():
            time.sleep(1)
    return job.paths.result_pickle.exists()
