import math

import pytest
from records import crashed, offline, record, study

from sfm_bench.analysis.costs import expected_costs, headline_target
from sfm_bench.analysis.curves import bands
from sfm_bench.analysis.growth import growth_in_size
from sfm_bench.analysis.profiles import comparable_blocks, data_profile, performance_profile
from sfm_bench.analysis.ranking import rank_offline, summarise
from sfm_bench.analysis.sweeps import find_grids

INF = math.inf


def runs_of(**hits):
    return [offline(name, seed, hit) for name in hits for seed, hit in enumerate(hits[name])]


def ranked(records):
    found = study(records)
    return rank_offline(found.runs, found.tried)


def steps(profile, solver):
    return profile[profile["solver_label"] == solver][["x", "share"]].to_numpy().tolist()


def test_expected_cost_censors_misses_at_their_total():
    table = expected_costs(study(runs_of(a=[100, 300, None, None], b=[None] * 4)).tried)
    a, b = table.itertuples()
    assert (a.solved, a.queries, a.iterations) == (2, (100 + 300 + 1000 + 1000) / 2, 120)
    assert a.seconds == pytest.approx(1.2)
    assert (a.queries_low, a.queries_high) == (100, INF)  # 1 resample in 16 has no success
    assert (b.solved, b.queries) == (0, INF)


def test_failed_and_uncertified_runs_are_unsolved_and_charged():
    found = study(
        [
            offline("a", 0, 100),
            offline("a", 1, 20, total=50, status="timeout"),
            crashed("a", 2),
            offline("a", 3, 20, total=400, certified=False, gap=math.nan),
        ]
    )
    (cost,) = expected_costs(found.tried).itertuples()
    assert (cost.runs, cost.solved, cost.queries) == (4, 1, 100 + 1000 + 1000 + 400)
    (end,) = summarise(found.runs).itertuples()
    assert (end.runs, end.failed, end.uncertified, end.gap, end.n) == (4, 2, 1, INF, 10)


@pytest.mark.parametrize(("met", "expected"), [(4, 1e-3), (2, 1e-2), (0, 1e-3)])
def test_the_headline_target_loosens_only_until_some_run_meets_it(met, expected):
    targets = [1e-1, 1e-2, 1e-3, 1e-6]
    hits = [{"target": t, "queries": 5, "iterations": 1, "seconds": 1} for t in targets[:met]]
    run = record("a", 0, [], hits=hits, config={"targets": targets})
    assert headline_target(study([run]).tried) == expected


def test_an_optimum_that_one_run_refutes_is_withdrawn_from_all():
    why = "not submodular: refuted"
    withdrawn = {"certified": False, "certificate": why, "optimum_lower": -INF}
    refuting = offline("b", 0, None, gap=math.nan, instance="0", **withdrawn)
    found = study([*(offline("a", seed, 50, instance=str(seed)) for seed in (0, 1)), refuting])
    assert list(found.tried["solved"]) == [False, True, False]
    assert list(found.runs["certificate"]) == [why, "", why]
    assert list(found.runs["gap"].isna()) == [True, False, True]


def test_profiles_on_a_worked_case():
    tried = study(runs_of(a=[100, 400, None, None], b=[200, 100, 300, None])).tried
    (block,) = comparable_blocks(tried)
    performance, data = performance_profile(block), data_profile(block)
    assert steps(performance, "a") == [[1, 0.25], [4, 0.5]]
    assert steps(performance, "b") == [[1, 0.5], [2, 0.75]]
    assert steps(data, "a") == [[10, 0.25], [40, 0.5]]  # n is 10
    assert steps(data_profile(block, "seconds"), "b") == [[0.1, 0.25], [0.2, 0.5], [0.3, 0.75]]


def test_profiles_compare_solvers_only_on_what_all_were_given():
    given = {"p": "abc", "q": "ab"}
    records = [offline(s, 0, 50, problem=p) for p in given for s in given[p]]
    blocks = comparable_blocks(study([*records, offline("a", 1, 50)]).tried)
    assert [sorted(b["problem_label"] + b["solver_label"]) for b in blocks] == [
        ["pa", "pb", "qa", "qb"],
        ["pa", "pb", "pc"],
    ]


