"""The rules for verdicts, on cases worked by hand."""

import itertools
import math
import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from support import all_sets, family

from sfm_bench import Modular, Stream
from sfm_bench.analysis.statistics import Interval
from sfm_bench.paper import growth, overview, repair, rules, worst
from sfm_bench.paper.claims import claim, experiments, theorems
from sfm_bench.paper.evidence import Evidence

HOLDS, FAILS, UNDECIDED, UNINFORMATIVE = rules.Verdict
SEEDS = pd.RangeIndex(20, name="seed")
JITTER = np.linspace(0.99, 1.01, 20)


class Arm:
    def __init__(self, options=(), start=1.0, hit=math.nan, shortened=False, **columns):
        self.options = {"solver": "zo_forward", "queries": "exact", "samples": 1, "theirs": False}
        self.options |= dict(options)
        self.runs = pd.DataFrame({"iterations": 100} | columns, index=SEEDS)
        self.traces = pd.DataFrame({"seed": SEEDS, "iterations": 0, "extension_gap": start})
        self.hits = pd.DataFrame({"queries": hit}, index=SEEDS)
        self.job = SimpleNamespace(settings=SimpleNamespace(solver=SimpleNamespace(online=False)))
        self.method, self.shortened = "other", shortened

    def bound(self, column):
        return self.runs["bound"]


def evidence(**arms):
    found = Evidence({}, None, (), {})
    found.experiments = arms
    return found


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [
        (0, 1, HOLDS),
        (0.5, 1.1, UNDECIDED),
        (-1, 2, UNDECIDED),
        (1.1, 2, FAILS),
        (-2, -0.1, FAILS),
        (math.nan, math.nan, UNDECIDED),
    ],
)
def test_an_interval_is_inside_outside_or_across_the_range(low, high, verdict):
    assert rules.within(Interval(0.5, low, high), 0, 1) == verdict


@pytest.mark.parametrize(
    ("solved", "verdict", "opposite"),
    [(15, HOLDS, FAILS), (14, UNDECIDED, UNDECIDED), (6, UNDECIDED, UNDECIDED), (5, FAILS, HOLDS)],
)
def test_recovery_is_judged_on_the_best_iterate_and_shows_the_last(solved, verdict, opposite):
    arm = Arm(best_iterate_gap=[0.0] * solved + [1e-3] * (20 - solved), rounded_gap=0.0)
    finding = claim.recovers(arm)
    assert (finding.verdict, claim.recovers(arm, expected=False).verdict) == (verdict, opposite)
    assert f"on {solved}/20 seeds" in finding.measured
    assert "20/20 by the last" in finding.measured


def test_an_uncertified_minimum_is_not_a_failure_to_recover():
    assert claim.recovers(Arm(rounded_gap=math.nan, best_iterate_gap=math.nan)).verdict == UNDECIDED


@pytest.mark.parametrize(
    ("gap", "verdict"),
    [
        (8.0 * JITTER, HOLDS),
        (4.0 * JITTER, FAILS),
        (16.0 * JITTER, FAILS),
        (12.5 * JITTER, UNDECIDED),
    ],
)
def test_similarity_is_in_points_of_the_starting_gap(gap, verdict):
    reference = Arm(start=50.0, extension_gap=10.0)
    finding = claim.similar(Arm(start=50.0, extension_gap=gap), reference)
    assert finding.verdict == verdict
    assert "against 80.0%" in finding.measured


@pytest.mark.parametrize(
    ("ratio", "verdict"), [(16, HOLDS), (14, UNDECIDED), (7, UNDECIDED), (6, FAILS)]
)
def test_a_saving_is_for_an_iteration_and_must_clear_the_timing_noise(ratio, verdict):
    per_set = Arm(iterations=10, seconds=ratio * JITTER, rounding_seconds=0.0)
    exact, taylor = Arm(seconds=5.0), Arm(seconds=15.0, rounding_seconds=5.0)
    found = experiments._savings(evidence(per_set=[per_set]), {"s": [exact, taylor]}, 0.9)
    assert {name: f.verdict for name, f in found.items()} == {"s, timed per set": verdict}


