"""A solver's `max_n`: an error from Python, and a skip with its reason in a sweep."""

import pytest
from support import OFFLINE, config

import sfm_bench
from sfm_bench.sweeps.plan import make_plan

LIMITED = [name for name in OFFLINE if "max_n" in config("solver", name)]


@pytest.mark.parametrize("solver", LIMITED)
def test_minimize_refuses_a_larger_problem_before_any_query_unless_the_limit_is_lifted(solver):
    most = config("solver", solver)["max_n"]
    with pytest.raises(sfm_bench.InputError, match=f"max_n = {most:,}, since .*None in Python"):
        sfm_bench.minimize(lambda m: 1 // 0, most + 1, solver)
    with pytest.raises(sfm_bench.InputError, match="max_n must be a finite number"):
        sfm_bench.minimize(lambda m: 0.0, 4, solver, max_n="many")
    for limit in (4, None):
        assert sfm_bench.minimize(lambda m: 0.0, 4, solver, iterations=1, max_n=limit).queries


@pytest.mark.parametrize("sizes", [(9, 10, 11), range(4, 28)])  # of many, a plan builds only some
def test_a_sweep_skips_exactly_the_sizes_above_the_limit(sizes, tmp_path):
    words = ["problem=iwata", f"problem.n={','.join(map(str, sizes))}", f"out={tmp_path}"]
    plan = make_plan([*words, "solver=cutting_plane", "solver.max_n=10"], None, "")
    planned = [entry.job.settings.problem.options["n"] for entry in plan.entries]
    assert planned == [n for n in sizes if n <= 10]
    assert plan.skipped[0].startswith("cutting_plane on iwata: n = 11 is above")


def test_a_wrong_option_is_an_error_even_where_the_size_is_skipped(tmp_path):
    words = ["problem=iwata", "solver=cutting_plane", "solver.max_n=1", "solver.weight=0"]
    with pytest.raises(sfm_bench.InputError, match="weight must be above 0"):
        make_plan([*words, f"out={tmp_path}"], None, "")
