"""Kernels in the forms that Python users hold them."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from sfm_bench import BlackBox, Coverage, Cut, FunctionError, InputError, LogDet, MutualInformation

pytestmark = pytest.mark.filterwarnings("error")

K = np.array([[2, 1, 0], [1, 3, 1], [0, 1, 2]])
ALL = np.ones(3, bool)


@pytest.mark.parametrize(
    "form", [sparse.csr_array, sparse.dia_matrix, pd.DataFrame, np.float32, np.complex128, list]
)
def test_every_form_gives_the_same_function(form):
    assert LogDet(form(K))(ALL) == pytest.approx(np.log(8), abs=1e-14)
    assert MutualInformation(form(K))(ALL) == MutualInformation(K)(ALL)


def test_asymmetry_is_excused_up_to_the_precision_given():
    kernel = K.astype(np.float32)
    kernel[0, 1] = np.nextafter(kernel[0, 1], np.float32(2))
    assert LogDet(kernel)(ALL) == pytest.approx(np.log(8))
    for wrong in (kernel.astype(float), kernel + np.float32(1e-3) * np.tri(3, dtype=np.float32)):
        with pytest.raises(InputError, match="not symmetric: counting from 0, entry"):
            LogDet(wrong)


@pytest.mark.parametrize(
    ("kernel", "message"),
    [
        ([[1, 0.9j], [-0.9j, 1]], "complex"),
        (sparse.csr_array([[1, 0.9j], [-0.9j, 1]]), "complex"),
        (np.array([[1, np.complex128(0.9j)], [0, 1]], object), "complex"),
        ([[1, 0], [0]], "rows differ"),
        ([["a", "b"], ["b", "a"]], "must hold numbers"),
        (sparse.coo_array((10**7, 10**7)), "GiB of memory"),
    ],
)
def test_refused(kernel, message):
    with pytest.raises(InputError, match=message):
        LogDet(kernel)


@pytest.mark.parametrize("family", [LogDet, MutualInformation])
@pytest.mark.parametrize("mask", [ALL, ~ALL, np.array([True, False, True])])
def test_flip_costs_are_differences_of_values(family, mask):
    f = family(K, [0.2, 0.5, 0.7])
    assert np.allclose(
        f.flip_costs(mask), [f(mask ^ one) - f(mask) for one in np.eye(3, dtype=bool)]
    )


@pytest.mark.parametrize(
    "build",
    [
        lambda v: LogDet(K, v),
        lambda v: LogDet(K, np.array(list(v), object)),
        lambda v: MutualInformation(K, v),
        lambda v: Coverage(K, v),
        lambda v: Coverage(K * v),
        lambda v: Coverage(sparse.csr_array(K * v)),
        lambda v: Cut(3, [0, 1, 2], [1, 2, 0], v),
        lambda v: Cut.from_graph(K, weights=v),
    ],
)
def test_no_imaginary_part_is_dropped(build):
    real, some = np.full(3, 0.5), np.array([True, False, False])
    assert build(real + 0j)(some) == build(real)(some)
    with pytest.raises(InputError, match="must be real"):
        build(real + np.array([0, 1j, 0]))


def test_a_function_cannot_return_complex_values():
    class Chained(BlackBox):
        def chain(self, order):
            return order * 1j

    f = Chained(lambda mask: np.complex64(1j), 3)
    for call in (lambda: f(ALL), lambda: f.chains(np.arange(3)[None])):
        with pytest.raises(FunctionError, match=r"1j|must be real"):
            call()