def test_one_query_of_the_empty_set_does_not_spoil_a_factor_of_two():
    first_order = Arm(queries=4201)
    assert experiments._half_the_queries(Arm(queries=8401), first_order).verdict == HOLDS
    assert experiments._half_the_queries(Arm(queries=8301), first_order).verdict == FAILS


@pytest.mark.parametrize(("closest", "verdict"), [(9.0, HOLDS), (10.0, UNDECIDED), (11.0, FAILS)])
def test_a_bound_must_hold_on_every_config(closest, verdict, monkeypatch):
    monkeypatch.setattr(worst, "worst", lambda arm, column: 50.0)
    arms = [Arm(regret=-50.0, bound=100.0, n=2), Arm(regret=closest * JITTER, bound=10.0, n=2)]
    finding = claim.bounded(arms, "regret")
    assert finding.verdict == verdict
    assert finding.measured.startswith(f"{closest:g} against a bound of 10 ")


@pytest.mark.parametrize(("limit", "verdict"), [(10.0, UNINFORMATIVE), (10.1, HOLDS)])
def test_a_bound_holds_only_if_it_could_have_failed(limit, verdict, monkeypatch):
    monkeypatch.setattr(worst, "worst", lambda arm, column: limit)
    assert claim.bounded([Arm(regret=JITTER, bound=10.0, n=2)], "regret").verdict == verdict


def test_the_worst_regrets_and_the_local_search(monkeypatch):
    stream = Stream(2, lambda k: Modular([1, -3] if k else [-2, 1]))
    assert worst.largest_regrets(stream, 2) == {"static_regret": 2 + 3, "dynamic_regret": 2 + 5}
    monkeypatch.setattr(worst, "ENUMERATED_UP_TO", 0)
    f, definition = family("undirected", 7, 0)
    assert worst.largest_value(f) == pytest.approx(max(map(definition, all_sets(7))))


def test_cost_laws_recover_planted_exponents():
    def arm(n, epsilon):  # with L₀ = √n, so that r₀²L₀² = n²
        evaluations = n**3 / epsilon**1.5
        options = {"n": n, "epsilon": epsilon}
        return Arm(options, hit=n * evaluations, n=n, queries=1e12, mu=epsilon / (2 * n))

    arms = [arm(8, 1), arm(12, 1), arm(16, 1), arm(8, 0.5), arm(8, 0.25)]
    laws = list(growth.cost_laws(evidence(cost=arms)).values())
    assert [law.growth.exponent.estimate for law in laws] == pytest.approx([1.5, 1, 3])
    assert [claim.grows_at_most(law, 2).verdict for law in laws] == [HOLDS, HOLDS, FAILS]


@pytest.mark.parametrize(("mu", "verdicts"), [(0.01, [HOLDS, UNDECIDED]), (1, [UNDECIDED, FAILS])])
def test_a_steep_cost_refutes_nothing_while_it_is_below_the_theorems_count(mu, verdicts):
    def arm(n, epsilon):
        found = Arm({"n": n, "epsilon": epsilon}, hit=n / epsilon**3, n=n, queries=1e12, mu=mu)
        found.hits["iterations"] = 1 / epsilon**3
        return found

    findings = theorems._costs(evidence(cost=[arm(2, 1), arm(4, 1), arm(2, 0.1)]))
    assert [finding.verdict for finding in findings.values()][:2] == verdicts


def test_a_run_that_misses_the_target_adds_its_cost_and_no_success():
    def arm(epsilon, hit):
        return Arm({"n": 1, "epsilon": epsilon}, hit=hit, n=1, queries=30, mu=1.0)

    arms = [arm(1, 10), arm(0.5, [10, math.nan] * 10)]
    law = growth.cost_laws(evidence(cost=arms))["evaluations of the extension"]
    assert law.growth.points["y"].tolist() == [10, 40]


