"""Arrays of other libraries, wherever an array is taken. Absent libraries are skipped."""

import itertools
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import sfm_bench
from sfm_bench import (
    BlackBox,
    Coverage,
    Cut,
    InputError,
    LogDet,
    Modular,
    MutualInformation,
    SolverError,
    Step,
    minimize,
)
from sfm_bench.api.entrants import plain

pytestmark = pytest.mark.filterwarnings("ignore:.*(matrix subclass|Sparse)")

K = np.array([[2.0, 1, 0], [1, 3, 1], [0, 1, 2]])
W = np.array([-1.5, 2, -0.25])
SOME = np.array([True, False, True])


class Tensor:
    """What PyTorch's does: it is hashed by identity, has a method `size`, and may not convert."""

    def __init__(self, data, dtype=None, grad=False, layout="strided"):
        self._data, self._grad, self.layout = np.array(data), grad, f"torch.{layout}"
        self.dtype = dtype or f"torch.{self._data.dtype}"
        self.shape, self.ndim = self._data.shape, self._data.ndim

    def __array__(self, dtype=None, copy=None):
        if self._grad:
            raise RuntimeError("Can't call numpy() on Tensor that requires grad")
        if "bfloat" in self.dtype or "sparse" in self.layout:
            raise TypeError("can't convert")
        return self._data

    def _but(self, **changes):
        now = {"dtype": self.dtype, "grad": self._grad, "layout": self.layout[len("torch.") :]}
        return Tensor(self._data, **now | changes)

    def __iter__(self):
        return (Tensor(row, self.dtype, self._grad) for row in self._data)

    def size(self):
        return self.shape

    def detach(self):
        return self._but(grad=False)

    def float(self):
        return Tensor(self._data.astype(np.float32), None, self._grad, self.layout[len("torch.") :])

    def to_dense(self):
        return self._but(layout="strided")

    def sparse_dim(self):
        return self.ndim

    def indices(self):
        return Tensor(self._data.nonzero())

    def values(self):
        return Tensor(self._data[self._data != 0], self.dtype)

    cpu = to_sparse_coo = coalesce = lambda self: self


class Bare:
    def __init__(self, data):
        self._data = data

    def __array__(self, dtype=None, copy=None):
        return np.array(self._data)


def torch(a):
    return pytest.importorskip("torch").tensor(a)


def floating(change, otherwise=Tensor):
    return lambda a: change(a) if a.dtype.kind == "f" else otherwise(a)


def table(library, a):
    return (library.Series if a.ndim == 1 else library.DataFrame)(a)


FORMS = {
    "tensor": Tensor,
    "gradients": floating(lambda a: Tensor(a, grad=True)),
    "bfloat16": floating(lambda a: Tensor(a, "torch.bfloat16", grad=True)),
    "sparse tensor": lambda a: Tensor(a, layout="sparse_coo"),
    "list of tensors": lambda a: list(FORMS["gradients"](a)),
    "bare": Bare,
    "tuples": tuple,
    "float16": floating(np.float16),
    "fractions": floating(np.frompyfunc(lambda x: Fraction(x) if x < np.inf else x, 1, 1)),
    "nullable": lambda a: table(pd, a).convert_dtypes(),
    "scipy": lambda a: sparse.csr_matrix(a) if a.ndim == 2 else a,
    "masked": np.ma.array,
    "matrix": lambda a: np.matrix(a) if a.ndim == 2 else a,
    "torch": torch,
    "torch gradients": floating(lambda a: torch(a).requires_grad_(), torch),
    "torch bfloat16": floating(lambda a: torch(a).bfloat16().requires_grad_(), torch),
    "torch coo": lambda a: torch(a).to_sparse(),
    "torch csr": lambda a: torch(a).to_sparse_csr() if a.ndim == 2 else torch(a),
    "torch sparse half": floating(lambda a: torch(a).half().to_sparse().requires_grad_(), torch),
    "torch list": lambda a: list(FORMS["torch gradients"](a)),
    "jax": lambda a: pytest.importorskip("jax.numpy").array(a),
    "jax bfloat16": floating(lambda a: FORMS["jax"](a).astype("bfloat16")),
    "polars": lambda a: table(pytest.importorskip("polars"), a),
    "xarray": lambda a: pytest.importorskip("xarray").DataArray(a),
}


@pytest.fixture(params=FORMS)
def form(request):
    FORMS[request.param](W)  # a missing library skips the test here, and not within a solver
    return lambda values: FORMS[request.param](np.array(values))


