"""Checking a job before any work starts."""

import numpy as np

from sfm_bench.errors import InputError, TooLarge
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.problems.base import Stream
from sfm_bench.runs.execute import make_environment
from sfm_bench.runs.instances import Instance
from sfm_bench.runs.job import Job
from sfm_bench.scoring.regrets import with_stand_ins


def reason_to_skip(job: Job, instance: Instance) -> str | None:
    """Why a pairing cannot run, if it cannot. A wrong option raises InputError instead."""
    settings, solver = job.settings, job.settings.solver
    problem, online = settings.problem.name, isinstance(instance.built, Stream)
    if online and not solver.online:
        return f"{solver.name} is an offline solver and {problem} is a stream"
    if solver.online and not online:
        return f"{solver.name} is an online solver and {problem} is not a stream"
    f, _ = instance.first, instance.signature
    environment = make_environment(job, 0, f.n, instance.horizon)
    if reason := environment.extension.unsuited(f):
        return f"{reason}, and this is {problem}"
    if solver.needs_sets and not environment.extension.has_sets:
        return (
            f"{solver.name} needs values on sets, which extension={settings.extension.name} lacks"
        )
    if not (settings.fast_chain or environment.extension.exact):
        return "fast_chain=false is for the exact extension"
    if environment.meter.by_evaluations and not environment.exact:
        return f"price={settings.price} needs exact values: noise=0 and extension=exact"
    if settings.pays_for_rounding and environment.meter.budget.queries <= f.n + 1:
        return f"rounding a run on {problem} takes {f.n + 1} queries: raise the budget"
    if settings.repeats > 1 and not settings.noise:
        return f"repeats={settings.repeats} with noise=0, where there is nothing to average"

    arguments = Oracle(f.n, environment), np.zeros(f.n), np.random.default_rng(0)
    solver.check_call(job.functions["solver"], *arguments)
    if solver.built_in:  # ours check their options when called, and work only when iterated
        options = with_stand_ins(solver.options) if online else solver.options
        try:
            job.functions["solver"](*arguments, **options)
        except TooLarge as error:
            return f"{solver.name} on {problem}: {error}"
        except InputError as error:
            raise InputError(f"{solver.name}: {error}") from error
    return None
