import math

import pytest
from records import crashed, online, study

from sfm_bench.analysis.growth import (
    gradient_moments,
    growth_along_trace,
    growth_in_horizon,
    growth_in_path_length,
)
from sfm_bench.analysis.ranking import rank_online
from sfm_bench.analysis.regret import final_regrets, summarise_regrets


def ranked(records):
    found = study(records)
    return rank_online(found.runs, final_regrets(found.paths))


def exponents(fits):
    return {(fit.family, fit.quantity): fit.table["exponent"].item() for fit in fits}


def test_streams_rank_by_dynamic_regret_and_keep_the_sign_of_static():
    table, pairs = ranked(
        online(name, seed, lambda k, rate=rate + seed / 1000: rate * k)
        for name, rate in (("a", 0.5), ("b", 0.01))
        for seed in range(6)
    )
    assert list(table["solver_label"]) == ["b", "a"]
    assert list(table["dynamic_regret"]) == pytest.approx([1.25, 50.25])
    assert list(table["static_regret"]) == pytest.approx([-1.75, 47.25])
    assert list(pairs["better"]) == ["b"]


def test_rounding_errors_win_nothing():
    table, pairs = ranked(
        online(name, seed, lambda k, rate=rate: rate * k)
        for name, rate in (("a", 1), ("b", 1 + 1e-14))
        for seed in range(6)
    )
    assert (list(table["rank"]), pairs["wins"].item(), pairs["losses"].item()) == ([1, 1], 0, 0)


def test_a_run_that_stops_early_gains_nothing_by_it():
    horizon = {"budget": {"iterations": 100}}
    short = online("short", 0, lambda k: 2 * k, rounds=30, config=horizon)
    failed = online("failed", 0, lambda k: 0.0, rounds=4, config=horizon, status="failed")
    table, _ = ranked([online("full", 0, float), short, failed])
    assert table[["solver_label", "rounds", "dynamic_regret"]].to_numpy().tolist() == [
        ["full", 25, 25],  # the last round that both finished runs recorded
        ["short", 25, 50],
        ["failed", 25, math.inf],
    ]


def test_no_run_drops_out_of_a_mean():
    lost = crashed("a", 1, problem="s", online=True, config={"budget": {"iterations": 100}})
    unscored = online("b", 1, lambda k: math.nan, certified=False)
    found = study([online("a", 0, float), lost, online("b", 0, float), unscored])
    means = summarise_regrets(found.runs, found.paths)["dynamic_regret"]
    assert list(means) == pytest.approx([math.inf, math.nan], nan_ok=True)


def test_growth_is_fitted_across_horizons_where_there_are_several():
    # With a step set for the horizon N, regret is linear along the trace and √N at its end.
    def runs(*horizons):
        return study(online("a", 0, lambda k, n=n: k / math.sqrt(n), rounds=n) for n in horizons)

    swept, single = runs(25, 100, 400), runs(400)
    key = ("s", "dynamic_regret")
    assert exponents(growth_in_horizon(swept.runs, swept.paths))[key] == pytest.approx(0.5)
    assert exponents(growth_along_trace(single.runs, single.paths))[key] == pytest.approx(1)
    assert not growth_along_trace(swept.runs, swept.paths)
    assert not growth_in_horizon(single.runs, single.paths)


def test_growth_in_path_length_never_mixes_sizes_or_horizons():
    found = study(
        online(
            "a",
            0,
            lambda k, scale=n * (n * switches) ** 0.25: k * scale,
            rounds=rounds,
            path=n * switches,
            n=n,
            config={"problem": {"n": n, "switches": switches}},
        )
        for n, rounds in ((5, 100), (9, 100), (9, 50))
        for switches in (0, 1, 16)
    )
    fits = exponents(growth_in_path_length(found.runs, found.paths))
    assert list(fits.values()) == pytest.approx([0.25] * 3)


def test_moments_are_means_over_seeds_in_families_by_mu():
    found = study(
        online(
            "a",
            seed,
            float,
            config={"solver": {"mu": mu}},
            mu=mu,
            gradient_moment=(1 + seed) / mu**2,
            moment_bound=7.0,
        )
        for mu in (0.5, 0.25)
        for seed in (0, 1)
    )
    table = gradient_moments(found.runs)[["solver_family", "mu", "measured", "bound"]]
    assert table.to_numpy().tolist() == [["a", 0.25, 24, 7], ["a", 0.5, 6, 7]]
