"""Warning of the keys in a sweep that have no effect."""

from collections.abc import Sequence
from dataclasses import replace

from sfm_bench.runs.job import Job
from sfm_bench.runs.settings import Component
from sfm_bench.runs.unused_options import warn_of_inert_keys
from sfm_bench.sweeps.fast_compose import COMPONENTS
from sfm_bench.sweeps.overrides import key_of


def warn_of_inert_overrides(
    jobs: Sequence[Job], words: Sequence[Sequence[str]], groups: Sequence[str] = COMPONENTS
) -> None:
    """`words` holds each job's overrides."""
    warn_of_inert_keys(
        (_in_its_job(getattr(job.settings, group), job), _spelt_out(own))
        for job, own in zip(jobs, words, strict=True)
        for group in groups
    )


def _spelt_out(words: Sequence[str]) -> set[str]:
    """The keys that count as set even at their defaults. An experiment may pin those freely."""
    keys = set(map(key_of, words))
    return set() if "experiment" in keys else keys


def _in_its_job(part: Component, job: Job) -> Component:
    """A solver's rule may depend on the extension, and an extension's on the solver."""
    solver, extension = job.settings.solver, job.settings.extension
    others = {
        "extension": extension.name,
        "solver": solver.name,
        "step": solver.options.get("step"),
    }
    return replace(part, options=others | part.options)
