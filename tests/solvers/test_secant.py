"""Descent on secants: its slopes against the definition, and its costs at the price it is for."""

import itertools

import numpy as np
import pytest
from support import family, lovasz, metered, problem

import sfm_bench
from sfm_bench.scoring.certify import certify
from sfm_bench.solvers import secant


def test_a_secant_is_the_mean_gain_over_the_level_sets_in_its_window(monkeypatch):
    monkeypatch.setattr(secant, "_JITTER", 0.0)
    (f, definition), rng = family("coverage", 7, 100), np.random.default_rng(0)
    x, width = rng.normal(size=7), 1.5
    for i, axis in enumerate(np.eye(7, dtype=bool)):
        ends = x[i] - width / 2, x[i] + width / 2
        gain = sum(
            (high - low) * (definition((x >= high) | axis) - definition((x >= high) & ~axis))
            for low, high in itertools.pairwise(np.sort([*ends, *x.clip(*ends)]))
        )
        rise = lovasz(definition, x + axis * width / 2) - lovasz(definition, x - axis * width / 2)
        (slope,) = secant.secants(metered(f)[0], x, np.array([i]), width, rng, False)
        assert slope == pytest.approx(gain / width) == pytest.approx(rise / width)


def test_a_hard_constraint_does_not_swamp_the_other_terms():
    f = problem("closure", 200, n=24)
    result = sfm_bench.minimize(f, 24, "zo_secant", iterations=600)
    assert result.value == pytest.approx(certify(f).value) and result.value < 0


def test_a_sweep_costs_under_2n_evaluations_and_its_level_sets_hold_the_minimum(tmp_path):
    n, steps = 64, 11  # of a sweep
    runs = sfm_bench.run(
        *("solver=zo_secant", "problem=coverage", f"problem.n={n}", "first_seed=200", "seeds=2"),
        *("price=evaluations", f"budget.iterations={20 * steps}", "isolate=false"),
        f"out={tmp_path}",
    )
    assert runs.queries.between(20 * (n + steps), 1 + 20 * (n + 3 * steps)).all()
    assert (runs.gap == 0).all() and (runs.optimum_queries < runs.queries).all()
