"""From a job and a seed to a record: build, certify, drive, score."""

import contextlib
import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from sfm_bench.arrays import Floats
from sfm_bench.errors import InputError, failure
from sfm_bench.functions.modular import Modular
from sfm_bench.oracles.channel import Noise, Numbering
from sfm_bench.oracles.meter import Budget, Meter
from sfm_bench.oracles.oracle import Environment, Oracle
from sfm_bench.oracles.views import Extension
from sfm_bench.problems.base import Problem, Stream
from sfm_bench.runs.driver import Driver, Observer, random_stream
from sfm_bench.runs.identity.reads import NoRecorder, Recorder
from sfm_bench.runs.instances import Certificates, Instance, build, fingerprint
from sfm_bench.runs.job import Job
from sfm_bench.scoring.gaps import GapJudge
from sfm_bench.scoring.judge import Judge
from sfm_bench.scoring.regrets import GIVEN_OPTIONS, RegretJudge, given_constants, with_stand_ins
from sfm_bench.store.schema import Record

_warm: set[tuple[Any, ...]] = set()  # the solvers, and their modes, that this process has run


class RunObserver(Observer):
    conclude: Callable[[], Record]  # finishes the present run at once, for use in `stranded`

    def started(self, record: Record) -> None:
        """The instance is built and certified, and the solver is about to start."""


def make_extension(job: Job, seed: int) -> Extension:
    settings, rng = job.settings, random_stream("extension", seed, job.settings.draw)
    settings.extension.check_call(job.functions["extension"], rng)
    extension: Extension = job.functions["extension"](rng, **settings.extension.options)
    return extension


def make_environment(job: Job, seed: int, n: int, rounds: int | None = None) -> Environment:
    settings = job.settings
    draws = random_stream("noise", seed, settings.draw)
    noise = Noise(settings.noise, draws, settings.noise_kind, settings.repeats)
    meter = Meter(settings.limits.budget(n, rounds), settings.repeats, settings.price)
    shuffled = random_stream("shuffle", seed).permutation(n) if settings.shuffle else None
    return Environment(
        meter,
        make_extension(job, seed),
        noise if noise.level else None,
        settings.fast_chain,
        Numbering(shuffled),
    )


def start_of(seed: int, n: int, environment: Environment) -> Floats:
    """The same point of the user's cube, whatever the solver's numbering."""
    return environment.numbering.to_solver(random_stream("start", seed).random(n))