def test_each_family_has_its_closed_form(form):
    cut = Cut(3, form([0, 1, 2]), form([1, 2, 1]), form([0.5, np.inf, 4]), form(W))
    for f, value in [
        (Modular(form(W)), -1.75),
        (LogDet(form(K), form(W)), np.log(4) - 1.75),
        (MutualInformation(form(K), form([0.5, 0.25, 0.5])), np.log(12 / 8) / 2 - np.log(3 / 16)),
        (Coverage(form(K), form(W)), 3 * 2**0.5 - 1.75),
        (Cut.from_graph(form(K), weights=form(W)), 2 - 1.75),
        (cut, 4.5 - 1.75),
    ]:
        assert f(form(SOME)) == pytest.approx(value, abs=1e-12)
        assert f.chain(form([2, 0, 1]))[1] == pytest.approx(value, abs=1e-12)


def test_a_solver_may_ask_and_yield_in_it(form):
    x, order = form([0.5, 0.25, 1]), form([2, 0, 1])

    def mine(oracle, start, rng):
        assert start.tolist() == [0.5, 0.25, 1]
        assert oracle.value(form(SOME)) == -1.75 and oracle.extension(x) == -0.5
        assert oracle.values(form([SOME, ~SOME])).tolist() == [-1.75, 2]
        assert oracle.flips(form(SOME), form([1, 2])).tolist() == [0.25, -1.5]
        assert oracle.subgradient(x) == pytest.approx(W)
        assert oracle.slopes(x, form(K), Tensor(0.5, grad=True)) == pytest.approx(K @ W)
        assert oracle.chain(order).tolist() == [-0.25, -1.75, 0.25]
        assert oracle.partial(order)[form([2, 3])].tolist() == [-1.75, 0.25]
        assert oracle.partial(order).gains(form([0, 2])).tolist() == [-0.25, 2]
        assert oracle.contracted(form([1]), form([0, 2])).along(form([2, 0]))[1] == 1.75
        oracle.assembled(order, form([0, -0.25, -1.75, 0.25]))
        yield Step(x, Tensor(-1.75, grad=True))

    found = minimize(Modular(W), solver=mine, x0=x)
    assert (found.stop, found.lower_bound, found.x.tolist()) == ("converged", -1.75, [0.5, 0.25, 1])
    for sets, chosen in [(False, SOME), (True, [0, 2])]:
        solver = sfm_bench.routine(lambda f, n, chosen=chosen: form(chosen), sets=sets)
        assert minimize(Modular(W), solver=solver, iterations=1).chosen == {0, 2}


def test_a_function_may_answer_in_it(form):
    class Chained(BlackBox):
        def chain(self, order):
            return form(W[order].cumsum())

    found = minimize(Chained(lambda s: form([W @ s]), 3))
    assert (found.value, found.chosen) == (-1.75, {0, 2})


def test_elements_are_plain_numbers(form):
    prizes = {3: 0.9, 4: 0.1, 5: 2.5, 6: 0.7}

    def f(chosen):
        return len(chosen) ** 0.5 - sum(prize for i, prize in prizes.items() if i in chosen)

    least = min(f(s) for size in range(5) for s in itertools.combinations(prizes, size))
    found = minimize(BlackBox.from_sets(f, form(list(prizes))), x0=set(Tensor([3, 4])))
    assert (found.value, found.chosen, found.stop) == (least, {3, 5, 6}, "converged")


def test_elements_of_other_kinds():
    days = pd.date_range("2020-01-01", periods=2, unit="ns")
    for given, names in [
        (Tensor(2), [0, 1]),
        (set(Tensor([7, 5, 6])), [5, 6, 7]),
        (zip(Tensor([0, 1]), Tensor([1, 2]), strict=True), [(0, 1), (1, 2)]),
        (pytest.importorskip("pyarrow").array([4, 2]), [4, 2]),
        (days, [days[0], days[1]]),
    ]:
        assert BlackBox.from_sets(len, given).element_names == names
    for given in (Tensor([[0], [1]]), list(Tensor([[0], [1]])), Tensor([1, 1])):
        with pytest.raises(InputError, match="the elements must"):
            BlackBox.from_sets(len, given)


def test_a_surrogate_and_a_stream_may_answer_in_tensors():
    @sfm_bench.surrogate
    def linear(f, rng):
        slopes = f.flips(Tensor([False] * 3))
        return lambda points: Tensor(points @ slopes, grad=True), lambda x: Tensor(
            slopes, grad=True
        )

    options = {"seeds": Tensor(1), "iterations": 60, "isolate": False, "progress": False}
    solvers = ["subgradient", "zo_forward"]
    found = sfm_bench.benchmark(Modular(W), solvers, extension=linear, **options)
    assert found.runs.gap.tolist() == [0, 0]
    ours, theirs = (
        sfm_bench.minimize_online(lambda k, s, wrap=wrap: wrap((k - 2) * (W @ s)), wrap(3), wrap(6))
        for wrap in (lambda value: value, Tensor)
    )
    assert np.array_equal(ours.points, theirs.points)


