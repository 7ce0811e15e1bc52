"""An approximate run pays for one chain, and gets one rounding for it."""

import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sfm_bench
from sfm_bench.report.notices import notices
from sfm_bench.report.study import Study
from sfm_bench.store.results import load_results

HERE = {"seeds": 1, "isolate": False, "progress": False}


@sfm_bench.surrogate
def zeros(f, rng):
    return lambda points: np.zeros(len(points))


def test_zeros_pay_for_the_chain_that_solves_the_papers_logdet():
    papers = ("logdet", {"n": 50, "sigma2": 0.01, "ridge": 0.01, "modular": "none"})
    found = sfm_bench.benchmark(
        [papers], "zo_forward", extension=zeros, iterations=5, shuffle=False, **HERE
    )
    (run,) = found.runs.itertuples()
    exact = sfm_bench.benchmark([papers], "min_norm_point", shuffle=False, **HERE)
    assert found.hits.queries.min() >= exact.hits.queries.max()
    assert (run.gap, run.queries, run.optimum_queries, run.rounding_queries) == (0, 51, 51, 51)
    assert (found.hits.queries == 51).all() and (found.traces.queries == 51).all()
    assert found.hits.seconds.min() > found.traces.seconds.min() >= run.rounding_seconds > 0


def test_the_chains_time_is_in_hits_traces_and_totals():
    def slow(mask):
        time.sleep(0.002)
        return -float(mask.sum())

    found = sfm_bench.benchmark([(slow, 3)], "zo_forward", extension=zeros, iterations=2, **HERE)
    for frame in (found.hits, found.traces, found.runs):
        assert (frame.seconds >= 4 * 0.002).all()


@pytest.mark.parametrize(("path", "met"), [("+++-", np.nan), ("+-++", 3), ("++++", 1)])
def test_a_lucky_point_on_the_way_is_not_kept(path, met):
    def walk(oracle, start, rng):
        for sign in path:
            oracle.extension(start)
            yield np.array([1.0, 0.0] if sign == "+" else [0.0, 1.0])

    found = sfm_bench.benchmark(sfm_bench.Modular([-1, 1]), walk, extension=zeros, **HERE)
    np.testing.assert_array_equal(found.hits.iterations, met)
    assert found.runs.gap[0] == np.isnan(met)


def test_only_a_run_that_is_rounded_pays_or_has_the_new_scoring():
    found = [
        sfm_bench.benchmark(problem, solver, extension=["exact", zeros], iterations=2, **more).runs
        for problem, solver, more in (
            ("iwata", "zo_forward", HERE),
            ("iwata", "zo_forward", HERE | {"noise": 0.1}),
            ("drifting_cut", "online_zo", HERE),
        )
    ]
    runs = pd.concat([one.sort_values("extension") for one in found])
    assert runs.scoring.tolist() == [3, 4, 3, 3, 3, 3]
    assert ((runs.rounding_queries > 0) == (runs.scoring == 4)).all()


def test_runs_rounded_for_free_are_never_ranked_with_those_that_paid(tmp_path):
    extensions = ["exact", "taylor", "stochastic"]
    sfm_bench.benchmark(
        "logdet", "subgradient", extension=extensions, iterations=2, out=tmp_path, **HERE
    )
    results = load_results(tmp_path)

    def shown(*old):
        runs = results.runs
        runs = runs.assign(scoring=runs.scoring.mask(runs.extension.isin(old), 3))
        study = Study(replace(results, runs=runs))
        return set(study.runs.extension), " ".join(notices(study))

    kept, said = shown()
    assert kept == set(extensions) and "for free" not in said
    assert "what they cost: taylor." in said
    kept, said = shown("stochastic")
    assert kept == {"exact", "taylor"} and "Left out: 1 run of subgradient (extension=sto" in said
    kept, said = shown("stochastic", "taylor")
    assert kept == set(extensions) and "for free, so their costs lack a chain" in said
