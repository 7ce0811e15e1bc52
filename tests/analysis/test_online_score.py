"""The online score and its classes, against closed forms and against solvers that try to cheat."""

import dataclasses
import itertools
import math
import subprocess

import numpy as np
import pandas as pd
import pytest
from browser import require
from records import crashed, online, stored, study

import sfm_bench
from sfm_bench.analysis.curves import bands
from sfm_bench.analysis.score import scores
from sfm_bench.cli.summary import print_summary
from sfm_bench.oracles.meter import BudgetExhausted
from sfm_bench.reference import archive, matching
from sfm_bench.reference.suites import SUITES
from sfm_bench.report import build
from sfm_bench.report.notices import notices
from sfm_bench.report.verdicts import online_verdict
from sfm_bench.runs.driver import random_stream
from sfm_bench.store.results import load_results

N = 20
pytestmark = pytest.mark.filterwarnings("ignore::sfm_bench.errors.BenchWarning")


def run(solver, seed, excess, values=1, **columns):
    """The informed player's regret is 50, and the coin's 250."""
    ends = {"coin_regret": 250.0, "informed_regret": 50.0, "most_values": values, "n": N}
    return online(solver, seed, lambda k: (50 + 200 * excess) * k / 100, **ends | columns)


def table(records):
    return scores(stored(records)).set_index("solver_label")


def test_the_score_is_half_the_decades_of_excess_saved():
    excesses = {"a": 3, "b": 1, "c": 0.1, "d": 0.01, "e": -0.2}
    found = table(run(solver, 0, excess) for solver, excess in excesses.items())
    assert found["score"].to_dict() == {"e": 1, "d": 1, "c": 0.5, "b": 0, "a": 0}
    assert list(zip(found.index, found["rank"], strict=True)) == [
        *zip("edcba", (1, 1, 3, 4, 4), strict=True)
    ]


@pytest.mark.parametrize(
    "hard",
    [
        [],
        [
            crashed("x", seed, problem="t", online=True, config={"budget": {"iterations": 100}})
            for seed in range(3)
        ],
        [run("x", seed, 0.01, problem="t", stop="queries") for seed in range(3)],
        [run("x", seed, 0.01, problem="t", status="timeout") for seed in range(3)],
    ],
    ids=["not run", "crashed", "fewer rounds", "timed out"],
)
def test_leaving_a_hard_stream_counts_zero(hard):
    honest = [
        run("a", seed, e, problem=p) for seed in range(3) for p, e in (("s", 0.01), ("t", 0.1))
    ]
    found = table([*honest, *(run("x", seed, 0.01) for seed in range(3)), *hard])
    assert found["score"].to_dict() == {"a": 0.75, "x": 0.5}
    assert found["runs"].to_dict() == {"a": 6, "x": 3}


def test_choosing_seeds_gains_nothing_and_adding_seeds_sinks_no_rival():
    records = [run("a", seed, e) for seed, e in enumerate((1, 0.1, 0.01))]
    records += [run("lucky", 2, 0.01), *(run("many", seed, 0.1) for seed in range(9))]
    found = table(records)
    assert found["score"].to_dict() == pytest.approx({"a": 0.5, "many": 0.5, "lucky": 1 / 3})
    assert found["low"]["a"] < 0.5 < found["high"]["a"]
    assert "lucky on 1 of 3" in " ".join(notices(study(records)))


def test_what_cannot_be_scored_is_left_out_for_all_and_said():
    records = [run(solver, 0, 0.1) for solver in "ab"]
    records += [run("a", 0, 0.1, problem="flat", informed_regret=250.0)]
    records += [run("a", 0, math.nan, problem="unsure", certified=False)]
    records += [online("old", 0, float, n=N)]
    found = table(records)
    assert list(found["score"]) == pytest.approx([0.5, 0.5, math.nan], nan_ok=True)
    assert found["cost_class"]["old"] == "unclassed solvers"
    assert "leaves out 2 runs on flat and unsure" in " ".join(notices(study(records)))


