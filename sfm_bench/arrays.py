"""The array types used throughout, and the one way in for an array of any other library.

No such library is imported. Its arrays are known by their methods.
"""

from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sfm_bench.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

_PLAIN = (float, int, str, np.generic)
_NUMBERS = frozenset((bool, int, float, np.bool_, np.int64, np.float64))
_LAST_DIGITS = {"float32": 2.0**-23, "float16": 2.0**-10, "bfloat16": 2.0**-7, "float8": 2.0**-2}


def as_array(name: str, given: Any, *, sparse: bool = False) -> Any:
    """Whatever converts to an array, as NumPy's booleans, integers or floats. It may be no copy.

    With `sparse`, a sparse matrix is given as one of SciPy's, and is never made dense.
    """
    if type(given) is np.ndarray and given.dtype.kind in "biuf":
        return given
    try:
        array = _converted(given, sparse)
        if array.dtype.kind == "O":  # such as pandas' nullable columns
            array = _converted(array.tolist())
        if given is None:
            raise TypeError("it is no array")
        if array.dtype.kind in "SUTMm" or array.dtype.names:
            raise TypeError("text, times and records are not numbers")
        if array.dtype.kind in "OV":  # such as fractions, or JAX's bfloat16
            array = array.astype(complex)
    except (TypeError, ValueError, RuntimeError, OverflowError, MemoryError) as error:
        cause = "its rows differ in length" if "inhomogeneous" in str(error) else error
        raise InputError(f"{name} must hold numbers, not {given!r:.60}: {cause}") from None
    if array.dtype.kind != "c":
        return array
    entries = array if isinstance(array, np.ndarray) else array.tocoo().data
    if entries.imag[~np.isnan(entries.real)].any():
        raise InputError(f"{name} must be real, not complex")
    return array.real


def as_python(given: Any) -> Any:
    """An array as lists, or one of no dimensions as its entry, also within a tuple or frozenset.

    A tensor is hashed by its identity, so as an element or a key it would equal no other.
    """
    if isinstance(given, _PLAIN):
        return given
    if is_array(given):
        try:
            return _converted(given).tolist()
        except (TypeError, ValueError, RuntimeError) as error:
            raise InputError(f"{given!r:.60} cannot be read as an array: {error}") from None
    if isinstance(given, tuple | frozenset):
        items = [as_python(item) for item in given]
        if any(new is not old for new, old in zip(items, given, strict=True)):
            return getattr(given, "_make", type(given))(items)
    return given.as_py() if hasattr(given, "as_py") else given  # one of Arrow's scalars


def is_array(given: object) -> bool:
    return any(hasattr(type(given), method) for method in ("__array__", "todense", "to_dense"))


def last_digit(given: Any) -> float:
    """The relative precision of numbers that come in a type shorter than float64, and else 0."""
    if isinstance(given, list | tuple):
        return 0.0 if _NUMBERS.issuperset(map(type, given)) else max(map(last_digit, given))
    return _last_digit(getattr(given, "dtype", None))


@cache
def _last_digit(dtype: Any) -> float:
    """By the type's name, which NumPy, PyTorch, JAX, TensorFlow and polars spell alike."""
    name = str(getattr(dtype, "name", dtype)).lower()
    return _LAST_DIGITS.get(name.rpartition(".")[2].partition("_")[0], 0.0)


def _converted(given: Any, sparse: bool = False) -> Any:
    """`numpy.asarray`, for the arrays too that it refuses or misreads."""
    if type(given) is np.ndarray:
        return given
    if isinstance(given, list | tuple):
        plain = _NUMBERS.issuperset(map(type, given))
        return np.array(given if plain else [_converted(item) for item in given])
    if np.ma.is_masked(given):
        raise ValueError("an entry is masked")
    if hasattr(type(given), "detach"):  # PyTorch's, which may need gradients or be on a GPU
        return _of_tensor(given.detach().cpu(), sparse)
    if hasattr(type(given), "todense"):
        return given if sparse and hasattr(given, "tocoo") else np.asarray(given.todense())
    return np.asarray(given.item() if hasattr(given, "item") and not is_array(given) else given)


def _of_tensor(tensor: Any, sparse: bool) -> Any:
    if last_digit(tensor) > _LAST_DIGITS["float32"]:  # NumPy and SciPy lack some of these
        tensor = tensor.float()
    if "sparse" not in str(getattr(tensor, "layout", "")):
        return np.asarray(tensor)
    if not (sparse and tensor.ndim == tensor.sparse_dim() == 2):
        return np.asarray(tensor.to_dense())
    from scipy.sparse import coo_array  # it is slow to import

    entries = tensor.to_sparse_coo().coalesce()
    places = tuple(np.asarray(entries.indices()))
    return coo_array((np.asarray(entries.values()), places), tuple(tensor.shape))
