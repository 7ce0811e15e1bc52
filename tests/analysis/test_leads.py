"""The rule for a clear lead, against Student's test and on solvers that are in truth alike."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sfm_bench.analysis.leads import Front, score_leads
from sfm_bench.analysis.times import time_leads


def rows(**solvers):
    """From each solver's values by seed, or by seed and problem. NaN was not run."""
    frame = pd.DataFrame(
        [
            (solver, seed, str(problem), value)
            for solver, table in solvers.items()
            for (seed, problem), value in np.ndenumerate(np.reshape(table, (len(table), -1)))
        ],
        columns=["solver_label", "seed", "problem_label", "score"],
    )
    return frame.assign(seconds_spent=frame["score"], solved=True).dropna()


def test_a_lead_in_score_has_the_interval_of_the_paired_t_test():
    a, b = np.random.default_rng(0).random((2, 7, 3))
    (found,) = score_leads(rows(a=a, b=b)).of("a").itertuples()
    expected = stats.ttest_rel(a.mean(axis=1), b.mean(axis=1)).confidence_interval()
    assert (found.low, found.high) == pytest.approx(expected)


def test_pairing_shows_a_lead_that_the_instances_spread_hides_and_none_where_there_is_none():
    rng = np.random.default_rng(2)
    hard, luck = rng.random(10), rng.normal(0, 0.03, 10)
    leads = score_leads(rows(a=hard, slower=hard - 0.01, alike=hard + luck, twin=hard))
    outcomes = leads.of("a").set_index("against")["outcome"].to_dict()
    assert outcomes == {"slower": "ahead", "alike": "too close to call", "twin": "tied"}


def test_a_problem_that_was_skipped_counts_in_the_lead_as_it_does_in_the_score():
    leads = score_leads(rows(whole=[[0.5, 0.5]] * 3, picky=[[0.8, np.nan]] * 3))
    assert leads.front() == (["whole"], Front.CLEAR)
    assert leads.of("picky")["lead"].item() == pytest.approx(-0.1)


@pytest.mark.parametrize(
    ("rival", "front", "state"),
    [
        ([0.4, 0.5, 0.61], ["a"], Front.CLEAR),
        ([0.6, 0.4, 0.7], ["a", "b"], Front.CLOSE),
        ([0.5, 0.6, 0.7], ["a", "b"], Front.TIED),
        ([0.1, 0.1], ["a"], Front.UNTESTED),
    ],
)
def test_only_a_tested_lead_over_every_rival_is_clear(rival, front, state):
    assert score_leads(rows(a=[0.5, 0.6, 0.7], b=rival, c=[0, 0.1, 0.2])).front() == (front, state)


def test_a_clear_lead_over_the_second_is_no_win_if_the_third_is_level():
    a = np.linspace(0.5, 0.7, 6)
    leads = score_leads(rows(a=a, b=a - 0.01, c=a - 0.02 + [0.1, -0.1] * 3))
    assert leads.front() == (["a", "c"], Front.CLOSE)


def test_no_pair_is_both_level_and_apart():
    rng = np.random.default_rng(0)
    for _ in range(10):
        noise = rng.normal(size=(6, 5)) * rng.lognormal(-1, 1, (6, 1)) + rng.random((6, 1))
        leads = score_leads(rows(**dict(zip("abcdef", noise, strict=True))))
        front, ranks = leads.front()[0], leads.ranks()
        for solver in leads.order:
            beaten = leads.of(solver).query("outcome == 'ahead'")["against"]
            assert (ranks[beaten] > ranks[solver]).all()
            assert solver not in front or not beaten.isin(front).any()


@pytest.mark.parametrize("seeds", [3, 10])
@pytest.mark.parametrize("rule", [score_leads, time_leads])
def test_solvers_that_are_alike_are_rarely_told_apart(rule, seeds):
    draws = np.random.default_rng(1).lognormal(0, 0.5, (150, seeds, 2))
    leads = rule(rows(**{str(k): table for k, table in enumerate(draws)}))
    alarms = np.mean([leads.of(s)["outcome"].isin(["ahead", "behind"]) for s in leads.order])
    assert 0.005 < alarms < 0.07


def test_a_solver_that_mostly_misses_is_clearly_slower_only_if_its_luck_cannot_explain_it():
    frame = rows(quick=[1.0] * 10, slow=[1.2] * 10, near=[0.2] * 10)
    frame["solved"] = (frame["solver_label"] == "quick") | (frame["seed"] == 0)
    assert list(time_leads(frame).of("quick")["outcome"]) == ["too close to call", "ahead"]