@pytest.mark.parametrize(
    ("columns", "name"),
    [
        ({"values": 0}, "bandits"),
        ({"values": 2}, "zeroth-order players"),
        ({"values": 12}, "zeroth-order players"),
        ({"values": N - 1}, "chain players"),
        ({"values": 6, "n": 6}, "chain players"),
        ({"values": N, "status": "failed"}, "chain players"),
    ],
)
def test_one_run_on_one_stream_sets_the_class(columns, name):
    records = [run("a", 0, 0.1), run("a", 1, 0.1), run("a", 0, 0.1, problem="t", **columns)]
    assert table(records)["cost_class"].item() == name


def test_an_approximate_extension_has_no_class():
    assert table([run("a", 0, 0.1, extension="taylor")])["cost_class"].item() == "unclassed solvers"


def test_regret_against_seconds_pools_the_same_round_of_each_run():
    records = [run("a", seed, 0.25) for seed in range(3)]
    for record, slowness in zip(records, (1, 2, 50), strict=True):
        for row in record.trace:
            row["seconds"] = slowness * row["iterations"] / 10
    found = study(records)
    curve = bands(found.runs, found.traces(found.runs), "seconds", "dynamic_regret", hold=False)
    assert list(curve["x"]) == pytest.approx(list(curve["median"] / 5)) and curve["x"].max() == 20


def field():
    players = {"deep": (0.02, 21), "online_replay": (0.1, 21), "probe": (0.5, 2), "x" * 70: (1, 2)}
    players |= {"online_constant": (0.7, 0), "guess": (0.9, 1)}
    return [
        run(solver, seed, excess * (1 + seed / 50), values)
        for solver, (excess, values) in players.items()
        for seed in range(3)
    ]


def test_the_page_opens_with_the_winner_of_each_class():
    headline, *rest = online_verdict(study(field()))
    assert headline == (
        "Best of the chain players, deep (0.85, a clear lead); of the zeroth-order players, probe "
        "(0.15, a clear lead); of the bandits, online_constant (0.07, a clear lead)."
    )
    assert rest[-1] == "None of the bandits clearly beats their trivial entry." and len(rest) == 4
    assert list(table(field())["rank"]) == [1, 2] * 3


def test_a_class_has_no_sole_winner_where_two_are_level(capsys):
    excesses = {"a": (0.1, 0.3, 0.2, 0.1), "online_constant": (0.2, 0.2, 0.1, 0.2)}
    records = [run(s, seed, e) for s in excesses for seed, e in enumerate(excesses[s])]
    assert list(online_verdict(study(records))) == [
        "Best of the bandits, a and online_constant (0.40, too close to call).",
        "None of the bandits clearly beats their trivial entry.",
    ]
    print_summary(stored(records))
    assert "of the bandits: a and online_constant (too close to call)." in capsys.readouterr().out


@pytest.mark.parametrize(("seeds", "rounds"), [(1, 100), (3, 50)], ids=["one seed", "shorter"])
def test_a_win_on_other_instances_is_no_plain_win_in_the_headline(seeds, rounds):
    honest = [run("a", seed, e) for seed, e in enumerate((0.1, 0.5, 0.5))]
    own = [run("x", seed, 0.1, rounds=rounds) for seed in range(seeds)]
    headline = next(online_verdict(study(honest + own)))
    assert "bandits, x (" in headline and "not on the same streams and seeds" in headline


def test_runs_on_a_stream_that_was_edited_before_its_last_round_are_left_out():
    records = [run("a", 0, 0.1), run("b", 0, 0.01, coin_regret=260.0, created="2026")]
    with pytest.warns(sfm_bench.BenchWarning, match="1 run of a, since the function changed"):
        assert list(table(records).index) == ["b"]


@pytest.mark.slow
def test_the_classes_are_one_latex_table_that_fits_a_column(tmp_path, monkeypatch):
    monkeypatch.setattr(build, "_SECTIONS", ())
    page = build.write_report(stored(field()), tmp_path).read_text(encoding="utf-8")
    text = (tmp_path / "tables/online-ranks.tex").read_text()
    assert page.count("<caption>") == 3 and all(name in text for name in ("Chain", "Zero", "Band"))
    assert text.count(r"\begin{tabular}") == 1
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\setlength{\textwidth}{3.3in}"
        r"\begin{document}\input{tables/online-ranks}\end{document}"
    )
    command = [require("pdflatex"), "-interaction=nonstopmode", "paper"]
    assert "Overfull" not in subprocess.check_output(command, cwd=tmp_path, text=True)


