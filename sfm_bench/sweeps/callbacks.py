"""What Hydra does around a sweep and each of its jobs: `hydra.callbacks`, and a job's own folder.

A job goes through Hydra's `run_job` only if its config asks for one of these.
"""

import contextlib
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from hydra.core.utils import JobReturn
from omegaconf import DictConfig

from sfm_bench.private import public_text
from sfm_bench.sweeps import hydra_internals
from sfm_bench.sweeps.composer import Composer, our_errors
from sfm_bench.sweeps.hydra_internals import Callbacks, as_current, error_of


class RunFailed(RuntimeError):
    """What a callback finds in `job_return` if one of the job's runs did not end well."""


@dataclass(frozen=True)
class HydraJob:
    """One job as Hydra sees it. It can be pickled, and called on another machine."""

    config: DictConfig
    callbacks: Callbacks

    def __call__(self, work: Callable[[], pd.DataFrame]) -> JobReturn:
        """`work` makes the job's runs and returns their rows, which are the job's return value."""

        def task(_: DictConfig) -> pd.DataFrame:
            if subdir := self.config.hydra.output_subdir:  # Hydra has just saved its configs there
                for name in ("config.yaml", "hydra.yaml", "overrides.yaml"):
                    path = Path(self.config.hydra.runtime.output_dir, subdir, name)
                    path.write_text(public_text(path.read_text("utf-8")), "utf-8")
            runs = work()
            if len(failed := runs[runs["status"] != "ok"]):
                raise RunFailed(f"seed {failed['seed'].iloc[0]}: {failed['error'].iloc[0]}")
            return runs

        outcome = hydra_internals.run_job(task, self.config, self.callbacks)
        if (error := error_of(outcome)) and not isinstance(error, RunFailed):
            raise error
        return outcome


class Events:
    """The callbacks of one command. As a context, it tells them of its start and its end."""

    def __init__(self, composer: Composer) -> None:
        self._composer = composer
        self._config: DictConfig | None = None
        self.last: JobReturn | None = None  # of the latest job in this process
        self._callbacks = Callbacks()
        if (composer.composed(composer.master).hydra or {}).get("callbacks"):
            self._config = composer.hydra_config(composer.master)
            with importable(composer.code_folders), our_errors(), as_current(self._config):
                self._callbacks = Callbacks(self._config)

    def job(self, words: Sequence[str]) -> HydraJob | None:
        node = self._composer.composed(words).hydra or {}
        if self._config or node.get("output_subdir") or self._composer.needs_output_dir:
            return HydraJob(self._composer.hydra_config(words), self._callbacks)
        return None

    def __enter__(self) -> "Events":
        self._tell("start")
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None and self._composer.multirun:
            self._tell("end")
        elif kind is None:
            self._tell("end", job_return=self.last)

    def _tell(self, moment: str, **more: JobReturn | None) -> None:
        if self._config is not None:
            event = f"on_{'multirun' if self._composer.multirun else 'run'}_{moment}"
            with as_current(self._config):
                getattr(self._callbacks, event)(self._config, config_name="config", **more)


@contextlib.contextmanager
def importable(folders: Sequence[str]) -> Iterator[None]:
    """Within this, Hydra can import a `_target_` from the user's folders."""
    added = [folder for folder in folders if folder not in sys.path]
    sys.path.extend(added)
    try:
        yield
    finally:
        sys.path[:] = [folder for folder in sys.path if folder not in added]
