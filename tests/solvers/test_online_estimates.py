"""The rank probe, residual feedback, the bandit's baseline, and the stream with a gap."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from support import all_sets, family, lovasz, problem

import sfm_bench
from sfm_bench import minimize, minimize_online
from sfm_bench.oracles.meter import Budget, Meter
from sfm_bench.oracles.oracle import Environment, Oracle
from sfm_bench.oracles.views import Extension
from sfm_bench.solvers.bandit import OneQuery
from sfm_bench.solvers.first_order.estimators import RankProbe
from sfm_bench.solvers.first_order.steps import Normalised, Scheduled
from sfm_bench.solvers.residual import Residual


def showing(f, halfway=None):
    environment = Environment(Meter(Budget()), Extension())
    environment.show(f, lambda: halfway)
    return Oracle(f.n, environment), environment


def gains_at(definition, x):
    """Ties go to the lower index."""
    x = x - 1e-3 * np.arange(len(x))
    rises = [lovasz(definition, x + 1e-5 * e) - lovasz(definition, x) for e in np.eye(len(x))]
    return np.array(rises) / 1e-5


def every_rank_estimate(oracle, x, split=True):
    """One for each vector of signs."""
    draws = iter(all_sets(len(x)).astype(float))
    probe = RankProbe(oracle, SimpleNamespace(random=lambda _: next(draws)[None]), 1, split=split)
    return np.array([probe(x) for _ in range(2 ** len(x))])


@pytest.mark.parametrize("name", ["directed", "logdet", "coverage"])
@pytest.mark.parametrize("x", [[0.3, 0.9, 0.1, 0.5, 0.7], [1, 0, 1, 0, 0.5]])
def test_each_step_of_the_rank_probes_proof(name, x):
    (f, now), (halfway, later), x, n = family(name, 5, 0), family(name, 5, 1), np.array(x), 5
    s, mu = gains_at(now, x), RankProbe.mu
    y = (n - 1) / 2 - np.argsort(np.argsort(-x, kind="stable"))
    for u in 2.0 * all_sets(n) - 1:  # the probe never leaves the linear piece
        assert lovasz(now, y + mu * u) == pytest.approx(s @ (y + mu * u))
    estimates = every_rank_estimate(showing(f, halfway)[0], x)
    np.testing.assert_allclose(estimates.mean(axis=0), s, atol=1e-7)
    delta = lovasz(now, y) - lovasz(later, y)
    assert (estimates**2).sum(axis=1).mean() == pytest.approx(n * (s @ s + (delta / mu) ** 2))
    change = np.array([now(mask) - later(mask) for mask in all_sets(n)])
    assert 0 < abs(delta) <= (n - 1) * np.ptp(change)
    frozen = every_rank_estimate(showing(f)[0], x, split=False)
    np.testing.assert_allclose(frozen.mean(axis=0), s, atol=1e-7)
    assert (frozen**2).sum(axis=1).mean() == pytest.approx(n * (s @ s))


def test_a_longer_probe_would_be_biased(monkeypatch):
    (f, definition), x = family("directed", 5, 0), np.array([0.3, 0.9, 0.1, 0.5, 0.7])
    monkeypatch.setattr(RankProbe, "mu", 1.0)
    mean = every_rank_estimate(showing(f)[0], x, split=False).mean(axis=0)
    assert np.abs(mean - gains_at(definition, x)).max() > 0.01


@pytest.mark.parametrize("step", [0.003, 0.05, "auto"])
def test_the_rank_probes_regret_bound_on_one_path_and_in_the_mean(step):
    n, rounds, sets = 4, 300, all_sets(4)
    stream, x = problem("stochastic_cut", rounds=rounds, n=n, within_round=True), np.full(n, 0.5)
    (oracle, environment), rows = showing(stream.function(0)), []
    probe = RankProbe(oracle, np.random.default_rng(0), 1, split=True)
    rule = Normalised(0.5) if step == "auto" else Scheduled(step, "constant")
    for k in range(rounds):
        f, later = stream.function(k), stream.function(k + 0.5)
        environment.show(f, lambda later=later: later)
        g, values = probe(x), np.array([f(mask) for mask in sets])
        assert (lovasz(f, x) - values <= (x - sets) @ oracle.subgradient(x) + 1e-12).all()
        rows.append((lovasz(f, x) - values, (x - sets) @ g, g @ g))
        x = rule(x, g, g @ g)
    regrets, linearised, squares = (sum(column) for column in zip(*rows, strict=True))
    bound = 1.5 * math.sqrt(n * squares) if step == "auto" else (n / step + step * squares) / 2
    assert bound / 20 < linearised.max() <= bound and regrets.max() <= bound


def tilted(k, mask):
    return float(mask[0]) - float(mask[1]) + (k % 1 > 0) * mask.sum()


def test_the_rank_probe_pays_what_the_papers_does_and_learns_where_that_cannot():
    theory = {"step": "theory", "samples": 1, "lipschitz": math.sqrt(2)}
    paper = minimize_online(tilted, 2, 250, "online_zo", mu="theory", **theory)
    for solver, options in (
        ("online_rank", theory),
        ("online_rank", {"samples": 1}),
        ("online_adaptive", {"difference": "rank", "samples": 1}),
    ):
        ours = minimize_online(tilted, 2, 250, solver, **options)
        assert ours.queries == paper.queries and ours.static_regret < paper.static_regret / 3


def test_the_rank_probe_offline():
    f, definition = family("directed", 6, 0)
    least = min(map(definition, all_sets(6)))
    plain, reusing = (
        minimize(f, 6, "zo_forward", 0, 100, difference="rank", reuse=reuse)
        for reuse in (False, True)
    )
    assert plain.value == pytest.approx(least) == reusing.value
    assert (plain.queries, reusing.queries) == (1 + 100 * 6 * 6, 1 + 100 * 6)
    with pytest.raises(sfm_bench.InputError, match="both ends"):
        minimize_online(tilted, 2, 5, "online_adaptive", difference="rank", reuse=True)


def test_residual_feedback_is_unbiased_for_the_smoothed_gradient():
    """On two elements that gradient mixes two vertices, by the chance that a probe swaps them."""
    f, x, mu = sfm_bench.Cut(2, [0], [1], [3.0], [1.0, -2.0]), np.array([0.6, 0.4]), 0.2
    ahead = (1 + math.erf((x[0] - x[1]) / (2 * mu))) / 2
    (oracle, environment), estimates = showing(f), []
    estimator, before = Residual(oracle, np.random.default_rng(0), mu), sfm_bench.Modular([1, 0])
    for _ in range(2500):
        environment.show(before)
        estimator(x)
        environment.show(f)
        estimates.append(estimator(x))
    error = np.std(estimates, axis=0) / 50
    off = np.mean(estimates, axis=0) - [1 + 3 * ahead, -2 - 3 * ahead]
    assert (np.abs(off) < 3 * error).all() and (np.abs(off + 3 * (ahead - 1)) > 3 * error).any()
    assert environment.meter.queries == 5000 * 3


def test_the_bandits_baseline_leaves_the_mean_and_cuts_the_variance():
    (_, cut), y = family("directed", 3, 0), np.array([0.5, 0.8, 0.2])
    oracle, environment = showing(sfm_bench.BlackBox(lambda mask: cut(mask) + 50, 3))
    moments = []
    for baseline in (False, True):
        estimates = []  # over every threshold and coin, after the same first round
        for threshold in (np.arange(10) + 0.5) / 10:
            for coin in (0.25, 0.75):
                estimator = OneQuery(oracle, SimpleNamespace(random=lambda c=coin: c), baseline)
                environment.played = y, 0.3
                estimator(y)
                environment.played = y, threshold
                estimates.append(estimator(y))
        np.testing.assert_allclose(np.mean(estimates, axis=0), gains_at(cut, y), atol=1e-7)
        moments.append(np.square(estimates).sum())
    assert moments[1] < moments[0] / 100


@pytest.mark.parametrize(("n", "gap"), [(1, 0.25), (2, 1.0), (7, 0.01), (8, 0.5)])
def test_the_stochastic_streams_mean_has_its_stated_gap(n, gap):
    mean = problem("stochastic_cut", n, rounds=1, n=n, gap=gap, spread=0).function(0)
    best, second, *_ = sorted(map(mean, all_sets(n)))
    assert second - best == pytest.approx(gap)


def test_the_stochastic_stream_is_independent_draws_around_that_mean():
    def values(stream, ks):
        return np.array([[f(mask) for mask in all_sets(3)[1:]] for f in map(stream.function, ks)])

    drawn = values(problem("stochastic_cut", rounds=400, n=3), range(400))
    mean = values(problem("stochastic_cut", rounds=1, n=3, spread=0), [0])[0]
    assert (np.abs(drawn.mean(axis=0) - mean) < 3.5 * drawn.std(axis=0) / 20).all()
    assert abs(np.corrcoef(drawn[1:, 0], drawn[:-1, 0])[0, 1]) < 0.15
    for within in (False, True):
        again = values(problem("stochastic_cut", rounds=9, n=3, within_round=within), [7, 2, 2.5])
        assert (again[:2] == drawn[[7, 2]]).all() and (again[2] != again[1]).all() == within
