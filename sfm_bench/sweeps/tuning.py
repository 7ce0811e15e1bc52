"""Tuning a solver with Hydra's Optuna sweeper. The objective is the score of a trial's runs.

Optuna chooses only the solver's keys. Whatever else is swept, such as the problems, is run in full
by every trial, so the scores of two trials are over the same tasks, seeds, budget and targets.
"""

import contextlib
import json
import logging
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from omegaconf import DictConfig, OmegaConf

from sfm_bench import checks
from sfm_bench.analysis.score import scores
from sfm_bench.digests import digest
from sfm_bench.errors import BenchWarning, InputError, describe
from sfm_bench.private import public_config
from sfm_bench.runs.job import Job, new_command_id
from sfm_bench.runs.settings import without_hidden
from sfm_bench.store import outputs
from sfm_bench.store.results import load_files
from sfm_bench.sweeps import hydra_keys
from sfm_bench.sweeps.callbacks import Events, importable
from sfm_bench.sweeps.composer import Composer, our_errors
from sfm_bench.sweeps.hydra_internals import as_current, optuna_sweeper
from sfm_bench.sweeps.launch import files_of, run_entries
from sfm_bench.sweeps.overrides import Setting, in_force, parse_all, parse_one, require_size
from sfm_bench.sweeps.plan import Plan, plan_overrides

_SEARCHED = re.compile(r"solver([./].*)?|repeats")
_HASHES = "sfm_bench_hashes"  # their name in a stored study
_NOT_THE_TASK = ("solver", "repeats", "out", "resume", "dry_run", "isolate", "sweep")


@dataclass
class Trial:
    """One choice of the solver's keys. Optuna's plugin reads it as the outcome of a job."""

    number: int
    words: Sequence[str]
    plan: Plan | None = None
    score: float = 0.0
    error: InputError | None = None  # why it could not be planned

    @property
    def return_value(self) -> float:
        if self.error:
            raise self.error
        return self.score


class _Planned(Exception):
    """Ends a dry run at its first trial."""


