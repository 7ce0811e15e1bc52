"""From a job and a seed to a record: build, certify, drive, score."""

import contextlib
import itertools
import os
import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from sfm_bench.arrays import Floats
from sfm_bench.errors import InputError, failure
from sfm_bench.functions.modular import Modular
from sfm_bench.oracles.channel import Noise, Numbering
from sfm_bench.oracles.meter import Budget, Meter
from sfm_bench.oracles.nudged import Nudged
from sfm_bench.oracles.oracle import Environment, Oracle
from sfm_bench.oracles.renumbered import Renumbered
from sfm_bench.oracles.surrogate import surrogate
from sfm_bench.oracles.views import Extension
from sfm_bench.private import public_messages
from sfm_bench.problems.base import Problem, Stream
from sfm_bench.runs.driver import Driver, Observer, random_stream
from sfm_bench.runs.instances import Certificates, Instance, build, fingerprint
from sfm_bench.runs.job import Job
from sfm_bench.runs.settings import AS_SURROGATE
from sfm_bench.runs.surroundings import random_state, seed_globals
from sfm_bench.scoring.gaps import GapJudge
from sfm_bench.scoring.judge import Judge
from sfm_bench.scoring.regrets import GIVEN_OPTIONS, RegretJudge, given_constants, with_stand_ins
from sfm_bench.store.schema import GIVEN_FUNCTION, Record

_warm: set[tuple[Any, ...]] = set()  # the solvers, and their modes, that each process has run


class RunObserver(Observer):
    conclude: Callable[[], Record]  # finishes the present run at once, for use in `stranded`

    def started(self, record: Record) -> None:
        """The instance is built and certified, and the solver is about to start."""


def make_extension(job: Job, seed: int) -> Extension:
    settings, rng = job.settings, random_stream("extension", seed, job.settings.draw)
    settings.extension.check_call(job.codes["extension"].load(), rng)
    extension: Extension = job.with_options("extension")(rng)
    if not hasattr(extension, "view"):
        raise InputError(f"extension {settings.extension.name} is no extension: {AS_SURROGATE}")
    ours = type(extension).__module__.startswith("sfm_bench.")
    return extension if ours else Renumbered(extension)


def numbering_of(job: Job, seed: int, n: int) -> Numbering:
    shuffle = job.settings.shuffle
    return Numbering(random_stream("shuffle", seed).permutation(n) if shuffle else None)


def make_environment(job: Job, seed: int, n: int, rounds: int | None = None) -> Environment:
    settings = job.settings
    draws = random_stream("noise", seed, settings.draw)
    noise = Noise(settings.noise, draws, settings.noise_kind, settings.repeats)
    meter = Meter(settings.limits.budget(n, rounds), settings.repeats, settings.price)
    return Environment(
        meter,
        make_extension(job, seed),
        noise if noise.level else None,
        settings.fast_chain,
        numbering_of(job, seed, n),
    )


def start_of(seed: int, n: int, environment: Environment) -> Floats:
    """The same point of the user's cube, whatever the solver's numbering."""
    return environment.numbering.to_solver(random_stream("start", seed).random(n))


