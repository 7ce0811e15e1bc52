"""A copy of an oracle pays the same meter, and an oracle cannot be pickled."""

import copy
import pickle

import cloudpickle
import numpy as np
import pytest
from support import user_code

import sfm_bench
from sfm_bench.oracles.meter import Budget, Meter
from sfm_bench.oracles.oracle import Environment, Oracle
from sfm_bench.oracles.views import Extension

# What is copied, and a request of it that costs three queries.
HOLDERS = {
    "oracle": (lambda oracle: oracle, lambda held: held.chain([0, 1, 2])),
    "object": (lambda oracle: {"ask": oracle.chain}, lambda held: held["ask"]([0, 1, 2])),
    "partial": (lambda oracle: oracle.partial([0, 1, 2]), lambda held: held.whole()[1:]),
    "contracted": (
        lambda oracle: oracle.contracted([0], [1, 2]),
        lambda held: held.along([1, 2]),
    ),
}


def metered():
    environment = Environment(Meter(Budget()), Extension())
    environment.show(sfm_bench.Modular([1, -2, 4]))
    return Oracle(3, environment), environment.meter


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
@pytest.mark.parametrize("holder", HOLDERS)
def test_a_copy_counts_on_the_same_meter(holder, duplicate):
    (oracle, meter), (hold, ask) = metered(), HOLDERS[holder]
    twin = duplicate(hold(oracle))
    before = meter.queries
    np.testing.assert_array_equal(ask(twin), [1, -1, 3])
    assert meter.queries == before + 3 and meter.best_value == -1


@pytest.mark.parametrize("dumps", [pickle.dumps, cloudpickle.dumps])
@pytest.mark.parametrize("holder", HOLDERS)
def test_pickling_is_refused(holder, dumps):
    with pytest.raises(sfm_bench.SolverError, match="cannot be pickled"):
        dumps(HOLDERS[holder][0](metered()[0]))


def test_in_a_run_copies_spend_the_budget_and_pickling_fails_clearly(tmp_path):
    source = """
        import copy, pickle
        def it(oracle, x, rng):
            while True:
                {}
                yield x
    """
    user_code(tmp_path, "solver", "copier", source.format("copy.deepcopy(oracle).chain(range(6))"))
    user_code(tmp_path, "solver", "pickler", source.format("pickle.dumps(oracle)"))
    words = "problem=graph_cut", "problem.n=6", "solver=copier,pickler", "budget.queries=30"
    runs = sfm_bench.run(*words, "stop_at_target=false", f"out={tmp_path}", config_dir=tmp_path)
    copier, pickler = runs.sort_values("solver").itertuples()
    assert (copier.status, copier.stop, copier.queries, copier.iterations) == (
        "ok",
        "queries",
        30,
        5,
    )
    assert "cannot be pickled" in pickler.error
