"""The regression gate, on runs written out by hand and against independent statistics."""

import itertools
import math

import numpy as np
import pytest
from records import crashed, offline, online, stored
from scipy import stats

from sfm_bench.gate.verdict.compare import compare, with_hits
from sfm_bench.gate.verdict.statistics import chance_of_rise
from sfm_bench.gate.verdict.text import headline, to_markdown, to_terminal
from sfm_bench.store.files import save

HITS = [100, 140, 90, 300, 210, 120, 160, 250, 110, 180]


def side(records):
    results = stored(records)
    return with_hits(results.runs, results.hits)


def runs(hits=HITS, factor=1, solver="a", **columns):
    columns = {"scale": 1.0, "optimum": -3.0} | columns
    return [
        offline(solver, s, hit and round(hit * factor), **columns) for s, hit in enumerate(hits)
    ]


def gate(base, new, **options):
    return compare(side(base), side(new), **options)


def row(comparison, metric="queries to 0.001"):
    (found,) = comparison.table[comparison.table.metric == metric].itertuples()
    return found


def test_p_value_counts_sign_patterns_even_with_ties_and_zeros():
    differences = np.array([0, 1, 1, -1, 2, 3, -3, 3, 0, 5, -0.5])
    moved = differences[differences != 0]
    ranks = stats.rankdata(abs(moved))
    sums = [ranks @ signs for signs in itertools.product((0, 1), repeat=len(ranks))]
    assert chance_of_rise(differences) == pytest.approx(np.mean(sums >= ranks[moved > 0].sum()))


@pytest.mark.parametrize("size", [30, 201])
def test_p_value_agrees_with_scipy(size):
    differences = np.random.default_rng(0).normal(0.1, 1, size)
    exact = stats.wilcoxon(differences, alternative="greater", method="exact").pvalue
    assert chance_of_rise(differences) == pytest.approx(exact, rel=0.02 if size > 200 else 1e-9)


@pytest.mark.parametrize(
    ("factor", "verdict"),
    [(1.5, "worse"), (0.5, "better"), (1, "identical"), (1.02, "within margin")],
)
def test_a_steady_change_is_found_through_the_spread_of_instances(factor, verdict):
    comparison = gate(runs(), runs(factor=factor))
    assert row(comparison).verdict == verdict
    assert row(comparison).effect == pytest.approx(factor, rel=0.01)
    assert row(comparison).base == pytest.approx(stats.gmean(HITS))
    assert comparison.regressed == (verdict == "worse")


def test_the_same_costs_on_other_seeds_are_no_evidence():
    found = row(gate(runs(), runs(HITS[::-1])))
    assert found.verdict == "no evidence"
    assert found.effect_low < 1 < found.effect_high


def test_many_comparisons_need_more_seeds_and_the_gate_says_how_many():
    def store(factor, seeds):
        return [run for name in "abcd" for run in runs(HITS[:seeds], factor, name)]

    assert gate(runs(HITS[:7]), runs(HITS[:7], 2)).regressed  # p = 2/128
    four = gate(store(1, 7), store(2, 7))  # and four times that is above 0.05
    assert four.undecided and not four.regressed
    assert "too few seeds to decide: run at least 8" in headline(four)
    assert gate(store(1, 8), store(2, 8)).count("worse") == 4


def test_a_missed_target_is_charged_twice_the_budget():
    comparison = gate(runs(), runs([None] * 10))
    assert (row(comparison).new, row(comparison).verdict) == (pytest.approx(2000), "worse")
    assert row(comparison, "relative gap").effect == pytest.approx(0.5)


def test_negative_regrets_keep_their_direction():
    def store(regret):
        return [online("o", seed, lambda k, s=seed: regret - s / 10) for seed in range(10)]

    assert row(gate(store(-10), store(-8)), "static regret").verdict == "worse"
    assert row(gate(store(-8), store(-10)), "static regret").verdict == "better"


def test_without_a_certificate_values_are_compared():
    def store(value):
        return runs([None] * 10, value=value, certified=False)

    assert list(gate(store(-1000.0), store(-999.0)).table.verdict) == ["worse"]


