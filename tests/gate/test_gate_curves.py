"""Judging whole curves, baselines of each version, and what a comparison admits it cannot see."""

import math

import numpy as np
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from records import online, record, stored
from support import ROOT
from test_gate import HITS, gate, row, runs

import sfm_bench
from sfm_bench.gate.baseline import load_side, write_baseline
from sfm_bench.gate.verdict.compare import compare, with_curves, with_hits
from sfm_bench.gate.verdict.text import headline, to_markdown

WHOLE, LATE = "extension gap, whole curve", "extension gap, late curve"
END = "extension gap at the end"


def falling(gap=lambda k: k**-0.5, cost=10, last=1000, checkpoints=12, **columns):
    """Ten runs whose extension gap after k iterations is gap(k), times a factor for the seed."""
    grid = np.geomspace(1, 1000, 3 * checkpoints + 1).round()
    steps = sorted({int(k) for k in grid if k < last} | {last})
    columns = {"scale": 1.0, "optimum": -3.0, "gap": 0.0, "value": -3.0} | columns

    def point(k, seed):
        height = (1 + seed) * gap(k)
        return {"iterations": k, "queries": cost * k} | dict.fromkeys(
            ("extension_gap", "extension_value"), height
        )

    return [record("a", seed, [point(k, seed) for k in steps], **columns) for seed in range(10)]


def side(records):
    results = stored(records)
    return with_curves(with_hits(results.runs, results.hits), results.traces)


@pytest.fixture(scope="module")
def base():
    return side(falling())


def verdicts(comparison, *metrics):
    return [row(comparison, metric).verdict for metric in metrics]


def test_more_queries_for_the_same_steps_raise_the_curve_by_their_root(base):
    comparison = compare(base, side(falling(cost=12)))
    assert row(comparison, WHOLE).effect == pytest.approx(math.sqrt(1.2))
    assert verdicts(comparison, WHOLE, LATE, END) == ["worse", "worse", "identical"]


def test_paying_for_rounding_is_no_change_from_an_older_baseline():
    free, paid = (
        falling(extension="taylor", machine="one", seconds=seconds, **columns)
        for seconds, columns in ((1.0, {}), (9.0, {"scoring": 4, "rounding_queries": 11}))
    )
    for point in (point for run in paid for point in run.trace):
        point["queries"] += 11
    comparison = compare(side(free), side(paid))
    assert set(comparison.table.verdict) == {"identical"}
    assert "charges an approximate run for its rounding" in to_markdown(comparison)


def test_a_late_regression_is_seen_although_the_whole_curve_gains(base):
    comparison = compare(base, side(falling(lambda k: k**-0.5 * (1.5 if k > 300 else 0.7))))
    assert verdicts(comparison, WHOLE, LATE, END) == ["better", "worse", "worse"]


def test_a_solver_that_gives_up_keeps_its_gap_but_one_that_was_stopped_does_not(base):
    assert verdicts(compare(base, side(falling(last=100, stop="stalled"))), LATE) == ["worse"]
    stopped = compare(base, side(falling(last=100, stop="target")))
    assert verdicts(stopped, WHOLE, LATE) == ["identical"] * 2 and not stopped.regressed


def test_fewer_checkpoints_are_no_change():
    def bent(k):
        return math.exp(-k / 100)

    comparison = compare(side(falling(bent)), side(falling(bent, checkpoints=1)))
    assert set(comparison.table.verdict) == {"identical"}


def test_curves_are_judged_without_a_certificate():
    one, other = (side(falling(cost=c, certified=False, value=0.0)) for c in (10, 20))
    assert verdicts(compare(one, other), "value", WHOLE) == ["identical", "worse"]


def test_online_regret_that_comes_late_or_early_is_seen_where_the_total_hides_it():
    def store(regret):
        return side(
            [online("o", seed, lambda k, s=seed: regret(k) * (1 + s)) for seed in range(10)]
        )

    root, line = store(lambda k: 10 * k**0.5), store(lambda k: k)
    rows = "dynamic regret", "dynamic regret, whole curve", "dynamic regret, late curve"
    assert verdicts(compare(root, line), *rows) == ["identical", "better", "worse"]
    assert verdicts(compare(line, root), *rows) == ["identical", "worse", "better"]


def test_the_last_line_bounds_what_may_be_hiding():
    comparison = gate(runs(), runs(HITS[::-1]))
    line = headline(comparison)
    assert line.startswith("No regression found, but 1 of 2 comparisons cannot rule one out.")
    assert f"up to ×{row(comparison).effect_high:.3g} in queries to 0.001" in line
    assert "a change on 26% of seeds" in line  # (1 − 0.26)¹⁰ = 5%
    assert "hiding in: the convergence curve" in line
    assert "May still be hiding" in to_markdown(comparison)


