"""From a job and a seed to a record: build, certify, drive, score."""

import contextlib
from collections.abc import Generator, Iterator, Sequence
from typing import Any

from threadpoolctl import threadpool_limits

from sfm_bench.arrays import Floats
from sfm_bench.errors import failure
from sfm_bench.oracles.meter import Meter
from sfm_bench.oracles.noise import Noise
from sfm_bench.oracles.numbering import Numbering
from sfm_bench.oracles.oracle import Environment
from sfm_bench.oracles.views import Extension
from sfm_bench.problems.base import Problem, Stream
from sfm_bench.runs.driver import Driver, Observer, random_stream
from sfm_bench.runs.fingerprint import fingerprint
from sfm_bench.runs.instances import Certificates, Instance, build
from sfm_bench.runs.job import Job
from sfm_bench.runs.warm_up import warm_up
from sfm_bench.scoring.gaps import GapJudge
from sfm_bench.scoring.judge import Judge
from sfm_bench.scoring.regrets import GIVEN_OPTIONS, RegretJudge, given_constants
from sfm_bench.store.schema import Record


class RunObserver(Observer):
    def started(self, record: Record) -> None:
        """The instance is built and certified, and the solver is about to start."""


def make_extension(job: Job, seed: int) -> Extension:
    settings, rng = job.settings, random_stream("extension", seed, job.settings.draw)
    settings.extension.check_call(job.functions["extension"], rng)
    extension: Extension = job.functions["extension"](rng, **settings.extension.options)
    return extension


def make_environment(job: Job, seed: int, n: int) -> Environment:
    settings = job.settings
    draws = random_stream("noise", seed, settings.draw)
    noise = Noise(settings.noise, draws, settings.noise_kind, settings.repeats)
    meter = Meter(settings.limits.budget(n), settings.repeats, settings.price)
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


def execute(job: Job, seeds: Sequence[int], observer: RunObserver) -> Generator[Record]:
    """A record for each seed. Whatever goes wrong becomes a failed one."""
    instance = None
    with threadpool_limits(job.settings.threads):
        with contextlib.suppress(Exception):  # a broken solver fails its real runs, with a row each
            warm_up(job)
        for seed in seeds:
            record = Record(job.row(seed) | {"status": "ok"})
            try:
                # The user's function may keep state, such as a cache, so each run gets its own.
                if not (instance and instance.seed is None and job.settings.problem.built_in):
                    instance = build(job, seed)
                _run(job, seed, instance, record, observer)
            except (Exception, SystemExit) as error:
                record.run |= failure(error)
            yield record


def _run(job: Job, seed: int, instance: Instance, record: Record, observer: RunObserver) -> None:
    settings, n = job.settings, instance.first.n
    certificates, environment = Certificates(job, instance), make_environment(job, seed, n)
    given = ", ".join(key for key in GIVEN_OPTIONS if settings.solver.options.get(key))
    start = start_of(seed, n, environment)
    record.run |= {"n": n, "instance": certificates.key, "given": given}
    if settings.problem.built_in:
        record.run["fingerprint"] = fingerprint(instance, start)
    scoring: Any = _online if isinstance(instance.built, Stream) else _offline
    with scoring(job, seed, instance.built, certificates, environment) as (judge, options):
        record.run |= judge.summary()
        record.hits = judge.hits()
        observer.started(record)
        rng = random_stream("solver", seed, settings.draw)
        driver = Driver(
            lambda oracle, x: job.functions["solver"](oracle, x, rng, **options),
            start,
            environment,
            judge,
            checkpoints=settings.checkpoints,
            observer=observer,
        )
        _drive(driver, judge, record)


def _drive(driver: Driver, judge: Judge, record: Record) -> None:
    """Fill the record, with as much as was measured if the solver raises."""
    try:
        driver.run()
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