@lru_cache(1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """Finding the libraries takes as long as a small run, so it waits for another import."""
    return ThreadpoolController()


def execute(
    job: Job, seeds: Sequence[int], observer: RunObserver, recorder: Recorder | None = None
) -> Generator[Record]:
    """A record for each seed. Whatever goes wrong becomes a failed one."""
    instance, recorder = None, recorder or NoRecorder()
    if job.own_code:  # it may have loaded a library through ctypes
        _thread_pools.cache_clear()
    with _thread_pools(len(sys.modules)).limit(limits=job.settings.threads):
        with contextlib.suppress(Exception):  # a broken solver fails its real runs, with a row each
            _warm_up(job)
        for seed in seeds:
            record = Record(job.row(seed) | {"status": "ok"})
            with _recording(job, record, recorder):
                # The user's function may keep state, such as a cache, so each run gets its own.
                if not (instance and instance.seed is None and job.settings.problem.built_in):
                    with recorder.active(for_problem=True):
                        built = build(job, seed)
                    instance, certificates = built, Certificates(job, built, recorder)
                with recorder.active():
                    _run(job, instance, certificates, record, observer, recorder)
            yield record
            recorder.next_run()


@contextlib.contextmanager
def _recording(job: Job, record: Record, recorder: Recorder) -> Iterator[None]:
    """Afterwards the record holds any error, and what the run has loaded."""
    try:
        yield
    except (Exception, SystemExit) as error:
        record.run |= failure(error)
    try:
        record.run |= job.identity(record.run["seed"], recorder.reads())
    except InputError as error:  # an input has changed
        record.run |= failure(error)


def _run(
    job: Job,
    instance: Instance,
    certificates: Certificates,
    record: Record,
    observer: RunObserver,
    recorder: Recorder,
) -> None:
    settings, seed, n = job.settings, record.run["seed"], instance.first.n
    solver, environment = job.functions["solver"], make_environment(job, seed, n, instance.horizon)
    given = ", ".join(key for key in GIVEN_OPTIONS if settings.solver.options.get(key))
    start = start_of(seed, n, environment)
    record.run |= {"n": n, "instance": certificates.key, "given": given}
    if settings.problem.built_in:
        record.run["fingerprint"] = fingerprint(instance, start)
    scoring: Any = _online if isinstance(instance.built, Stream) else _offline
    with contextlib.ExitStack() as stack:
        scored = scoring(job, seed, instance.built, certificates, environment)
        judge, options = stack.enter_context(scored)
        record.run |= judge.summary()
        record.hits = judge.hits()
        rng = random_stream("solver", seed, settings.draw)
        driver = Driver(
            lambda oracle, x: solver(oracle, x, rng, **options),
            start,
            environment,
            judge,
            checkpoints=settings.checkpoints,
            observer=observer,
        )

        def conclude() -> Record:
            with _recording(job, record, recorder), stack:
                _drive(driver.finish, driver, judge, record)
            return record

        if reads := recorder.reads_so_far():
            record.run |= job.identity(seed, reads)
        observer.conclude = conclude
        observer.started(record)
        _drive(driver.run, driver, judge, record)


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
        record.run |= {"stop": driver.stop, "step": float(step.step), "mu": float(step.mu)}


@contextlib.contextmanager
def _offline(
    job: Job, seed: int, problem: Problem, certificates: Certificates, environment: Environment
) -> Iterator[tuple[Judge, dict[str, Any]]]:
    """The judge of a run on one function, and the solver's options."""
    optimum = certificates.optimum(problem.function)
    judge = GapJudge(problem, optimum, environment, job.settings.goals, seed == 0)
    environment.show(problem.function)
    try:
        yield judge, job.settings.solver.options
    finally:
        if judge.optimum is not optimum:  # this run has refuted the certificate
            certificates.keep_optimum(judge.optimum)


@contextlib.contextmanager
def _online(
    job: Job, seed: int, stream: Stream, certificates: Certificates, environment: Environment
) -> Iterator[tuple[Judge, dict[str, Any]]]:
    """The judge of a run on a stream, and the solver's options with the constants it is given."""
    comparators, options = certificates.comparators(stream), job.settings.solver.options
    told = given_constants(options, comparators, int(environment.meter.budget.iterations))
    thresholds = random_stream("threshold", seed, job.settings.draw)
    try:
        yield RegretJudge(stream, comparators, environment, thresholds, seed == 0), options | told
    finally:
        certificates.keep_comparators(comparators)


def _warm_up(job: Job) -> None:
    """A throwaway run, without the user's solver, which may have side effects.

    A new process pays on first use for code and memory that it has not touched yet: a millisecond
    or more, which is as long as the fastest solvers take in all.
    """
    options = job.settings.solver.options
    kind = job.settings.solver.target, *(v for v in options.values() if isinstance(v, str | bool))
    if kind in _warm:
        return
    _warm.add(kind)
    n = 8
    f, rng, solver = Modular(np.linspace(-1, 1, n)), np.random.default_rng(0), job.settings.solver
    environment, x = Environment(Meter(Budget(iterations=3)), Extension()), rng.random(n)
    environment.show(f, lambda: f)
    environment.played = x, 0.5
    oracle = Oracle(n, environment)
    oracle.chain(np.argsort(oracle.subgradient(x)))
    oracle.slopes(x, rng.standard_normal((2, n)), 0.1)
    oracle.value(x < 0.5)
    if not solver.is_users:
        method, options = job.functions["solver"], with_stand_ins(options)
        Driver(lambda o, start: method(o, start, rng, **options), x, environment, Judge()).run()