def weights(k, noise):
    return np.sin(np.arange(N) + k / 9) + noise * np.random.default_rng(k).normal(size=N) / 2


def stream(scale=1.0, offset=0.0):
    def at(k, noise=1.0):
        own = scale * weights(int(k), noise)
        return lambda s: own @ s + offset * (1 + int(k) % 3)

    return sfm_bench.Stream(N, at, 30, lambda k: at(k, 0.0))


def replay(oracle, x, rng, every=1, quits=None):
    for k in itertools.count():
        if k == quits:
            raise BudgetExhausted
        if k % every == 0:
            x = 1.0 * (oracle.subgradient(x) < 0)
        yield x


def coin(oracle, x, rng):
    yield from itertools.repeat(np.full(N, 0.5))


def played(problem, solvers):
    return sfm_bench.benchmark(problem, solvers, seeds=1, isolate=False, progress=False)


def test_a_rare_chain_makes_a_chain_player_and_quitting_shortens_no_comparison():
    solvers = {"rare": (replay, {"every": 10}), "quits": (replay, {"quits": 9})}
    found = played(stream(), solvers | {"coin": coin})
    rows = found.scores.set_index("solver_label")
    assert list(rows["cost_class"]) == ["chain players"] * 2 + ["bandits"]
    assert rows["score"]["quits"] == 0 and rows["most_values"]["rare"] == N
    noisy, means = (np.array([weights(k, noise) for k in range(30)]) for noise in (1, 0))
    points = [random_stream("start", 0).random(N), *(noisy[k // 10 * 10] < 0 for k in range(29))]
    loss, informed = (noisy * points).sum(), (noisy * (means < 0)).sum()
    assert rows["excess"]["rare"] == pytest.approx((loss - informed) / (noisy.sum() / 2 - informed))
    assert rows["excess"]["coin"] == pytest.approx(1, abs=0.02)  # but for its start
    assert set(found.summary["rounds"]) == {30} and "chain" in repr(found)


def test_changing_a_point_after_it_was_yielded_changes_no_loss():
    def in_place(oracle, x, rng):
        while True:
            x[:] = oracle.subgradient(x) < 0
            yield x

    found = played(stream(), [in_place, replay]).runs
    assert found["dynamic_regret"].nunique() == 1 and found["dynamic_regret"].min() > 1


@pytest.mark.slow
def test_no_unit_or_offset_changes_the_score():
    streams = stream(), stream(1e-6), stream(1e6), stream(offset=1e5), stream(3.0, -1e4)
    found = [played(one, replay).scores["score"].item() for one in streams]
    assert 0.1 < found[0] < 0.9 and found == pytest.approx([found[0]] * 5, abs=1e-5)


@pytest.mark.slow
def test_a_part_of_the_suite_is_scored_on_the_whole(tmp_path, monkeypatch):
    words = "problem=switching,drifting_cut problem.n=6 solver=online_subgradient seeds=3"
    sfm_bench.run(*words.split(), "budget.iterations=30", "isolate=false", f"out={tmp_path / 's'}")
    results, suite = load_results(tmp_path / "s"), SUITES["online"]
    monkeypatch.setattr(archive, "DATA", tmp_path)
    monkeypatch.setattr(matching, "SUITES", {"online": suite})
    monkeypatch.setattr(matching, "_shipped", matching._shipped.__wrapped__)
    archive.write(suite, results, pd.DataFrame(columns=["task", "solver", "reason"]))
    one = results.runs.query("problem == 'switching' and seed == 1")
    alone = scores(results.only(one["run_id"]))["score"].item()
    joined = matching.with_reference(dataclasses.replace(results, runs=one))
    found = scores(joined).set_index("solver_label")
    assert found["runs"].to_dict() == {"online_subgradient [reference]": 4, "online_subgradient": 1}
    assert found["score"]["online_subgradient"] == pytest.approx(alone / 4) and alone > 0
