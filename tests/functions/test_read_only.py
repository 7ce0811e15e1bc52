"""A built function's data cannot be changed, so its fast paths cannot go stale."""

import copy
import inspect
import pickle

import cloudpickle
import numpy as np
import pytest
from scipy.sparse import csr_array, issparse
from support import all_sets

from sfm_bench import Coverage, Cut, LogDet, Modular, MutualInformation, Sum, minimize
from sfm_bench.functions.base import Contraction, Family, prefix
from sfm_bench.functions.combine import Reordered, Symmetrised
from sfm_bench.functions.coverage import Vocabulary
from sfm_bench.functions.hypergraph import HypergraphBetween, HypergraphCut
from sfm_bench.functions.low_rank import LowRankLogDet
from sfm_bench.functions.matroid import GraphicRank, WeightedRank
from sfm_bench.functions.modular import Iwata
from sfm_bench.functions.regions import SplitRegions
from sfm_bench.functions.tilted import Tilted

FIRST, LAST = np.arange(4) == 0, np.arange(4) == 3
TWINS = {
    "itself": lambda f: f,
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
    "pickle": lambda f: pickle.loads(pickle.dumps(f, 4)),
    "cloudpickle": lambda f: pickle.loads(cloudpickle.dumps(f)),
}


def recipes():
    """Each family with its arguments, whose arrays have the types that it keeps."""
    w, kernel = np.array([1.0, -3.0, 0.5, -1.0]), np.eye(4) + 0.5
    ends = np.array([[0, 1, 2], [1, 2, 3]], np.uint32)
    counts = np.array([[1.0, 0], [1, 2], [0, 1], [3, 1]])
    hard = Cut(4, *ends, [1, np.inf, 2])
    return [
        (Modular, w),
        (Iwata, 4),
        (Tilted, Iwata(4), w),
        (Cut, 4, *ends, np.array([1.0, 1e9, 2.0]), w),
        (Cut, 4, *ends, np.array([1.0, np.inf, 2.0]), w),
        (Cut.from_graph, kernel),
        (Coverage, counts, w),
        (Coverage, csr_array(counts), w),
        (Vocabulary, counts, w, 1.0, 0.5),
        (LogDet, kernel, w),
        (MutualInformation, kernel, np.array([0.9, 0.2, 0.5, 0.4])),
        (LowRankLogDet, counts, 0.1),
        (HypergraphCut, csr_array(counts), np.ones(2), w),
        (HypergraphBetween, np.tile(counts, (2, 1))[:6], np.ones(2), 0, 5),
        (GraphicRank, np.array([[0, 1], [1, 2], [0, 2], [2, 3]]), w),
        (WeightedRank, np.array([[0, 1], [1, 2], [0, 2], [2, 3]]), np.arange(4.0), w),
        (SplitRegions, np.array([0, 0, 1, 1]), 0.5),
        (Sum, [Sum([hard]), Modular(1e3 * w)]),
        (Reordered, hard, np.array([2, 0, 1, 3])),
        (Symmetrised, LogDet(kernel)),
        (Contraction, Iwata(6), np.arange(6) == 1, np.arange(6) == 2),
    ]


def functions():
    built = [family(*arguments) for family, *arguments in recipes()]
    return built + [f.contracted(FIRST, LAST) for f in built]


def held(value):
    """The value and all that it holds."""
    yield value
    if issparse(value):
        yield from (value.data, value.indices, value.indptr)
    elif isinstance(value, Family):
        yield from held(list(vars(value).values()))
    elif isinstance(value, list | tuple):
        for part in value:
            yield from held(part)


def arrays(value):
    return [part for part in held(value) if isinstance(part, np.ndarray)]


def test_every_family_is_tried():
    def below(cls):
        return {cls}.union(*map(below, cls.__subclasses__()))

    ours = {cls for cls in below(Family) if cls.__module__.startswith("sfm_bench.functions")}
    assert {cls for cls in ours if not inspect.isabstract(cls)} == set(map(type, functions()))


@pytest.mark.parametrize("twin", TWINS)
def test_no_data_can_be_written_assigned_or_deleted(twin):
    for original in functions():
        f = TWINS[twin](original)
        for array in arrays(f):
            with pytest.raises(ValueError, match="read-only"):
                array[...] = 0
        for part in (part for part in held(f) if isinstance(part, Family)):
            for name in vars(part).keys() - {"element_names", "rounding", "_data", "_assigned"}:
                with pytest.raises(AttributeError, match=f"{name} is read-only: build a new"):
                    setattr(part, name, 2)
                with pytest.raises(AttributeError, match="read-only"):
                    delattr(part, name)
        order = np.arange(f.n)[::-1]
        values = [original(prefix(order, size + 1)) for size in range(f.n)]
        assert f.chain(order) == pytest.approx(values)
        assert minimize(f).value == pytest.approx(min(map(original, all_sets(f.n))))


def test_the_callers_arrays_stay_the_callers():
    for number in range(len(recipes())):
        family, *arguments = recipes()[number]
        f, order = family(*arguments), np.array([2, 0, 3, 1])
        before = [*map(f, all_sets(4)), *f.chain(order)]
        for array in arrays([a for a in arguments if not isinstance(a, Family | list)]):
            array[...] = 0
        assert [*map(f, all_sets(4)), *f.chain(order)] == before


class Noted(Coverage):
    def __init__(self, power):
        self.power, self.early = power, np.zeros(1)
        super().__init__([[1], [3]], [-1, -2], power=power)
        self.late, self.element_names = np.zeros(1), ["a", "b"]


@pytest.mark.parametrize("twin", TWINS)
def test_a_subclass_may_change_its_own_attributes_and_no_others(twin):
    f = TWINS[twin](Noted(0.5))
    f.early[0] = f.late[0] = 1
    f.early = f.late = f.new = 2
    del f.early, f.late, f.new
    with pytest.raises(AttributeError, match=r"Noted\.power is read-only"):
        f.power = 2
    assert f.built_in and minimize(f).chosen == {"a", "b"}