def test_another_scale_changes_no_gap_and_leaves_relative_targets_out():
    comparison = gate(runs(gap=0.5, scale=1e9), runs(factor=3, gap=0.5, scale=2.0))
    assert list(comparison.table.verdict) == ["identical"]
    assert "its scale has changed" in " ".join(comparison.notes)
    assert gate(runs(gap=0.5, scale=1e9), runs(gap=0.9, scale=2.0)).regressed


def test_an_option_that_came_with_new_code_does_not_part_a_pair():
    new = {"code": "2", "config": {"problem": {"directed": True}}}
    assert not gate(runs(code="1"), runs(**new)).regressed
    assert gate(runs(code="1"), runs(optimum=-5.0, **new)).regressed


def test_noisy_runs_from_before_the_key_shuffle_are_compared_by_their_level_sets():
    old = runs(gap=0.1, config={"noise": 1.0})
    config = {"noise": 1.0, "shuffle": False}
    assert not gate(old, runs(factor=3, gap=0.9, rounded_gap=0.1, config=config)).regressed
    assert gate(old, runs(gap=0.9, rounded_gap=0.5, config=config)).regressed


def test_a_baseline_keeps_its_curves(base, tmp_path):
    write_baseline(base, tmp_path / "baseline.parquet")
    kept = load_side(tmp_path / "baseline.parquet")
    assert set(compare(kept, base).table.verdict) == {"identical"}
    assert verdicts(compare(kept, side(falling(cost=12))), WHOLE) == ["worse"]


@pytest.mark.parametrize(
    ("kind", "sweep"),
    [
        ("offline", "solver=zo_forward problem=logdet problem.n=16 budget.chains=1200"),
        ("online", "solver=online_zo problem=switching problem.n=10 budget.iterations=50"),
    ],
)
def test_baselines_of_version_1_still_guard(kind, sweep, tmp_path, capsys):
    """These files were written by the first release, and must never be written anew."""
    table = pq.read_table(ROOT / "tests" / "data" / "baselines_1" / f"{kind}.parquet")
    words = [*sweep.split(), "seeds=16", "targets=[1e-3]", "stop_at_target=true", "isolate=false"]
    path = tmp_path / "old.parquet"
    pq.write_table(table.filter(pc.field("solver") == words[0].removeprefix("solver=")), path)
    sfm_bench.assert_no_regression(path, *words, alpha=0.002)
    assert "hiding in: the convergence curve" in capsys.readouterr().out
    if kind == "offline":
        with pytest.raises(AssertionError, match="came out worse"):
            sfm_bench.assert_no_regression(path, *words, "solver.step=1e-9")


def test_queries_wasted_past_the_end_of_the_other_curve_are_a_regression(base):
    def ending(queries, gap):
        records = falling()
        for one in records:
            last = {"queries": queries, "extension_gap": gap * one.trace[-1]["extension_gap"]}
            one.trace[-1] |= last
            one.run |= last
        return compare(base, side(records))

    assert row(ending(30_000, 1.0), "queries in all").verdict == "worse"
    assert "queries in all" not in set(ending(30_000, 0.6).table.metric)


def test_under_a_budget_in_seconds_a_slowdown_is_less_work_done():
    timed = {"stop": "seconds", "seconds": 1.0, "machine": "m"}
    before, after = side(falling(**timed)), side(falling(last=300, **timed))
    assert row(compare(before, after), "seconds").effect == pytest.approx(1000 / 300)
    assert compare(before, after).regressed and not compare(before, before).regressed


@pytest.mark.parametrize(
    ("new", "seconds", "effect"),
    [
        ({"cost": 20, "last": 500}, 0.665, 1.33),  # asks everything twice
        ({"cost": 20, "last": 500, "gap": lambda k: (2 * k) ** -0.5}, 1.0, 1.0),  # larger batches
        ({"cost": 10, "last": 100, "stop": "stalled"}, 0.1, 1.0),  # gives up
        ({"cost": 10, "last": 100, "stop": "converged", "gap": lambda k: k**-3.0}, 0.3, 0.3),
        ({"cost": 10, "gap": lambda k: 3 * k**-0.5}, 1.2, 1.2),  # the same work
    ],
)
def test_time_is_judged_for_equal_progress(new, seconds, effect):
    timed = {"stop": "queries", "machine": "m"}
    before = side(falling(**timed, seconds=1.0))
    after = side(falling(**timed | new, seconds=seconds))
    assert row(compare(before, after), "seconds").effect == pytest.approx(effect, rel=0.02)
    assert row(compare(after, before), "seconds").effect == pytest.approx(1 / effect, rel=0.02)