@dataclass
class Search:
    """The trials of one command. Optuna's plugin uses it as its launcher."""

    composer: Composer
    grids: list[list[Setting]]
    command: str
    dry_run: bool = False
    show: Callable[[Trial], None] = lambda _: None  # hears of each trial as it ends
    trials: list[Trial] = field(default_factory=list)
    troubles: list[str] = field(default_factory=list)
    n_trials: int = 0
    summary: Path | None = None  # Optuna's file with the best trial

    def __post_init__(self) -> None:
        self.dry_run |= self.composer.value(self.composer.master, "dry_run") is True
        self._hashes: dict[str, str] = {}  # of the tasks, code and data of the trials so far
        self._command_id = new_command_id()
        self._events: Events | None = None
        self._study: Any = None
        grids = [[setting for _, setting in in_force(grid)] for grid in self.grids]
        spaces = [[one for one in grid if _is_searched(one)] for grid in grids]
        if len({frozenset(one.word for one in space) for space in spaces}) > 1:
            raise InputError(
                "the lines of this sweep give the solver different ranges, and Optuna searches "
                "one: put them in hydra.sweeper.params or on the command line"
            )
        self.space = spaces[0]
        self._fixed = [[one for one in grid if not _is_searched(one)] for grid in grids]

    @property
    def plan(self) -> Plan:
        """The jobs of all the trials so far."""
        return _joined(self.composer, self.trials)

    @property
    def best(self) -> tuple[list[str], float]:
        """The overrides and the score of the study's best trial, in this command or before."""
        found = OmegaConf.load(str(self.summary))
        return [f"{key}={value}" for key, value in found.best_params.items()], found.best_value

    def run(self) -> None:
        config = self._sweeper_config()
        with contextlib.ExitStack() as stack:
            stack.enter_context(as_current(config))
            stack.enter_context(_quiet_optuna())
            self._study, sampler = _stored_study(config.hydra.sweeper), config.hydra.sweeper.sampler
            if self._study:
                self._hashes = dict(self._study.user_attrs.get(_HASHES, {}))
                _seed_anew(sampler, len(self._study.trials))
            with importable(self.composer.code_folders), our_errors():
                sweeper = optuna_sweeper(config, self)
            self._continued = bool(self._hashes)
            if not self.dry_run:
                self._events = stack.enter_context(Events(self.composer))
            self.summary = Path(config.hydra.sweep.dir, "optimization_results.yaml")
            on_grid = "GridSampler" in str(sampler)
            outputs.require_free(self.summary.parent, [self.summary.name])
            with contextlib.suppress(_Planned), our_errors():
                sweeper.sweep([_as_distribution(setting, on_grid) for setting in self.space])
                content = self.summary.read_bytes()  # the plugin's, which is now listed as ours
                self.summary.unlink()
                outputs.write_files(self.summary.parent, {self.summary.name: content})
            self.n_trials = sweeper.n_trials
        if not self.dry_run and not any(trial.score for trial in self.trials):
            message = (
                "no trial met any target, so all scores are 0: raise the budget or the targets"
            )
            warnings.warn(message, BenchWarning, stacklevel=2)

    def _sweeper_config(self) -> DictConfig:
        master = self.composer.master
        config = self.composer.hydra_config(master)
        node = config.hydra.sweeper
        if not (self.space or node.search_space or node.custom_search_space):
            raise InputError(
                "hydra/sweeper=optuna has nothing to search: give a key of the solver a range, as "
                "in 'solver.reach=interval(0.1,4)'. Every trial runs all the values of other keys"
            )
        for key in ("n_trials", "n_jobs"):
            checks.whole(f"hydra.sweeper.{key}", node[key])
        written = hydra_keys.written_keys(self.composer.composed(master), master, own_only=True)
        direction = str(node.direction) if "sweeper.direction" in written else "maximize"
        if direction == "minimize":
            message = (
                "hydra.sweeper.direction=minimize seeks the worst solver: a higher score is better"
            )
            warnings.warn(message, BenchWarning, stacklevel=2)
        elif direction != "maximize":
            raise InputError("hydra.sweeper.direction must be maximize: the score is one objective")
        if node.storage and not node.study_name:
            raise InputError(
                "hydra.sweeper.storage needs hydra.sweeper.study_name, to resume it by"
            )
        node.direction, node.params = direction, None  # the params are among the grids' settings
        if self.dry_run:
            node.storage = None
        return config

    def launch(self, batch: Sequence[Sequence[str]], initial_job_idx: int) -> list[Trial]:
        """Run some trials side by side, and score each."""
        trials = [self._planned(initial_job_idx + i, words) for i, words in enumerate(batch)]
        self.trials += trials
        if self.dry_run and any(trial.plan for trial in trials):
            raise _Planned
        self.troubles += run_entries(_joined(self.composer, trials), self._events, quiet=True)
        for trial in trials:
            if trial.plan:
                trial.score = _score(trial.plan)
            self.show(trial)
        if self.summary and not self.dry_run and any(trial.plan for trial in trials):
            self.summary.parent.mkdir(parents=True, exist_ok=True)
        return trials

    def _planned(self, number: int, words: Sequence[str]) -> Trial:
        chosen = parse_all(words, self.composer.glob_choices)
        jobs = self.composer.jobs([[*fixed, *chosen] for fixed in self._fixed])
        self._require_same_tasks(
            [public_config(without_hidden(self.composer.job_config(job), True)) for job in jobs]
        )
        try:
            plan = plan_overrides(self.composer, jobs, self.command, command_id=self._command_id)
        except InputError as error:
            return Trial(number, words, error=InputError(f"trial {' '.join(words)}: {error}"))
        for entry in plan.entries:
            for name, content in _code_and_data(entry.job).items():
                self._require_unchanged(name, content)
            if self._continued and entry.job.is_fresh and not entry.job.resume:
                raise InputError(
                    "this study holds scores of your own code from an earlier command: add "
                    "resume=true to keep them, or choose another hydra.sweeper.study_name"
                )
        if self._study:
            self._study.set_user_attr(_HASHES, self._hashes)
        return Trial(number, words, plan)

    def _require_same_tasks(self, configs: Sequence[dict[str, Any]]) -> None:
        if len({config["price"] for config in configs}) > 1:
            raise InputError("a score is at one price, and this sweeps over price: give one")
        solvers: dict[str, Any] = {}
        for config in configs:
            if config["solver"].get("online") or config["extension"]["name"] != "exact":
                raise InputError(
                    "hydra/sweeper=optuna maximises the score that only an offline solver on "
                    "extension=exact has: tune others on a grid"
                )
            task = {key: value for key, value in config.items() if key not in _NOT_THE_TASK}
            solver = config["solver"], config.get("repeats")
            if solvers.setdefault(json.dumps(task, sort_keys=True), solver) != solver:
                raise InputError(
                    "a trial must have one solver on each problem, and this has several"
                )
        self._require_unchanged("the set of problems, seeds, budgets and targets", sorted(solvers))

    def _require_unchanged(self, name: str, content: object) -> None:
        if self._hashes.setdefault(name, digest(content)) != digest(content):
            advice = "; to start afresh, choose another hydra.sweeper.study_name"
            raise InputError(
                f"{name} differs from an earlier trial's, so their scores cannot be compared"
                + (advice if self._study else "")
            )


