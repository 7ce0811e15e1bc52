"""The extensions that do what the paper's notebooks do, against their literal definitions."""

import numpy as np
import pytest
from support import family, gaussian_kernel, lovasz, metered, slogdet

import sfm_bench
from sfm_bench.oracles.channel import Numbering
from sfm_bench.oracles.labelled import Labelled
from sfm_bench.oracles.meter import Budget, Meter
from sfm_bench.oracles.oracle import Environment, Oracle
from sfm_bench.oracles.stochastic import Stochastic
from sfm_bench.oracles.taylor import Taylor

KERNEL = gaussian_kernel(np.random.default_rng(0).random((7, 2)), 0.1)
PRIORS, RIDGE = np.array([0.5, 1, 0.3, 0.5, 0, 0.6, 1]), 1e-4
FREE = np.array([0, 2, 3, 5])


def prior(x):
    return -x @ np.log(PRIORS + 1e-10) - (1 - x) @ np.log(1 - PRIORS + 1e-10)


def taylor(kernel, x):
    root = np.sqrt(x.clip(0, 1))
    e = root[:, None] * kernel * root - np.eye(len(x))
    return np.trace(e) - np.trace(e @ e) / 2


def on_all_points(of, x):
    kernel = KERNEL
    if of == "svd":
        u, spectrum, _ = np.linalg.svd(KERNEL)
        kernel = u[:, :3] * spectrum[:3] @ u[:, :3].T
    kernel = kernel + RIDGE * np.eye(7)
    if of == "taylor":
        return (taylor(kernel, x) + taylor(kernel, 1 - x)) / 2 + prior(x)
    return lovasz(lambda m: (slogdet(kernel, m) + slogdet(kernel, ~m)) / 2 + prior(1.0 * m), x)


@pytest.mark.parametrize("of", ["exact", "taylor", "svd"])
def test_labelled_points_stay_in_the_probe(of):
    order, x = np.array([2, 0, 3, 1]), np.array([1.0, 0.4, 0.0, 0.45])
    extension = Labelled(np.random.default_rng(1), of=of, rank=3)
    environment = Environment(Meter(Budget()), extension, numbering=Numbering(order))
    environment.show(sfm_bench.MutualInformation(KERNEL, PRIORS, ridge=RIDGE))
    oracle, directions = Oracle(4, environment), np.random.default_rng(2).normal(size=(3, 4))
    whole, probes = PRIORS.copy(), np.random.default_rng(1).standard_normal((3, 7))
    whole[FREE[order]], probes[:, FREE[order]] = x, directions
    rises = [on_all_points(of, whole + 0.1 * u) - on_all_points(of, whole) for u in probes]
    np.testing.assert_allclose(oracle.slopes(x, directions, 0.1), np.array(rises) / 0.1, atol=1e-4)
    assert environment.meter.queries == (1 + 4 * 7) * (of == "exact")
    assert environment.meter.best_set is None
    x = whole[FREE[order]] = np.array([0.9, 0.4, 0.1, 0.45])
    steps = 1e-4 * np.eye(7)[FREE[order]]
    rises = [on_all_points(of, whole + e) - on_all_points(of, whole - e) for e in steps]
    np.testing.assert_allclose(oracle.subgradient(x), np.array(rises) / 2e-4, atol=1e-5)


def test_a_clipped_taylor_surrogate_keeps_only_its_weights_off_the_cube():
    weights, x = np.linspace(-1, 1, 7), np.array([-0.2, 0.3, 1.4, 1, 0, 0.5, 0.9])
    oracle, _ = metered(sfm_bench.LogDet(KERNEL, weights), Taylor(clip=True))
    assert oracle.extension(x) == pytest.approx(
        taylor(KERNEL, x) - taylor(KERNEL, 0 * x) + weights @ x
    )


@pytest.mark.parametrize(("ratio", "sizes"), [(0.5, [1, 3, 6, 9]), (0.1, [9]), (1, range(1, 10))])
def test_even_positions_take_the_value_at_the_next_one(ratio, sizes):
    (f, definition), x = family("directed", 9, 0), np.random.default_rng(0).random(9)
    order = np.argsort(-x)

    def rounded_up(mask):
        size = next(size for size in (0, *sizes) if size >= mask.sum())
        return definition(np.isin(np.arange(9), order[:size]))

    oracle, meter = metered(f, Stochastic(None, ratio=ratio, unbiased=False, positions="even"))
    assert oracle.extension(x) == pytest.approx(lovasz(rounded_up, x))
    assert meter.queries == 1 + len(sizes)
    with pytest.raises(sfm_bench.InputError, match="positions=random"):
        Stochastic(None, ratio=ratio, unbiased=True, positions="even")