def test_a_fit_that_lost_a_level_decides_nothing():
    def verdict(*regrets):
        arms = [Arm(iterations=4**i, static_regret=r * JITTER) for i, r in enumerate(regrets)]
        law = growth.static_law(evidence(static=arms), "zo_forward")
        return claim.grows_at_most(law, rules.SUBLINEAR).verdict

    assert (verdict(1, 2, 4), verdict(1, 4, 16), verdict(1, 2, -4)) == (HOLDS, FAILS, UNDECIDED)


def test_shortened_runs_are_marked_and_undecided():
    findings = {
        "whole": claim.Finding("m", FAILS, [Arm()]),
        "cut": claim.Finding("m", HOLDS, [Arm(), Arm(shortened=True)]),
    }
    table = claim.table([claim.PaperClaim("c", "p", findings)])
    assert table[["setting", "verdict"]].to_numpy().tolist() == [
        ["whole", "does not hold"],
        ["cut (shortened)", "undecided"],
    ]


@pytest.mark.parametrize(
    ("verdicts", "of_an_experiment", "of_a_theorem"),
    [
        ((HOLDS, UNINFORMATIVE), HOLDS, HOLDS),
        ((HOLDS, FAILS), "holds in part", FAILS),
        ((HOLDS, UNDECIDED), UNDECIDED, UNDECIDED),
        ((FAILS, UNDECIDED), FAILS, FAILS),
        ((UNINFORMATIVE,), UNINFORMATIVE, UNINFORMATIVE),
    ],
)
def test_a_claims_line_follows_its_deciding_settings(verdicts, of_an_experiment, of_a_theorem):
    findings = {str(i): claim.Finding("m", v, [Arm()]) for i, v in enumerate(verdicts)}
    findings["text"] = claim.aside(claim.Finding("m", FAILS, [Arm()]))
    lines = [
        overview.line(claim.PaperClaim("c", "p", findings, theorem)) for theorem in (False, True)
    ]
    assert [line.verdict for line in lines] == [of_an_experiment, of_a_theorem]
    assert ("1 does not hold" in lines[0].note) == (FAILS in verdicts)
    assert lines[0].note.endswith("; 1 more below, not counted")


def badge_follows(badge, note, theorem):
    """As a reader would check it, from the printed words and the manual's rule."""
    holds, fails, undecided = (
        bool(re.search(rf"\d {words}", note))
        for words in ("holds?", "do(es)? not hold", "(is|are) undecided")
    )
    if fails:
        return badge == ("holds in part" if holds and not theorem else "does not hold")
    return badge == ("undecided" if undecided else "holds" if holds else "uninformative")


def test_every_badge_follows_from_the_counts_beside_it():
    findings = [claim.Finding("m", verdict, []) for verdict in rules.Verdict]
    kinds = [*findings, *map(claim.aside, findings)]
    for first, *rest, theorem in itertools.product(findings, kinds, kinds, (False, True)):
        line = overview.line(claim.PaperClaim("c", "p", dict(enumerate([first, *rest])), theorem))
        assert badge_follows(line.verdict, line.note, theorem), line
        total, *parts = map(int, re.findall(r"\d+", line.note.split(";")[0]))
        assert total == sum(parts) == 1 + sum(finding.deciding for finding in rest)
    assert not badge_follows("holds", "4 settings: 3 hold and 1 is undecided", False)
    assert not badge_follows("undecided", "2 settings: 1 does not hold and 1 is undecided", False)


@pytest.mark.parametrize(("papers", "others", "lost"), [(5, 20, 1), (20, 5, 0), (10, 5, 0)])
def test_the_repair_loses_only_to_a_clearly_better_oracle_of_the_paper(papers, others, lost):
    regrets = {"online_rank": 10 * JITTER[::-1], "online_zo": papers * JITTER, "x": others * JITTER}
    arms = [Arm({"solver": s, "n": 4, "speed": 1}, dynamic_regret=regrets[s]) for s in regrets]
    assert repair.losses(evidence(repair=arms)) == (lost, 1)