@lru_cache(1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """Finding the libraries takes as long as a small run, so it waits for another import."""
    return ThreadpoolController()


def limit_threads(job: Job) -> contextlib.AbstractContextManager[object]:
    return _thread_pools(len(sys.modules)).limit(limits=job.settings.threads)  # type: ignore[no-any-return]


def execute(job: Job, seeds: Sequence[int], observer: RunObserver) -> Generator[Record]:
    """A record for each seed, made in this process. The user's code is imported afresh for each."""
    runs = Runs(job, observer)
    for seed in seeds:
        for first in (True, False):
            with job.loaded(), limit_threads(job):
                if record := runs.run(seed, first):
                    record.run |= public_messages(record.run, job.secrets)
                    yield record
                    break


class Runs:
    """The runs of one job that is `loaded`."""

    def __init__(self, job: Job, observer: RunObserver) -> None:
        self._job, self._observer = job, observer
        self._kept: tuple[Instance, Certificates] | None = None

    def instance(self, seed: int) -> tuple[Instance, Certificates]:
        """Ours is built once if every seed has it. The user's may keep state, such as a cache."""
        if self._kept and self._kept[0].seed in (None, seed):
            return self._kept
        built = build(self._job, seed)
        found = built, Certificates(self._job, built)
        self._kept = found if self._job.settings.problem.built_in else None
        return found

    def run(self, seed: int, first: bool = False) -> Record | None:
        """Whatever goes wrong becomes a failed record.

        A `first` try gives None if it had to certify the user's function. That fills any cache and
        moves any generator that the function keeps, so the run must start afresh, as later ones do.
        """
        record = Record(self._job.row(seed) | {"status": "ok"})
        with _noting_failure(record):
            instance, certificates = self.instance(seed)
            own = isinstance(instance.built, Problem) and not instance.first.built_in
            if first and own and not (self._job.settings.problem.built_in or certificates.stored):
                certificates.optimum(instance.first)
                return None
            warm_up(self._job)
            _run(self._job, instance, certificates, record, self._observer)
        return record


@contextlib.contextmanager
def _noting_failure(record: Record) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        record.run |= failure(error)


def _run(
    job: Job, instance: Instance, certificates: Certificates, record: Record, observer: RunObserver
) -> None:
    settings, seed, n = job.settings, record.run["seed"], instance.first.n
    solver = job.with_options("solver")
    environment = make_environment(job, seed, n, instance.horizon)
    given = ", ".join(key for key in GIVEN_OPTIONS if settings.solver.options.get(key))
    start = start_of(seed, n, environment)
    record.run |= {"n": n, "instance": certificates.key, "given": given}
    if environment.extension.reads_function:
        record.run["given"] = ", ".join(filter(None, (given, GIVEN_FUNCTION)))
    if settings.problem.built_in:
        record.run["fingerprint"] = fingerprint(instance, start)
    scoring: Any = _online if isinstance(instance.built, Stream) else _offline
    with contextlib.ExitStack() as stack:
        scored = scoring(job, seed, instance.built, certificates, environment)
        judge, told = stack.enter_context(scored)
        record.run |= judge.summary()
        record.hits = judge.hits()
        rng = random_stream("solver", seed, settings.draw)
        if job.is_fresh:  # only now, since certifying calls the function in the first run alone
            seed_globals(random_stream("solver", seed, settings.draw))
        nudged = Nudged(n, environment, job.nudge) if job.nudge else None
        driver = Driver(
            lambda oracle, x: solver(nudged or oracle, x, rng, **told),
            nudged.nudge(start).clip(0, 1) if nudged else start,  # some solvers only compare values
            environment,
            judge,
            checkpoints=settings.checkpoints,
            observer=observer,
        )

        def conclude() -> Record:
            with _noting_failure(record), stack:
                _drive(driver.finish, driver, judge, record)
            return record

        observer.conclude = conclude
        before = random_state(rng)
        observer.started(record)
        _drive(driver.run, driver, judge, record)
        record.run["drew"] = random_state(rng) != before


def _drive(action: Callable[[], None], driver: Driver, judge: Judge, record: Record) -> None:
    """Fill the record, with as much as was measured if the solver raises."""
    try:
        action()
    except (Exception, SystemExit):
        with contextlib.suppress(Exception):  # the function itself may be what is broken
            driver.checkpoint()
        raise
    finally:
        step, last = driver.step, driver.trace[-1] if driver.trace else {}
        record.trace, record.hits = driver.trace, judge.hits()
        record.run |= judge.summary() | last
        record.run["off_clock_seconds"] = driver.clock.excused
        record.run |= {"stop": driver.stop, "step": float(step.step), "mu": float(step.mu)}


@contextlib.contextmanager
def _offline(
    job: Job, seed: int, problem: Problem, certificates: Certificates, environment: Environment
) -> Iterator[tuple[Judge, dict[str, Any]]]:
    """The judge of a run on one function. The solver is told nothing."""
    optimum = certificates.optimum(problem.function)
    judge = GapJudge(problem, optimum, environment, job.settings.goals, seed == 0)
    environment.show(problem.function)
    try:
        yield judge, {}
    finally:
        if judge.optimum is not optimum:  # this run has refuted the certificate
            certificates.keep_optimum(judge.optimum)


@contextlib.contextmanager
def _online(
    job: Job, seed: int, stream: Stream, certificates: Certificates, environment: Environment
) -> Iterator[tuple[Judge, dict[str, Any]]]:
    """The judge of a run on a stream, and the constants that the solver is told."""
    comparators, options = certificates.comparators(stream), job.settings.solver.options
    told = given_constants(options, comparators, int(environment.meter.budget.iterations))
    thresholds = random_stream("threshold", seed, job.settings.draw)
    try:
        yield RegretJudge(stream, comparators, environment, thresholds, seed == 0), told
    finally:
        certificates.keep_comparators(comparators)


def warm_up(job: Job) -> None:
    """A throwaway run, without the user's solver, which may have side effects.

    A new process or fork pays on first use for code and memory that it has not touched yet: a
    millisecond or more, which is as long as the fastest solvers take in all.
    """
    solver, users_extension = job.settings.solver, job.settings.extension.is_users
    modes = tuple(value for value in solver.options.values() if isinstance(value, str | bool))
    if (kind := (os.getpid(), solver.target, modes, users_extension)) in _warm:
        return
    _warm.add(kind)
    methods: list[Any] = [_every_request]
    if not (solver.is_users or job.take_turns):  # in turns, all start as cold as the user's
        methods.append(partial(job.codes["solver"].load(), **with_stand_ins(solver.options)))
    f, rng = Modular(np.linspace(-1, 1, 8)), np.random.default_rng(0)
    extensions = [Extension(), *([_linear(rng)] if users_extension else [])]
    for method, extension in itertools.product(methods, extensions):
        meter, x = Meter(Budget(iterations=3)), rng.random(f.n)
        environment = Environment(meter, extension, numbering=Numbering(rng.permutation(f.n)))
        environment.show(f, lambda: f)
        environment.played = x, 0.5
        with contextlib.suppress(Exception):  # a broken solver fails its real runs, with a row each
            Driver(partial(method, rng=rng), x, environment, Judge()).run()


@surrogate
def _linear(f: Oracle, rng: np.random.Generator, function: Modular) -> Callable[[Floats], Floats]:
    return lambda points: points @ function.weights


def _every_request(oracle: Oracle, x: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    while True:
        slope = oracle.subgradient(x)
        oracle.slopes(x, rng.standard_normal((2, oracle.n)), 0.1)
        if oracle.has_sets:
            oracle.chain(np.argsort(slope))
            oracle.value(x < 0.5)
        yield (x := np.clip(x - slope / np.linalg.norm(slope), 0, 1))
