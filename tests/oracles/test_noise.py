"""Kinds of noise, and repeated queries."""

import numpy as np
import pytest
from support import metered, problem

import sfm_bench
from sfm_bench.errors import BenchWarning
from sfm_bench.oracles.channel import Noise
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.runs.execute import make_environment
from sfm_bench.sweeps.plan import make_plan

QUICK = ("problem=iwata", "problem.n=8", "solver=subgradient", "isolate=false")


@pytest.mark.parametrize(
    ("words", "spread", "cost"),
    [
        ([], 0.1, 1),
        (["repeats=25"], 0.02, 25),
        (["noise_kind=multiplicative"], 0.7, 1),
        (["noise_kind=multiplicative", "repeats=4"], 0.35, 4),
    ],
)
def test_answers_have_the_stated_spread_and_price(words, spread, cost):
    (entry,) = make_plan([*QUICK, "noise=0.1", *words], None, "").entries
    environment = make_environment(entry.job, 0, 4000)
    environment.show(sfm_bench.Modular(np.zeros(4000), -7.0))
    answers = Oracle(4000, environment).chain(np.arange(4000))
    assert answers.mean() == pytest.approx(-7, abs=0.06 * spread)
    assert answers.std() == pytest.approx(spread, rel=0.05)
    assert environment.meter.queries == 4000 * cost


def test_repeats_come_out_of_the_budget_and_need_noise(tmp_path):
    words = "noise=0,1", "repeats=1,10", "budget.queries=810", f"out={tmp_path}"
    with pytest.warns(BenchWarning, match="nothing to average"):
        runs = sfm_bench.run(*QUICK, *words)
    found = runs.set_index(["noise", "repeats"]).iterations.to_dict()
    assert found == {(0, 1): 101, (1, 1): 101, (1, 10): 10}


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("noise_kind=relative", "noise_kind cannot be"),
        ("repeats=0", "repeats"),
    ],
)
def test_wrong_settings_are_named(cli, word, message):
    code, printed = cli("run", *QUICK, word)
    assert code == 2 and message in printed


def test_the_rounding_among_some_elements_says_nothing_under_noise():
    def told(noise):
        found = set()
        for free in ([0, 1], [2, 3, 4]):
            oracle, _ = metered(problem("logdet", n=8), noise=noise)
            oracle.along(np.arange(8))
            found.add(oracle.rounding(np.ones(9), free).of(1.0))
        return found

    assert len(told(None)) == 2 and len(told(Noise(1.0, np.random.default_rng(0)))) == 1
