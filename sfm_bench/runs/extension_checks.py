"""The tests of `sfm-bench check extension=...`, on the first seed's instance without noise."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sfm_bench.arrays import Floats
from sfm_bench.errors import InputError, describe
from sfm_bench.functions.base import SetFunction
from sfm_bench.oracles.meter import Budget, Meter
from sfm_bench.oracles.oracle import Environment, Oracle
from sfm_bench.oracles.views import Extension
from sfm_bench.problems.base import Stream
from sfm_bench.runs.conformance import Outcome
from sfm_bench.runs.driver import random_stream
from sfm_bench.runs.execute import make_extension, numbering_of
from sfm_bench.runs.instances import build
from sfm_bench.runs.job import Job
from sfm_bench.runs.surroundings import seed_globals

_POINTS, _DIRECTIONS, _MU = 9, 64, 1e-6
_AGREEMENT = 0.05  # how far a gradient may be from the slopes, as a share of their length


class _Sample(NamedTuple):
    """What an extension gives at random points of the cube, with a row for each point."""

    values: Floats  # less that at 0
    again: Floats
    slopes: Floats  # along orthonormal directions, as a solver gets them
    differences: Floats  # along the first of those, from values alone
    gradients: Floats  # in the coordinates of those directions


def check_extension(job: Job) -> Iterator[Outcome]:
    """The names of the last two outcomes hold its error and its angle."""
    with job.loaded():
        functions = _functions(job)
        if reason := make_extension(job, job.seeds[0]).unsuited(functions[0]):
            raise InputError(f"{reason}, and this is {job.settings.problem.name}")
        true = _sample(job, functions, Extension())
    finite = "gives a finite value for each point, and a gradient"
    try:
        found, twin = _afresh(job), _afresh(job)
    except (Exception, SystemExit) as error:
        yield finite, describe(error)
        return
    yield finite, None
    same = all(map(np.array_equal, found, twin))
    yield "repeats under a seed", None if same else "two builds differed: draw from rng alone"
    if np.array_equal(found.values, found.again):  # else each call has its own sample
        yield "its gradient is that of its values", _disagreement(found)
    yield _error(found.values, true.values), None
    yield _angle(found.slopes, true.gradients, job.settings.shuffle)


def _functions(job: Job) -> list[SetFunction]:
    """Of a stream, the first two rounds."""
    instance = build(job, job.seeds[0])
    later = [instance.built.function(1)] if isinstance(instance.built, Stream) else []
    return [instance.first, *later]


def _afresh(job: Job) -> _Sample:
    with job.loaded():
        functions = _functions(job)
        if job.is_fresh:
            seed_globals(random_stream("solver", job.seeds[0]))
        return _sample(job, functions, make_extension(job, job.seeds[0]))


def _sample(job: Job, functions: list[SetFunction], extension: Extension) -> _Sample:
    n, rng = functions[0].n, np.random.default_rng(0)
    numbering = numbering_of(job, job.seeds[0], n)
    environment = Environment(Meter(Budget()), extension, numbering=numbering)
    oracle, rows = Oracle(n, environment), []
    for f in functions:
        environment.show(f)
        origin = oracle.extension(np.zeros(n))
        for x in rng.random((_POINTS, n)):
            axes = np.linalg.qr(rng.standard_normal((n, min(n, _DIRECTIONS))))[0].T
            value, again = oracle.extension(x), oracle.extension(x)
            differences = [(oracle.extension(x + _MU * u) - value) / _MU for u in axes[:8]]
            slopes, gradient = oracle.slopes(x, axes, _MU), axes @ oracle.subgradient(x)
            rows.append((value - origin, again - origin, slopes, differences, gradient))
    return _Sample(*map(np.array, zip(*rows, strict=True)))


def _disagreement(found: _Sample) -> str | None:
    """By the median, since a point may lie on a kink."""
    differences = found.differences
    gradients = found.gradients[:, : differences.shape[1]]
    apart, *lengths = (
        np.median(np.linalg.norm(rows, axis=1))
        for rows in (gradients - differences, gradients, differences)
    )
    if apart <= _AGREEMENT * max(lengths):
        return None
    return (
        f"it is {apart / max(lengths):.0%} away from their differences over {_MU:g}. "
        "One of them is wrong, or the values are not computed in float64"
    )


def _error(values: Floats, true: Floats) -> str:
    error, size = (np.sqrt(np.mean(rows**2)) for rows in (values - true, true))
    share = f", which is {100 * error / size:.3g}% of the true values" if size else ""
    return f"error: {error:.3g}{share} (root mean square at {len(true)} random points)"


def _angle(slopes: Floats, true: Floats, shuffled: bool) -> Outcome:
    """A rough surrogate may still help on average, so it fails only if no point has an acute one.

    Slopes of 0 are at a right angle to any others.
    """
    lengths = np.linalg.norm(slopes, axis=1) * np.linalg.norm(true, axis=1)
    cosines = np.where(slopes.any(axis=1) | true.any(axis=1), 0.0, 1.0)
    np.divide((slopes * true).sum(axis=1), lengths, out=cosines, where=lengths > 0)
    angles = np.degrees(np.arccos(cosines.clip(-1, 1)))
    median = np.median(angles)
    name = f"angle of its slopes to the true ones: median {median:.1f}°, worst {angles.max():.1f}°"
    if angles.min() < 90:
        return name, None
    advice = ". If it holds data of its own about the elements, give it a parameter `function`"
    return name, "they lead downhill at none of the points" + advice * shuffled