def test_options_and_graphs():
    assert plain("weights", Tensor(W, grad=True)) == W.tolist() and plain("k", range(2)) == [0, 1]
    assert plain("weights", pd.Series({"b": 1, "a": 2})) == {"b": 1, "a": 2}
    assert Modular(range(3), offset=Tensor(0.5, grad=True))(SOME) == 2.5
    graph = nx.DiGraph([(0, 1, {"weight": Tensor(3.0, grad=True)}), (1, 2, {"weight": 2})])
    assert Cut.from_graph(graph, Tensor(0), Tensor(2))([False]) == 3
    with pytest.raises(InputError, match="is an array, which networkx"):
        Cut.from_graph(nx.Graph([tuple(edge) for edge in Tensor([[0, 1], [1, 2]])]))


def test_the_coordinates_of_xarray_are_names():
    array = pytest.importorskip("xarray").DataArray
    kernel = array(K, {"i": list("abc"), "j": list("abc")})
    weights = array(W[::-1], {"i": list("cba")})
    assert LogDet(kernel, weights)([1, 0, 0]) == pytest.approx(np.log(2) - 1.5)
    assert Cut.from_graph(kernel, weights=weights)([1, 0, 0]) == 1 - 1.5


def test_a_short_type_keeps_its_precision():
    class Chained(BlackBox):
        def chain(self, order):
            return list(Tensor(W[order].cumsum(), "torch.bfloat16"))

    chained, single = Chained(W.__matmul__, 3), BlackBox(lambda s: Tensor(1.0, "torch.bfloat16"), 3)
    chained.chains(np.arange(3)[None]), single(SOME)
    assert chained.last_digit == single.last_digit == 2**-7
    assert LogDet(Tensor(K + 2**-7 * np.eye(3, k=1), "torch.bfloat16")).n == 3
    with pytest.raises(InputError, match="not symmetric"):
        LogDet(Tensor(K + 2**-3 * np.eye(3, k=1), "torch.bfloat16"))


def test_a_large_sparse_tensor_stays_sparse():
    n, library = 10**5, pytest.importorskip("torch")
    matrix = library.sparse_coo_tensor([[0, 0], [1, 1]], [1.0, 3], (n, n), check_invariants=True)
    first = np.arange(n) == 0
    assert (Cut.from_graph(matrix)(first), Coverage(matrix)(first)) == (4, 2)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (np.ma.array([1.0, 0, 0], mask=[0, 1, 0]), "masked"),
        ([1.0, np.ma.masked, 0], "masked"),
        (pd.Series([1, pd.NA, 0], dtype=object), "must hold numbers"),
        (np.arange(3).astype("datetime64[D]"), "times"),
        (["1", "0", "0"], "text"),
        (Tensor([1j, 0, 0]), "must be real"),
    ],
)
def test_what_is_no_number_is_refused_everywhere(given, cause):
    f = Modular(W)
    for take in (Modular, f, f.chain, lambda v: LogDet([v] * 3), lambda v: minimize(f, x0=v)):
        with pytest.raises(InputError, match=cause):
            take(given)
    with pytest.raises(SolverError, match="not a point"):
        minimize(f, solver=lambda oracle, x, rng: iter([given]))


def test_an_order_is_never_rounded():
    def mine(oracle, x, rng):
        yield oracle.chain([0.5, 1.5, 2.5])

    for call in (lambda: Modular(W).chain([0.5, 1, 2]), lambda: minimize(Modular(W), solver=mine)):
        with pytest.raises(InputError, match="an order must hold each"):
            call()


@pytest.mark.parametrize(
    "make", [lambda x: Tensor(x, grad=True), lambda x: torch(x).requires_grad_()]
)
def test_a_functions_rounding_may_be_a_tensor(make):
    class Rough(sfm_bench.SetFunction):
        rounding = make(2.0**-30)

        def value(self, mask):
            return W[mask].sum()

    for f in (Rough(3), sfm_bench.Sum([Rough(3), Modular(0 * W)])):
        assert minimize(f).value == -1.75
        runs = sfm_bench.benchmark({"f": f}, ["min_norm_point"], seeds=1, isolate=False).runs
        assert list(runs.optimum) == [-1.75]
    Rough.rounding = "little"
    with pytest.raises(InputError, match="rounding must be a finite number"):
        minimize(Rough(3))
