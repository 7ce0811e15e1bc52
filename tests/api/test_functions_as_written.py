"""Functions as people write them: on sets, with tensors for values, and not quite submodular."""

import pickle
import subprocess
import sys
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support import all_sets

import sfm_bench
from sfm_bench import BenchWarning, BlackBox, Cut, FunctionError, InputError, Modular, minimize
from sfm_bench.scoring.certify import certify

pytestmark = pytest.mark.filterwarnings("error::sfm_bench.BenchWarning")
COST = {0: -2, 1: 5, 2: -1}
KARATE = Cut.from_graph(nx.karate_club_graph())


def counted(f):
    def counting(mask):
        counting.calls += 1
        return f(mask)

    counting.calls = 0
    return counting


def test_a_function_of_sets_gives_its_answer_by_name():
    cost = {"a": -2, ("b", 1): 5, None: -1, 1: 3}
    f = BlackBox.from_sets(lambda S: sum(cost[e] for e in S) + (type(S) is not frozenset), cost)
    result = minimize(f, x0={"a", 1})
    assert (result.chosen, result.value, result.stop) == ({"a", None}, -3, "converged")
    assert isinstance(result.chosen, frozenset) and "{'a', None} of 4" in repr(result)
    assert minimize(sfm_bench.Sum([Modular([9, 0, 0, -9]), f])).chosen == {None, 1}


def test_elements_without_names_are_chosen_by_index():
    assert minimize(Modular([1, -1, -1])).chosen == {1, 2}
    assert minimize(BlackBox.from_sets(lambda S: sum(COST[i] for i in S), 3)).chosen == {0, 2}
    graph = nx.DiGraph([("s", "a", {"capacity": 3}), ("a", "t", {"capacity": 2})])
    assert minimize(Cut.from_graph(graph, "s", "t")).chosen == {"a"}


def test_names_are_ordered_alike_in_every_process_and_are_shown_in_errors():
    f = pickle.loads(pickle.dumps(BlackBox.from_sets(max, {"c", "a", "b"})))
    assert f.element_names == ["a", "b", "c"]
    with pytest.raises(FunctionError, match=r"returned c, .* on the set \{'a', 'c'\}"):
        f([True, False, True])


@pytest.mark.parametrize(
    ("elements", "cause"),
    [("aba", "'a' is there twice"), ([[1]], "hashable"), ([], "at least one"), (None, "list")],
)
def test_bad_elements_are_refused(elements, cause):
    with pytest.raises(InputError, match=cause):
        BlackBox.from_sets(len, elements)


@pytest.mark.parametrize(
    "f",
    [
        lambda S: sum(COST[i] for i in S),
        lambda S: len(S) ** 0.5 - 2 * (2 in S),
        lambda S: len(S) ** 0.5,
        lambda S: nx.cut_size(nx.path_graph(3), set(S)),
    ],
)
def test_a_function_that_was_written_for_sets_is_noticed(f):
    for notice in (
        lambda: minimize(f, 3),
        lambda: minimize(f, 3, "zo_forward", queries=600, mu=1.0),
        lambda: certify(BlackBox(f, 3)),
    ):
        with pytest.warns(BenchWarning) as heard:
            notice()
        assert any("from_sets" in str(warning.message) for warning in heard)


@pytest.mark.parametrize(
    "f",
    [
        lambda s: s.sum() ** 0.5,
        lambda s: s.sum() * (len(s) - s.sum()),
        lambda s: 0.0,
        lambda s: sum(cost for cost, chosen in zip(COST.values(), s, strict=True) if chosen),
    ],
)
def test_a_function_of_arrays_is_left_in_peace(f):
    result = minimize(f := counted(f), 3)
    assert result.stop == "converged" and result.queries == f.calls
    assert certify(BlackBox(f, 3)).certified


def test_a_function_of_sets_that_fails_on_an_array_is_told_why():
    with pytest.raises(FunctionError, match="from_sets"):
        minimize(lambda S: len(S.intersection({1})), 3)


