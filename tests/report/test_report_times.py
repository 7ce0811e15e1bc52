"""Rankings by time, against runs whose expected times are known in closed form."""

import math
import re
import time

import numpy as np
import pandas as pd
import pytest
from records import crashed, offline, online, record, stored, study

import sfm_bench
from sfm_bench.analysis.times import fastest_by_price, time_ranking
from sfm_bench.errors import InputError
from sfm_bench.report.build import write_report
from sfm_bench.report.notices import notices
from sfm_bench.report.study import Study
from sfm_bench.report.verdicts import time_verdict
from sfm_bench.store.results import load_results


def timed(solver, seed, seconds, queries, met=True, **columns):
    """A run that ends, with or without its target, after so many seconds and queries."""
    costs = {"queries": queries, "iterations": 10, "seconds": seconds}
    hits = [{"target": 1e-3, "threshold": 1e-3, **(costs if met else {})}]
    return record(solver, seed, [costs | {"gap": 0.0 if met else 1.0}], hits=hits, **columns)


def ranking(records, **options):
    return study(records, cost="seconds", **options).times.set_index("solver_label")


# The lines 1 + 1000c and 5 + 200c cross at c = 0.005. `rough` meets the target on two seeds of 4.
FIELD = [
    *(timed("quick", seed, 1.0, 1000) for seed in range(4)),
    *(timed("frugal", seed, 5.0, 200) for seed in range(4)),
    *(timed("rough", seed, 1.5, 400, seed < 2, extension="taylor") for seed in range(4)),
]
LINES = {"quick": (1, 1000), "frugal": (5, 200), "rough (extension=taylor)": (3, 800)}


@pytest.mark.parametrize("cost", ["queries", "seconds"])
def test_any_report_has_the_time_to_the_target_at_each_price(tmp_path, cost):
    text = write_report(stored(FIELD), tmp_path, cost=cost, width="column").read_text()
    table = pd.read_csv(tmp_path / "tables/time-to-target.csv")
    assert list(table) == ["problem_label", "solver_label", "query_seconds", "seconds"]
    assert {0, 1e-3} < set(table.query_seconds) and set(table.solver_label) == set(LINES)
    own, queries = np.array([LINES[solver] for solver in table.solver_label]).T
    assert np.allclose(table.seconds, own + queries * table.query_seconds)
    assert "quick as measured, frugal from 5 ms a query" in text
    if cost == "seconds":
        assert "quick is the fastest to the target gap 0.001, in 1 s: a clear lead." in text
        printed = (tmp_path / "tables/time-ranking.tex").read_text()
        assert printed.count(r"\begin{tabular}") == 1 and "5 {[}5, 5{]}" in printed


def test_a_price_changes_the_ranking_and_surrogates_are_in_it():
    assert ranking(FIELD).seconds.to_dict() == {name: own for name, (own, _) in LINES.items()}
    dear = ranking(FIELD, query_seconds=0.1).seconds
    assert list(dear.items()) == [("frugal", 25), ("rough (extension=taylor)", 83), ("quick", 101)]


def test_problems_are_pooled_by_the_geometric_mean_and_leaving_one_out_gains_nothing():
    times = {"even": {"p": 3, "q": 3}, "uneven": {"p": 0.5, "q": 8}, "picky": {"p": 0.1}}
    runs = [
        timed(solver, seed, seconds, 10, problem=problem)
        for solver, own in times.items()
        for problem, seconds in own.items()
        for seed in range(3)
    ]
    table = ranking(runs)
    assert table.seconds.tolist() == pytest.approx([2, 3, math.inf])
    assert table["rank"].tolist() == pytest.approx([1, 2, math.nan], nan_ok=True)
    # (0.5 + 10c)(8 + 10c) = (3 + 10c)² at c = 0.2
    assert list(fastest_by_price(study(runs).headline)) == [("uneven", 0), ("even", 0.2)]


@pytest.mark.parametrize("factor, rank", [(1, 1), (1.03, 1), (1.3, 2)])
def test_a_rank_needs_a_clear_ratio_however_much_the_instances_differ(factor, rank):
    rng = np.random.default_rng(0)
    runs = [
        timed(solver, seed, scale * size * rng.lognormal(0, 0.05), 10)
        for seed, size in enumerate(rng.lognormal(0, 1, 10))
        for solver, scale in (("one", 1), ("other", factor))
    ]
    assert ranking(runs)["rank"].to_dict() == {"one": 1, "other": rank}
    said = next(time_verdict(study(runs, cost="seconds")))
    assert said.endswith("a clear lead." if rank == 2 else "too close to call.")
    assert ("other" in said) == (rank == 1)