@pytest.mark.parametrize(
    ("new", "fault"),
    [
        (runs()[:9], "missing from NEW: seed 9"),
        ([*runs()[:9], crashed("a", 9)], "new failure on seed 9: boom"),
        ([*runs(), crashed("b", 0, status="timeout")], "new timeout on seed 0"),
        (runs(solver="b"), "missing from NEW: seeds 0, 1"),
        (runs(optimum=-4.0), "not the same instance"),
        (runs(certified=False), "no longer certified"),
        (runs(config={"budget": {"queries": 5}}), "budget.queries: null → 5"),
        (runs(config={"problem": {"n": 7}}), "problem.n: null → 7"),
    ],
)
def test_faults_are_regressions_without_statistics(new, fault):
    comparison = gate(runs(), new)
    assert comparison.regressed
    assert fault in " ".join(comparison.faults)


def test_old_failures_and_added_runs_are_only_noted():
    base = [*runs()[:8], crashed("a", 8), crashed("a", 9)]
    comparison = gate(base, [*runs()[:9], crashed("a", 9), *runs(solver="b")])
    assert not comparison.regressed
    assert row(comparison).seeds == 8
    assert len(comparison.notes) == 4  # fixed, still failing, added, and no machine for time


def test_a_changed_default_is_compared_within_each_swept_value():
    def store(step, factors):
        return [
            run
            for mu, factor in factors.items()
            for run in runs(factor=factor, config={"solver": {"mu": mu, "step": step}})
        ]

    comparison = gate(store(0.1, {1: 1, 2: 2}), store(0.2, {2: 2, 1: 2}))
    queries = comparison.table[comparison.table.ratio]
    verdicts = dict(zip(queries.solver, queries.verdict, strict=True))
    assert verdicts == {"a (mu=1)": "worse", "a (mu=2)": "identical"}
    assert not comparison.faults
    assert "a (mu=1): solver.step: 0.1 → 0.2" in comparison.notes


def test_a_store_that_was_run_again_is_judged_on_its_newest_code():
    old = runs(code="1", package_code="1", created="2026-01-01")
    new = runs(factor=2, code="2", package_code="2", created="2026-01-02")
    assert row(gate(old, old + new)).verdict == "worse"


@pytest.mark.parametrize(
    ("factor", "machine", "margin", "verdicts"),
    [
        (2, "m", 1.5, ["worse"]),
        (1.4, "m", 1.5, ["within margin"]),
        (1.4, "m", 1.1, ["worse"]),
        (2, "other", 1.5, []),
        (2, "m", math.inf, []),
    ],
)
def test_time_counts_on_one_machine_and_beyond_the_margin(factor, machine, margin, verdicts):
    base, new = runs(machine="m", seconds=1.0), runs(machine=machine, seconds=factor)
    table = gate(base, new, time_margin=margin).table
    assert list(table.verdict[table.metric == "seconds"]) == verdicts


def test_a_ratio_beyond_the_margin_shows_the_allowance_that_clears_it():
    comparison = gate(runs(machine="m", seconds=0.002), runs(machine="m", seconds=0.004))
    for text in (to_terminal(comparison), to_markdown(comparison)):
        (line,) = (line for line in text.splitlines() if "within margin" in line)
        assert "×2 " in line and "×1.5 + 5 ms" in line
        assert text.count("5 ms") == 1 and "plus an allowance" in text


def test_names_stay_text():
    name = "[red]a|`b`\x1b[2J\n@all"
    comparison = gate(runs(solver=name), runs(factor=2, solver=name)[:9])
    assert "[red]a|`b` [2J @all" in to_terminal(comparison)
    markdown = to_markdown(comparison)
    assert r"| `` [red]a\|`b` [2J @all `` |" in markdown
    assert "- `` [red]a|`b` [2J @all on p: missing from NEW: seed 9 ``" in markdown


@pytest.mark.parametrize(
    ("new", "plain", "strict"),
    [(runs(), 0, 0), (runs(HITS[::-1]), 0, 1), (runs(factor=3), 1, 1)],
)
def test_a_flag_makes_an_open_verdict_fail(cli, tmp_path, new, plain, strict):
    for name, records in (("base", runs()), ("new", new)):
        for record in records:
            save(tmp_path / name, record)
    assert cli("compare", "base", "new")[0] == plain
    assert cli("compare", "base", "new", "--fail-undecided")[0] == strict