@pytest.mark.parametrize("seed", range(8))
def test_a_nontrivial_cut_never_converges(seed):
    f = counted(lambda s: 1000 if s.all() or not s.any() else KARATE(s))
    with pytest.warns(BenchWarning, match="not submodular"):
        result = minimize(f, 34, seed=seed)
    assert (result.stop, result.lower_bound, result.queries) == ("stalled", -np.inf, f.calls)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    "breach", [lambda s: 1000 * (not s.any()), lambda s: 50 * (s[0] and s[1])], ids=["∅", "pair"]
)
def test_other_penalties_give_no_false_convergence(breach, seed):
    def f(s):
        return s.sum() ** 0.5 + s @ np.array([-3, -2, 1, 1, 2, 1]) + breach(s)

    with warnings.catch_warnings(action="ignore"):
        result = minimize(f, 6, seed=seed)
    assert result.stop == "stalled" and result.value >= min(map(f, all_sets(6)))


def test_the_test_costs_one_chain_and_a_flag_skips_it():
    f = counted(lambda s: KARATE(s) - 9 * s[0] + 9 * s[33])
    unchecked = minimize(f, 34, check=False)
    assert unchecked.queries == f.calls and unchecked.stop == "converged"
    result = minimize(f, 34)
    assert result.queries == unchecked.queries + 34 == result.trace.queries.iloc[-1]
    assert result.stop == "converged" and f.calls == result.queries + unchecked.queries
    short = minimize(f, 34, queries=result.queries - 1)
    assert (short.stop, short.queries, short.value) == ("queries", unchecked.queries, result.value)
    assert minimize(KARATE).queries == minimize(KARATE, check=False).queries


def test_a_solver_that_asks_for_no_chain_is_tested_too():
    def singles(oracle, start, rng):
        gains = np.array([oracle.value(one) for one in np.eye(4, dtype=bool)]) - oracle.empty
        yield sfm_bench.Step(1.0 * (gains < 0), oracle.empty + gains[gains < 0].sum())

    with pytest.warns(BenchWarning, match="not submodular"):
        assert minimize(lambda s: (s @ [1, 2, 3, 4]) ** 2, 4, singles).stop == "stalled"


def test_a_chain_that_disagrees_with_its_values_never_converges():
    class Wrong(Modular):
        def chain(self, order):
            return super().chain(order) - 5 * np.arange(1, 4)

    f = Wrong([1, 2, 9])
    with pytest.warns(BenchWarning, match="its chain gave -7.0 .* whose value is 3"):
        result = minimize(f)
    assert (result.stop, result.value) == ("stalled", f(result.set))


def test_a_solver_whose_start_is_called_x0_is_given_the_start():
    def mine(oracle, x0, rng):
        oracle.value(x0 > 0.5)
        yield x0

    assert minimize(Modular([1, 2, 4]), solver=mine, iterations=1, x0={0, 2}).value == 5


class Tensor:
    """As much of PyTorch's as a value needs."""

    dtype = "torch.float32"

    def __init__(self, value):
        self.item = lambda: value


@pytest.mark.parametrize("wrap", [np.atleast_1d, np.atleast_2d, np.array, pd.Series, Tensor])
def test_a_value_may_be_an_array_of_one_number(wrap):
    f = BlackBox(lambda s: wrap(s @ [1.5, -2.5]), 2)
    assert minimize(f).value == -2.5 and (f.last_digit > 0) == (wrap is Tensor)


@pytest.mark.parametrize(
    "value", [[1, 2], [], [np.nan], [1j], ["1"], [None], np.ma.masked_all(1)], ids=str
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_any_other_array_is_refused(value):
    with pytest.raises(FunctionError, match="not a finite number"):
        BlackBox(lambda s: np.asanyarray(value), 1)([True])


@pytest.mark.slow
def test_benchmark_does_not_import_matplotlib():
    program = (
        "import sys, sfm_bench\n"
        "print(sfm_bench.benchmark('iwata', 'frank_wolfe', seeds=1, chains=5, isolate=False))\n"
        "assert 'matplotlib' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)
