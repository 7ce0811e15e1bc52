"""Inputs that both name their elements are matched by name, or refused."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support import all_sets

from sfm_bench import (
    BlackBox,
    Coverage,
    Cut,
    FunctionError,
    InputError,
    LogDet,
    Modular,
    MutualInformation,
    Stream,
    Sum,
    minimize,
)

pytestmark = pytest.mark.filterwarnings("error")

NAMES, MIXED = ["p", "q", "r", "s"], [2, 0, 3, 1]
K = np.cov(np.random.default_rng(0).standard_normal((4, 9)))
W = np.array([0.2, 0.9, 0.4, 0.7])


def values(f):
    return [f(mask) for mask in all_sets(f.n)]


@pytest.mark.parametrize("names", [NAMES, [0, 1, 2, 3], [1, 2, 3, 4], [9, 5, 7, 6]], ids=str)
@pytest.mark.parametrize("family", [LogDet, MutualInformation, Coverage])
def test_weights_priors_and_columns_follow_the_rows(family, names):
    frame, weights = pd.DataFrame(K**2, names, names), pd.Series(W, names).iloc[MIXED]
    for matrix in (frame, frame.iloc[:, ::-1].rename(columns=str)):
        for given in (weights, weights.to_dict(), W):
            f = family(matrix, given)
            assert values(f) == pytest.approx(values(family(K**2, W)))
            assert f.element_names == names
    with pytest.raises(InputError, match="cannot be matched by name"):
        family(frame, weights.rename({names[0]: "other"}))
    with pytest.raises(InputError, match="cannot be matched by name"):
        family(frame, weights.iloc[:3])


def test_the_answer_is_the_named_element():
    weights = pd.Series({"s": -9, "p": 9, "q": 9, "r": 9})
    result = minimize(LogDet(pd.DataFrame(K, NAMES, NAMES), weights))
    assert result.chosen == {"s"} and result.set.tolist() == [False, False, False, True]
    priors = {"s": 0.5, "r": 1, "q": 0.5, "p": 0}
    assert MutualInformation(pd.DataFrame(K, NAMES, NAMES), priors).element_names == ["q", "s"]


def test_names_on_one_side_only_go_by_position():
    plain = values(LogDet(K, W))
    for kernel, weights in (
        (K, pd.Series(W, NAMES[::-1])),
        (K, {i: W[i] for i in MIXED}),
        (pd.DataFrame(K), pd.Series(W, NAMES[::-1])),
        (pd.DataFrame(K), pd.Series(W, [0, 2, 3, 8])),
        (pd.DataFrame(K, columns=NAMES), pd.Series(W)),
        (pd.DataFrame(K, [1, 1, 2, 2], [1, 1, 2, 2]), pd.Series(W, [1, 1, 2, 2])),
    ):
        assert values(LogDet(kernel, weights)) == plain


def test_a_matrix_of_capacities():
    frame = pd.DataFrame(np.arange(16.0).reshape(4, 4), NAMES, NAMES)
    f = Cut.from_graph(frame.iloc[:, MIXED], "p", weights=pd.Series(W, NAMES)[::-1])
    assert values(f) == values(Cut.from_graph(frame.to_numpy(), 0, weights=W))
    with pytest.raises(InputError, match="only the columns have 't'"):
        Cut.from_graph(frame.rename(columns={"s": "t"}))
    with pytest.raises(InputError, match="twice"):
        Cut.from_graph(frame, weights=pd.Series([1, 2], ["p", "p"]))


def test_a_sum_adds_its_parts_by_name():
    graph = nx.DiGraph([("s", "q", {"capacity": 2}), ("q", "r", {}), ("p", "s", {"capacity": 1})])
    prices = {"r": 1e9, "q": -5e8, "s": 0.5, "p": -3}
    parts = [
        BlackBox.from_sets(lambda chosen: min(len(chosen - {"q"}), 1), NAMES),
        Cut.from_graph(graph),
        Modular(prices),
    ]
    f = Sum(parts)
    for mask in all_sets(4):
        chosen = {name for name, inside in zip(NAMES, mask, strict=True) if inside}
        if "q" in chosen and "r" not in chosen:
            assert f(mask) > 1e12
        else:
            own = sum(part([name in chosen for name in part.element_names]) for part in parts)
            assert f(mask) == pytest.approx(own)
    assert f.chain(MIXED) == pytest.approx([f(np.isin(range(4), MIXED[:k])) for k in (1, 2, 3, 4)])
    assert f.flip_costs(np.zeros(4, bool)) == pytest.approx([f(row) for row in np.eye(4)])
    assert minimize(f).chosen == {"p"}
    with pytest.raises(InputError, match="a part without names"):
        Sum([*parts, Modular(W)])
    with pytest.raises(InputError, match="only those of part 1 have 't'"):
        Sum([parts[0], Modular(dict.fromkeys("pqrt", 1))])


def test_a_stream_keeps_its_elements_in_one_order():
    stream = Stream(4, lambda k: Modular(pd.Series(W, NAMES).iloc[MIXED if k > 1 else slice(4)]))
    assert values(stream.function(0)) == values(stream.function(1))
    with pytest.raises(FunctionError, match="round 2 lists its elements in a new order"):
        stream.function(2)


def test_a_set_given_as_a_series_is_matched_by_name():
    f = Modular({"p": 1, "q": 10, "r": 100})
    assert f(pd.Series({"r": True, "p": False, "q": False})) == f([False, False, True]) == 100
    with pytest.raises(InputError, match="only the set's entries have 'z'"):
        f(pd.Series({"z": True, "p": False, "q": False}))


def test_a_shuffled_index_beside_numbered_nodes_is_refused():
    weights = pd.Series({2: -9, 0: 5, 1: 50})
    with pytest.raises(InputError, match=r"another order: use \.sort_index"):
        Cut(3, [2], [1], [100], weights)
    assert minimize(Cut(3, [2], [1], [100], weights.sort_index())).value == 0
