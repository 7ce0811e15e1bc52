"""Routines that call f and return a set."""

import pickle

import cloudpickle
import numpy as np
import pytest
from support import ROOT, user_code

import sfm_bench
from sfm_bench import InputError, Modular, SolverError, minimize, routine

pytestmark = pytest.mark.filterwarnings("ignore:.*stalled")
F = Modular([3, -1, 2, -4])


@routine
def greedy(f, n, passes=1, *, rng):
    """Keeps each flip that helps."""
    chosen = np.zeros(n, int)
    best = f(chosen)
    for i in np.tile(rng.permutation(n), passes):
        chosen[i] ^= 1
        if (value := f(chosen)) < best:
            best = value
        else:
            chosen[i] ^= 1
    return chosen


def test_its_calls_are_its_queries_and_its_options_are_checked():
    result = minimize(F, solver=greedy, passes=3)
    assert (result.chosen, result.queries, result.x.tolist()) == ({1, 3}, 13, [0, 1, 0, 1])
    assert (greedy.__name__, greedy.__doc__) == ("greedy", "Keeps each flip that helps.")
    with pytest.raises(InputError, match="no key pases: did you mean passes"):
        minimize(F, solver=greedy, pases=2)


@pytest.mark.parametrize("form", [set, frozenset, list, iter, np.array, lambda s: s + s])
def test_with_sets_any_iterable_of_indices_will_do(form):
    @routine(sets=True)
    def mine(f, n):
        assert (f(form([])), f(form([0, 3])), f(range(n))) == (0, -1, 0)
        return form([3, 0])

    result = minimize(F, solver=mine)
    assert (result.value, result.queries) == (-1, 3)


def test_a_set_that_it_returns_unasked_is_queried_for_it():
    guess = routine(lambda f, n: (f([0] * n), [0, 1, 0, 1])[1])
    result = minimize(F, solver=guess)
    assert (result.value, result.queries) == (-5, 2)
    result = minimize(F, solver=guess, queries=1)
    assert (result.value, result.stop, result.x.tolist()) == (0, "queries", [0, 1, 0, 1])


def test_the_budget_ends_it_in_mid_call():
    result = minimize(F, solver=greedy, passes=10**4, queries=7)
    assert (result.queries, result.stop) == (7, "queries")


def test_it_is_given_the_start_only_where_it_asks():
    x0 = [0.9, 0.2, 0.1, 0.7]
    assert minimize(F, solver=routine(lambda f, n, start: start > 0.5), x0=x0).chosen == {0, 3}
    own = routine(lambda f, n, start=1: [start], sets=True)
    assert minimize(F, solver=own).chosen == {1}
    assert minimize(F, solver=own, start=3).chosen == {3}


@pytest.mark.parametrize(
    ("function", "sets", "cause"),
    [
        (lambda f, n: None, False, "returned None, not a boolean"),
        (lambda f, n: f({1, 2}), False, r"asked about \{1, 2\}.*sets=True"),
        (lambda f, n: [0, 1, 2, 3], False, "sets=True"),
        (lambda f, n: ([0, 1, 0, 1], -5), False, "returned"),
        (lambda f, n: [True, False, True, False], True, "not indices from 0 to 3"),
        (lambda f, n: f([-1]), True, "not indices"),
        (lambda f, n: [n], True, "not indices"),
        (lambda f, n: 2, True, "not indices"),
    ],
)
def test_a_bad_set_is_refused(function, sets, cause):
    with pytest.raises(SolverError, match=cause):
        minimize(F, solver=routine(function, sets=sets))


@pytest.mark.parametrize(
    ("function", "cause"),
    [(3, "callable"), (lambda f: f, r"mine\(f, n\)"), (lambda f, n: (yield), "generator")],
)
def test_what_is_no_routine_is_refused(function, cause):
    with pytest.raises(InputError, match=cause):
        routine(function)


def test_a_routine_that_is_not_wrapped_is_told_so():
    with pytest.raises(InputError, match=r"sfm_bench\.routine"):
        minimize(F, solver=lambda f, n, *, passes=3: [0] * n)


def test_it_pickles_by_name_and_by_value():
    assert pickle.loads(pickle.dumps(greedy)) is greedy
    local = routine(lambda f, n, *, last=0: [last], sets=True)
    assert minimize(F, solver=pickle.loads(cloudpickle.dumps(local)), last=3).value == -4


@pytest.mark.slow
def test_benchmark_runs_it_in_a_worker_and_keeps_it_from_streams():
    problems = {"f": F, "stream": sfm_bench.Stream(4, lambda k: F)}
    with pytest.warns(sfm_bench.BenchWarning, match="offline solver and stream is a stream"):
        runs = sfm_bench.benchmark(problems, {"mine": (greedy, {"passes": 2})}, seeds=2).runs
    assert runs[["problem", "queries", "gap"]].values.tolist() == [["f", 9, 0]] * 2


@pytest.mark.slow
def test_the_example_passes_check(cli):
    code, text = cli("check", "--config-dir", ROOT / "examples", "solver=annealing")
    assert code == 0 and "solves a tiny instance" in text


@pytest.mark.slow
def test_editing_a_routine_gives_new_runs(cli, tmp_path):
    source = "import sfm_bench\n@sfm_bench.routine(sets=True)\ndef it(f, n): return [0]\n"
    module = user_code(tmp_path, "solver", "mine", source)
    words = ["run", "--config-dir", ".", "problem=iwata", "problem.n=5", "solver=mine", "seeds=1"]
    for text in (source, source, source.replace("[0]", "range(n)")):
        module.write_text(text)
        code, printed = cli(*words, "shuffle=false")
        assert code == 0, printed
    assert sorted(sfm_bench.load_runs("results").value) == [-25, 9]
