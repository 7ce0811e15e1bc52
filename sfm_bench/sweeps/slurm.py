"""Jobs as Slurm arrays, through submitit, with the settings of Hydra's launcher for it."""

import json
import os
import pickle
import re
import subprocess
import time
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import submitit
from hydra_plugins.hydra_submitit_launcher.config import BaseQueueConf

from sfm_bench.errors import describe

_USUAL_ARRAY = 1001
_QUEUE_IS_FULL = re.compile(r"MaxSubmit|job submit limit|temporarily un", re.IGNORECASE)
_LONGEST_PAUSE = 30.0


class _Resumable(submitit.helpers.Checkpointable):
    """After a preemption, submitit requeues this and calls it again.

    The task stays pickled until then: submitit hears no signal while it is loading this.
    """

    def __init__(self, task: Callable[[], None]) -> None:
        self._task = pickle.dumps(task)

    def __call__(self) -> None:
        pickle.loads(self._task)()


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
                jobs = executor.submit_array([_Resumable(tasks[number]) for number in array])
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
        return None if outcome == "success" else f"failed: {content.strip().splitlines()[-1]}"
    log = Path(job.paths.stderr)
    words = log.read_text(errors="replace") if log.exists() else ""
    if state == "OUT_OF_MEMORY" or re.search(r"oom.kill|exceeded .*memory", words, re.IGNORECASE):
        return "was killed for its memory: raise hydra.launcher.mem_gb"
    if state == "TIMEOUT":
        return "ran out of time: raise hydra.launcher.timeout_min"
    return f"ended as {state or 'unknown'} with no result" + (f"; see {log}" if words else "")


def _has_result(job: submitit.Job[Any], patience: int = 0) -> bool:
    """A shared disk may take a while to show it."""
    for _ in range(patience):
        if not job.paths.result_pickle.exists():
            time.sleep(1)
    return job.paths.result_pickle.exists()
