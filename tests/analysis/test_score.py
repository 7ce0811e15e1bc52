"""The score across a suite, against its definition."""

import numpy as np
import pandas as pd
import pytest

from sfm_bench.analysis.score import suite_scores


def tried(costs, n=50):
    """From {(solver, problem): chains by seed and target}."""
    return pd.DataFrame(
        {
            "solver_label": solver,
            "problem_label": problem,
            "seed": seed,
            "run_id": f"{solver}{problem}{seed}",
            "target": 10.0**-k,
            "n": n,
            "queries": chains * n,
            "exact": solver != "approximate",
        }
        for (solver, problem), table in costs.items()
        for seed, row in enumerate(table)
        for k, chains in enumerate(row)
    )


def test_the_score_is_the_area_under_the_share_of_targets_met():
    rng = np.random.default_rng(0)
    costs = {("a", p): 10 ** rng.uniform(-1, 5, (seeds, 3)) for p, seeds in (("p", 4), ("q", 9))}
    costs["a", "p"][0, 2] = np.inf
    budgets = 10 ** ((np.arange(40_000) + 0.5) / 10_000)
    areas = [(table.reshape(-1, 1) <= budgets).mean() for table in costs.values()]
    assert suite_scores(tried(costs)).score[0] == pytest.approx(np.mean(areas), abs=1e-4)


def test_a_problem_not_run_counts_nothing_and_extra_targets_count_for_nobody():
    costs = {
        ("whole", "p"): [[10, 1000]] * 3,
        ("whole", "q"): [[100, np.inf]] * 3,
        ("part", "p"): [[1, 10, 1]] * 3,
        ("approximate", "p"): [[1, 1]] * 3,
    }
    scores = suite_scores(tried(costs)).set_index("solver_label")
    assert scores.score.to_dict() == pytest.approx({"part": 0.4375, "whole": 0.375})
    assert scores.problems.to_dict() == {"part": 1, "whole": 2}


def test_the_interval_covers_the_true_score_and_needs_three_seeds():
    rng = np.random.default_rng(1)
    costs = {(str(k), p): 10 ** rng.uniform(0, 4, (10, 1)) for k in range(150) for p in "pq"}
    scores = suite_scores(tried(costs))
    assert 0.9 <= ((scores.low <= 0.5) & (scores.high >= 0.5)).mean() < 1
    assert suite_scores(tried({("a", "p"): [[5], [50]]})).low.isna().all()