def _code_and_data(job: Job) -> dict[str, object]:
    """What a job loads, by name. Each trial is planned afresh, and so would see an edit."""
    found: dict[str, object] = {"the version of sfm-bench or of its libraries": job.package_code}
    for code in job.codes.values():
        if code.signature and not code.live:
            found[f"the code of {code.target}"] = code.signature
    problem = job.settings.problem
    for key, content in job.inputs.items():
        if problem.built_in and key.startswith("problem."):
            found[f"the file {job.config['problem'].get(key.removeprefix('problem.'), key)}"] = (
                content
            )
    return found


def _is_searched(setting: Setting) -> bool:
    return len(setting.words) != 1 and bool(_SEARCHED.fullmatch(setting.key))


def _as_distribution(setting: Setting, on_grid: bool) -> str:
    """The plugin reads `interval()` and a rising `range()` itself, and is given the rest as lists.

    It cannot expand `glob()`, and its grid would leave out the last value of either.
    """
    key, _, text = setting.word.partition("=")
    values = [word.partition("=")[2] for word in setting.words]
    if on_grid and not values:
        span: Any = parse_one(setting.word).value()
        if not isinstance(span.start, int):
            raise InputError(f"a grid cannot hold {setting.word}: give a list or a range()")
        require_size(setting.word, span.end + 1 - span.start)
        values = list(map(str, range(span.start, span.end + 1)))
    ranged = "range(" in text and not on_grid and not re.search(r"(sort|shuffle|str|bool)\(", text)
    if not values or (ranged and float(values[0]) < float(values[-1])):
        return setting.word
    return f"{key}={','.join(sorted(values) if 'shuffle(' in text else values)}"


def _seed_anew(sampler: DictConfig | None, trials: int) -> None:
    """A study does not store its sampler, which from the same seed would draw the same again."""
    if trials and sampler and sampler.get("seed") is not None:
        seed = checks.whole("hydra.sweeper.sampler.seed", sampler.seed, 0)
        sampler.seed = int(np.random.SeedSequence(seed, spawn_key=[trials]).generate_state(1)[0])


def _joined(composer: Composer, trials: Sequence[Trial]) -> Plan:
    """One plan for several trials, of which some may have drawn the same values."""
    plans = [trial.plan for trial in trials if trial.plan]
    entries = {tuple(entry.words): entry for plan in plans for entry in plan.entries}
    left_out = {job: reason for plan in plans for job, reason in plan.left_out.items()}
    return Plan(composer, list(entries.values()), left_out)


def _score(plan: Plan) -> float:
    """The score of `load_scores`. A job that was skipped for this solver counts 0."""
    paths = files_of(plan)
    if len(paths) < plan.total:
        raise InputError("some runs of a trial are missing, so it has no score")
    if (table := scores(load_files(paths))).empty:
        raise InputError("these runs have no score, since they have no targets")
    share = len(plan.entries) / (len(plan.entries) + len(plan.left_out))
    return float(table["score"].sum() * share)


def _stored_study(node: DictConfig) -> Any:
    """The study in Optuna's own storage, if there is one. The plugin will add to it."""
    if not node.storage:
        return None
    try:
        return import_module("optuna").create_study(
            storage=node.storage,
            study_name=node.study_name,
            direction=node.direction,
            load_if_exists=True,
        )
    except Exception as error:
        cause = describe(error).partition("\n")[0]
        if not import_module("sqlalchemy").__version__.startswith("1."):
            cause = f"it needs {hydra_keys.GET_OPTUNA}"
        raise InputError(f"hydra.sweeper.storage cannot be used: {cause}") from error


@contextlib.contextmanager
def _quiet_optuna() -> Iterator[None]:
    """Its log would repeat what the trials show."""
    import_module("optuna")  # which sets its logger's level
    loggers = [logging.getLogger(name) for name in ("optuna", "hydra_plugins.hydra_optuna_sweeper")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