@pytest.mark.parametrize(
    "budget, charged", [({"chains": 100}, 10), ({"seconds": 7}, 7), ({"iterations": 50}, 0.5)]
)
def test_giving_up_saves_no_time(budget, charged):
    """At 100 queries and 100 iterations a second."""
    config = {"config": {"budget": budget}}
    runs = [timed("quitter", 0, 0.1, 10, **config)]
    for ending in (
        timed("quitter", 1, 0.1, 10, False, stop="stalled", **config),
        crashed("quitter", 1, **config),
    ):
        times = [
            ranking([*runs, ending], query_seconds=price).seconds.item() for price in (0, 0.01)
        ]
        assert times == pytest.approx([0.1 + charged, 2 * (0.1 + charged)])


@pytest.mark.parametrize("limit, size", [("queries", 1000), ("seconds", 1)])
def test_a_surrogates_calls_are_not_priced_as_true_queries(limit, size):
    more = {"extension": "taylor", "surrogate_calls": 900, "config": {"budget": {limit: size}}}
    runs = [timed("s", seed, 1, 100, seed == 0, stop=limit, **more) for seed in range(2)]
    assert time_ranking(study(runs, query_seconds=1).headline).seconds[0] == 2 + 200


def test_the_target_is_one_that_a_surrogate_has_met():
    run = timed("s", 0, 1, 10, extension="taylor", config={"targets": [0.1, 1e-3]})
    run.hits = [run.hits[0] | {"target": 0.1}]
    assert ranking([run]).seconds.item() == 1


def test_a_surrogate_that_is_given_the_function_is_ranked_by_time_alone(tmp_path):
    runs = [
        *FIELD,
        *(timed("sly", seed, 0.1, 11, extension="mine", given="function") for seed in range(4)),
    ]
    assert ranking(runs).index[0].startswith("sly")
    assert set(ranking(runs, query_seconds=1e-6).index) == set(LINES)
    write_report(stored(runs), tmp_path, cost="seconds")
    table = pd.read_csv(tmp_path / "tables/time-to-target.csv")
    assert table.query_seconds[table.solver_label.str.startswith("sly")].tolist() == [0]


def test_what_a_surrogate_saves_is_over_the_same_iterations_of_the_exact_extension(tmp_path):
    def run(solver, seed, pace, iterations, met, **columns):
        """Starting up takes a second."""
        made = timed(solver, seed, 2.0, 10, met, **columns)
        made.trace = [
            {"iterations": k, "seconds": 1 + pace * k}
            for k in (1, 2, 5, 100, 200)
            if k <= iterations
        ]
        return made

    runs = [
        *(run("zo", seed, 0.01, 100, True) for seed in range(4)),
        *(run("zo", seed, 0.001, 200, seed < 2, extension="taylor") for seed in range(4)),
        *(run("other", seed, 5.0, 200, True) for seed in range(4)),
    ]
    write_report(stored(runs), tmp_path, cost="seconds")
    (row,) = pd.read_csv(tmp_path / "tables/savings.csv").itertuples()
    assert (row.iteration, row.to_target) == pytest.approx((0.1, 2))


def test_times_are_never_pooled_across_machines(tmp_path):
    results = stored([offline("a", 0, 100, machine="x"), offline("b", 0, 50, machine="y")])
    with pytest.raises(InputError, match=r"2 machines.*1 run on x"):
        write_report(results, tmp_path, cost="seconds")
    write_report(results, tmp_path)
    assert not (tmp_path / "tables/time-to-target.csv").exists()


@pytest.mark.parametrize(
    "words, said",
    [
        ("--suite large --cost seconds", "have no times"),
        ("--suite large --query-seconds -1", "at least 0"),
        ("--suite large --query-seconds nan", "finite"),
        ("--suite large --cost queries --query-seconds 1", "use --cost seconds"),
    ],
)
def test_a_ranking_by_time_is_refused_where_it_has_no_meaning(cli, words, said):
    code, text = cli("report", "--out", "r", *words.split())
    assert code == 2 and said in text


def test_streams_are_left_out_of_a_ranking_by_time():
    stream = online("player", 0, float)
    assert "Streams have no targets" in notices(study([*FIELD, stream], cost="seconds"))[0]
    with pytest.raises(InputError, match="needs offline runs"):
        study([stream], cost="seconds")


@pytest.mark.parametrize(
    "turns, commands, warned", [(True, "11", 0), (True, "12", 1), (False, "11", 1)]
)
def test_the_page_says_when_solvers_did_not_take_turns(turns, commands, warned):
    runs = [
        timed(s, 0, 1, 10, take_turns=turns, command_id=c)
        for s, c in zip("ab", commands, strict=True)
    ]
    assert " ".join(notices(study(runs, cost="seconds"))).count("did not take turns") == warned


def test_the_page_says_who_stopped_the_clock(tmp_path):
    def hiding(oracle, x, rng):
        with oracle.off_clock():
            time.sleep(0.01)
        yield x + 0 * oracle.subgradient(x)

    solvers = [hiding, "min_norm_point"]
    sfm_bench.benchmark("iwata", solvers, seeds=1, isolate=False, out=tmp_path, progress=False)
    said = " ".join(notices(Study(load_results(tmp_path), cost="seconds")))
    assert re.search(r"left out: hiding for \d+ ms a run\.", said)
