"""From a job and a seed to a record: build, certify, drive, score."""

import contextlib
from collections.abc import Generator, Sequence
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from sfm_bench.arrays import Floats
from sfm_bench.errors import SolverError, describe
from sfm_bench.oracles.meter import Meter
from sfm_bench.oracles.noise import Noise
from sfm_bench.oracles.oracle import Feed, Oracle
from sfm_bench.oracles.views import Extension
from sfm_bench.problems.base import Stream
from sfm_bench.runs.driver import Drive, Observer, random_stream
from sfm_bench.runs.instances import Certificates, Instance, build
from sfm_bench.runs.job import Job
from sfm_bench.runs.schema import Record
from sfm_bench.runs.warm_up import warm_up
from sfm_bench.scoring.gaps import GapJudge
from sfm_bench.scoring.judge import Judge
from sfm_bench.scoring.regrets import FORESIGHT, RegretJudge, foresight


class RunObserver(Observer):
    def started(self, record: Record) -> None:
        """The instance is built and certified, and the solver is about to start."""


def make_extension(job: Job, seed: int) -> Extension:
    settings, rng = job.settings, random_stream("extension", seed, job.settings.draw)
    settings.extension.check_call(job.functions["extension"], rng)
    extension: Extension = job.functions["extension"](rng, **settings.extension.options)
    return extension


def make_feed(job: Job, seed: int, n: int) -> Feed:
    settings = job.settings
    noise = Noise(settings.noise, random_stream("noise", seed, settings.draw))
    meter = Meter(settings.limits.budget(n))
    return Feed(
        meter, make_extension(job, seed), noise if noise.level else None, settings.fast_chain
    )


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
                record.run |= {"status": "failed", "error": describe(error)}
            yield record


def _run(job: Job, seed: int, instance: Instance, record: Record, observer: RunObserver) -> None:
    settings, built, n = job.settings, instance.built, instance.first.n
    record.run["n"] = n
    certificates, feed = Certificates(job, instance), make_feed(job, seed, n)
    record.run["instance"] = certificates.key
    options, online = dict(settings.solver.options), isinstance(built, Stream)
    record.run["given"] = ", ".join(key for key in FORESIGHT if options.get(key))
    judge: Judge
    if isinstance(built, Stream):
        hindsight = certificates.hindsight(built)
        options |= foresight(options, hindsight, int(feed.meter.budget.iterations))
        thresholds = random_stream("threshold", seed, settings.draw)
        judge = RegretJudge(built, hindsight, feed, thresholds, seed == 0)
    else:
        optimum = certificates.optimum(built.function)
        judge = GapJudge(built, optimum, feed, settings.goals, seed == 0)
        feed.show(built.function)
    record.run |= judge.summary()
    record.hits = judge.hits()
    observer.started(record)

    rng = random_stream("solver", seed, settings.draw)
    drive = Drive(
        partial(_call, job, rng, options),
        random_stream("start", seed).random(n),
        feed,
        judge,
        online=online,
        checkpoints=settings.checkpoints,
        observer=observer,
    )
    try:
        drive.run()
        if not (feed.meter.queries or feed.meter.surrogate_calls or online):
            raise SolverError(f"the run ended ({drive.stop}) before the solver had made a query")
    except (Exception, SystemExit):
        with contextlib.suppress(Exception):  # the function itself may be what is broken
            drive.checkpoint()
        raise
    finally:
        record.trace, record.hits = drive.trace, judge.hits()
        record.run |= judge.summary() | (drive.trace[-1] if drive.trace else {})
        record.run |= {
            "stop": drive.stop,
            "step": float(drive.step.step),
            "mu": float(drive.step.mu),
        }
        if not isinstance(judge, GapJudge):
            certificates.keep_hindsight(hindsight)
        elif judge.optimum is not optimum:  # this run has refuted the certificate
            certificates.keep_optimum(judge.optimum)


def _call(job: Job, rng: Any, options: dict[str, Any], oracle: Oracle, start: Floats) -> Any:
    return job.functions["solver"](oracle, start, rng, **options)