def test_ranking_and_its_corrected_tests():
    table, pairs = ranked(runs_of(slow=[500] * 8, fast=[100] * 8, near=[90] + [110] * 7))
    assert list(table["solver_label"]) == ["fast", "near", "slow"]
    assert pairs[["wins", "losses"]].to_numpy().tolist() == [[7, 1], [8, 0], [8, 0]]
    assert list(pairs["adjusted_p"]) == pytest.approx([18 / 256, 3 * 2 / 256, 3 * 2 / 256])
    assert list(pairs["better"]) == ["", "fast", "near"]


def test_misses_rank_by_gap_ties_share_a_rank_and_approximations_have_none():
    table, pairs = ranked(
        [
            offline("approximate", 0, 20, extension="taylor"),
            crashed("broken", 0),
            offline("far", 0, None, gap=0.9),
            offline("near", 0, None, gap=0.1),
            *runs_of(one=[70], two=[70]),
        ]
    )
    ranks = dict(zip(table["solver_label"], table["rank"].fillna(0), strict=True))
    approximate = "approximate (extension=taylor)"
    assert ranks == {"one": 1, "two": 1, "near": 3, "far": 4, "broken": 0, approximate: 0}
    assert approximate not in {*pairs["solver"], *pairs["against"]}


def test_a_miss_loses_only_if_it_was_watched_for_long_enough():
    misses = [
        offline("b", 0, None, total=600),
        offline("b", 1, None, total=200),  # might have met the target before 500
        offline("b", 2, None, total=200, stop="converged"),
        crashed("b", 3),
    ]
    (pair,) = ranked([*runs_of(a=[500] * 5), *misses]).pairs.itertuples()
    assert (pair.seeds, pair.wins, pair.losses) == (4, 3, 0)


def test_bands_hold_finished_runs_and_count_failed_ones_as_infinite():
    def run(seed, gaps, **columns):
        trace = [{"queries": queries, "gap": gap} for queries, gap in gaps.items()]
        return record("a", seed, trace, **columns)

    found = study(
        [
            run(0, {0: math.nan, 10: 4.0, 20: 2.0}, stop="converged"),
            run(1, {10: 8.0, 30: 6.0, 40: 1.0}),
            run(2, {10: 9.0, 20: 0.0}, status="failed"),
        ]
    )
    curve = bands(found.runs, found.traces(found.runs), "queries", "gap")
    assert curve[["x", "low", "median", "high"]].to_numpy().tolist() == [
        [10, 6, 8, 8.5],
        [20, 1, 2, 5],
        [30, 4, 6, INF],
        [40, 1.5, 2, INF],
    ]


def test_growth_in_size_uses_the_ground_set_and_not_the_option():
    found = study(
        offline("a", 0, 3 * n**2, total=9000, n=n, config={"problem": {"n": n + 8}})
        for n in (10, 20, 40)
    )
    queries, _ = growth_in_size(found.runs, found.tried)
    assert queries.table["exponent"].item() == pytest.approx(2)


def test_grids_are_crossed_settings_with_the_rest_equal():
    def grids(*settings):
        keys = ("step", "mu", "samples")
        configs = [{"solver": dict(zip(keys, values, strict=False))} for values in settings]
        runs = study(offline("a", 0, 50, config=config) for config in configs).runs
        return [(grid.keys, len(grid.cells)) for grid in find_grids(runs)]

    square = [(1, 1, 1), (1, 2, 1), (2, 1, 1), (2, 2, 1)]
    assert grids(*square, (3, 3, 9)) == [(("solver.mu", "solver.step"), 4)]
    assert grids((1, 1), (2, 2), (3, 3)) == []


def test_latest_keeps_the_newest_version_of_each_config():
    records = [
        offline("a", 0, 50, code="old", created="2020"),
        offline("a", 1, 50, code="old", created="2020"),
        offline("a", 0, 50, code="new", created="2021"),
        offline("b", 0, 50, code="old", created="2020"),
    ]
    assert len(study(records).runs) == 4
    latest = study(records, latest=True)
    assert latest.runs[["solver_label", "code"]].to_numpy().tolist() == [["a", "new"], ["b", "old"]]
    assert latest.superseded == 2


def test_a_config_spelt_in_two_ways_counts_once():
    found = study(offline("a", 0, 50, config={"solver": {"step": step}}) for step in (1, 1.0))
    assert (len(found.runs), found.repeated) == (1, 1)
