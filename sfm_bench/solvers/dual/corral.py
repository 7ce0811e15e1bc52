"""The corral of Wolfe's algorithm for the point of least norm in a polytope.

Wolfe, "Finding the nearest point in a polytope". The corral is a set of affinely independent
vertices, the rows of P. The least point of their affine hull has weights proportional to
(11ᵀ + PPᵀ)⁻¹1, and the Cholesky factor RᵀR of that matrix is updated as vertices come and go.
Vertices are stored divided by the first one's norm, which makes every tolerance relative.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfm_bench.arrays import Floats, Ints
from sfm_bench.compiled import kernel
from sfm_bench.solvers.first_order.descent import dot

_EPS = float(np.finfo(float).eps)
_MOST_SPARE = 2**22  # entries set aside for vertices to come
_LINE = 8  # entries in a line of the cache; a vertex that starts one is faster to read
_SLOT, _LABEL = range(2)  # the rows of `names`; a slot is a row of `vertices`
_WEIGHT, _Z, _SPARE = range(3)  # the rows of `numbers`, where Rᵀz = 1
_u = np.uint64  # an unsigned index needs no test for being negative, so its loop is vectorised


class Corral:
    """A convex combination of vertices, whose norm falls with each one that is added."""

    point: Floats
    mean: Floats  # of the vertices, by their weights: here the same as `point`

    def __init__(self, vertex: Floats, label: int = 0) -> None:
        self._unit = float(np.abs(vertex).max() * np.sqrt(len(vertex))) or 1.0
        width = len(vertex) + -len(vertex) % _LINE
        self._memory = np.empty(min(width**2, _MOST_SPARE) + _LINE)  # free until it is written to
        self._skip = -self._memory.ctypes.data // 8 % _LINE
        self._vertices, self._factor = np.empty((0, width)), np.empty((0, 0))
        self._numbers, self._names = np.empty((3, 0)), np.empty((2, 0), np.int64)
        self._size = 0
        self._point = np.zeros(len(vertex))
        self.add(vertex, label)

    @property
    def members(self) -> tuple[Ints, Floats]:
        """The label and the weight of each vertex in use."""
        return self._names[_LABEL, : self._size].copy(), self._numbers[_WEIGHT, : self._size].copy()

    @property
    def vertices(self) -> Floats:
        """Those in use, in the order of `members`."""
        return self._vertices[self._names[_SLOT, : self._size], : len(self._point)] * self._unit

    def add(self, vertex: Floats, label: int = 0) -> bool:
        """One major cycle. False if the vertex is of no use: the norm is then least, or nearly."""
        if self._size == len(self._factor):
            self._grow()
        self.point = self.mean = vertex.copy()
        size = _major_cycle(
            self.point,
            label,
            self._unit,
            self._vertices,
            self._names,
            self._factor,
            self._numbers,
            self._size,
            self._point,
        )
        self._size = abs(size)
        return size > 0

    def _grow(self) -> None:
        """In place, since a copy would double the memory. Its one view is made anew."""
        width = self._vertices.shape[1]
        more = max(8, min(self._size // 2, _MOST_SPARE // width))
        end = self._skip + (self._size + more) * width
        if end > len(self._memory):
            self._memory.resize(end, refcheck=False)
        self._vertices = self._memory[self._skip : end].reshape(-1, width)
        self._factor = _widened(self._factor, more, more)
        self._numbers, self._names = (
            _widened(self._numbers, 0, more),
            _widened(self._names, 0, more),
        )


def _widened(table: NDArray[Any], rows: int, columns: int) -> NDArray[Any]:
    """What `np.pad` gives, which takes as long as several cycles."""
    wider = np.zeros((len(table) + rows, table.shape[1] + columns), table.dtype)
    wider[: len(table), : table.shape[1]] = table
    return wider


@kernel("void(f8[:,::1], f8[::1], i8)", fuse=True)
def _solve_transposed(factor: Floats, b: Floats, size: int) -> None:
    """Four rows at a time, which passes over b a quarter as often."""
    whole = size - size % 4
    for i in range(0, whole, 4):
        p, q, r, s = _u(i), _u(i + 1), _u(i + 2), _u(i + 3)
        b[p] = w = b[p] / factor[p, p]
        b[q] = x = (b[q] - w * factor[p, q]) / factor[q, q]
        b[r] = y = (b[r] - w * factor[p, r] - x * factor[q, r]) / factor[r, r]
        b[s] = z = (b[s] - w * factor[p, s] - x * factor[q, s] - y * factor[r, s]) / factor[s, s]
        for j in range(_u(i + 4), _u(size)):
            b[j] = b[j] - w * factor[p, j] - x * factor[q, j] - y * factor[r, j] - z * factor[s, j]
    for i in range(whole, size):
        b[i] /= factor[i, i]
        for k in range(i + 1, size):
            b[k] -= b[i] * factor[i, k]


@kernel("void(f8[:,::1], f8[::1], i8)", fuse=True)
def _solve_last(factor: Floats, z: Floats, last: int) -> None:
    """The entry that Rᵀz = 1 gains with a new column."""
    rest = 1.0
    for i in range(last):
        rest -= z[i] * factor[i, last]
    z[last] = rest / factor[last, last]


@kernel("void(f8[:,::1], f8[::1], f8[::1], i8)", reassociate=True)
def _solve(factor: Floats, b: Floats, into: Floats, size: int) -> None:
    for i in range(size - 1, -1, -1):
        total = 0.0
        for j in range(_u(i + 1), _u(size)):
            total += into[j] * factor[_u(i), j]
        into[i] = (b[i] - total) / factor[i, i]


@kernel("void(f8[:,::1], f8[::1], i8, i8)", reassociate=True)
def _drop_column(factor: Floats, upper: Floats, size: int, column: int) -> None:
    """Shift the later columns left, and rotate the factor back to triangular."""
    one = _u(1)
    for i in range(column):
        for j in range(_u(column), _u(size - 1)):
            factor[i, j] = factor[i, j + one]
    for j in range(_u(column), _u(size - 1)):
        upper[j] = factor[column, j + one]
    for i in range(_u(column), _u(size - 1)):
        radius = np.hypot(upper[i], factor[i + one, i + one])
        cosine, sine = upper[i] / radius, factor[i + one, i + one] / radius
        for j in range(i, _u(size - 1)):
            above, below = upper[j], factor[i + one, j + one]
            factor[i, j], upper[j] = cosine * above + sine * below, cosine * below - sine * above


@kernel("void(f8[:,::1], i8[::1], f8[::1], f8[::1], i8)", reassociate=True)
def _products(vertices: Floats, slots: Ints, vertex: Floats, into: Floats, size: int) -> None:
    """From the last, which `_combine` has left in the cache."""
    for i in range(size - 1, -1, -1):
        slot, total = _u(slots[i]), 0.0
        for j in range(len(vertex)):
            total += vertices[slot, j] * vertex[j]
        into[i] = total


@kernel("void(f8[:,::1], i8[::1], f8[::1], f8[::1], i8)", fuse=True)
def _combine(vertices: Floats, slots: Ints, weights: Floats, point: Floats, size: int) -> None:
    point[:], whole = 0.0, size - size % 4
    for i in range(0, whole, 4):
        p, q, r, s = _u(slots[i]), _u(slots[i + 1]), _u(slots[i + 2]), _u(slots[i + 3])
        w, x, y, z = weights[i], weights[i + 1], weights[i + 2], weights[i + 3]
        for j in range(len(point)):
            half = point[j] + w * vertices[p, j] + x * vertices[q, j]
            point[j] = half + y * vertices[r, j] + z * vertices[s, j]
    for i in range(whole, size):
        p, w = _u(slots[i]), weights[i]
        for j in range(len(point)):
            point[j] += w * vertices[p, j]


@kernel("b1(f8[::1], f8[:,::1], i8[::1], f8[:,::1], f8[::1], i8)")
def _append(
    vertex: Floats, vertices: Floats, slots: Ints, factor: Floats, column: Floats, size: int
) -> bool:
    """Give the factor a column for the vertex, unless it lies in the corral's affine hull."""
    _products(vertices, slots, vertex, column, size)
    for i in range(size):
        column[i] += 1
    _solve_transposed(factor, column, size)
    whole = 1 + dot(vertex, vertex)
    rest = whole - dot(column[:size], column[:size])
    if not rest > 8 * _EPS * whole:
        return False
    for i in range(size):
        factor[i, size] = column[i]
    factor[size, size], slots[size] = np.sqrt(rest), size
    for i in range(len(vertex)):
        vertices[size, i] = vertex[i]
    return True


@kernel("void(f8[:,::1], i8[::1], i8[::1], f8[::1], i8, i8)")
def _remove(
    vertices: Floats, labels: Ints, slots: Ints, weights: Floats, size: int, at: int
) -> None:
    """Take a vertex out. The last row of `vertices` fills its place, so the others stay put."""
    freed = slots[at]
    for i in range(at, size - 1):
        weights[i], slots[i], labels[i] = weights[i + 1], slots[i + 1], labels[i + 1]
    for i in range(size - 1):
        if slots[i] == size - 1:
            slots[i] = freed
    for i in range(vertices.shape[1]):
        vertices[freed, i] = vertices[size - 1, i]


@kernel("i8(f8[::1], f8[::1])")
def _move(weights: Floats, affine: Floats) -> int:
    """Towards these weights, once they add up to 1. Returns the one that stops at 0, or else −1."""
    total, move, blocking = affine.sum(), 1.0, -1
    for i in range(len(affine)):
        affine[i] /= total
    for i in range(len(affine)):
        if affine[i] <= 0:
            reach = weights[i] / (weights[i] - affine[i]) if weights[i] > 0 else 0.0
            if reach <= move:
                move, blocking = reach, i
    for i in range(len(affine)):
        weights[i] = max(weights[i] + move * (affine[i] - weights[i]), 0.0)
    return blocking


@kernel("i8(f8[:,::1], i8[:,::1], f8[:,::1], f8[:,::1], i8)")
def _minor_cycles(vertices: Floats, names: Ints, factor: Floats, numbers: Floats, size: int) -> int:
    """Let vertices go until the least point of the affine hull lies inside. Returns the size."""
    weights, z, spare = numbers[_WEIGHT], numbers[_Z], numbers[_SPARE]
    for left in range(size, 0, -1):
        _solve(factor, z, spare, left)
        blocking = _move(weights, spare[:left])
        if blocking < 0:
            break
        _drop_column(factor, spare, left, blocking)
        _remove(vertices, names[_LABEL], names[_SLOT], weights, left, blocking)
        z[:left] = 1.0
        _solve_transposed(factor, z, left - 1)
    total = weights[:left].sum()
    for i in range(left):
        weights[i] /= total
    return left


@kernel("i8(f8[::1], i8, f8, f8[:,::1], i8[:,::1], f8[:,::1], f8[:,::1], i8, f8[::1])")
def _major_cycle(
    vertex: Floats,
    label: int,
    unit: float,
    vertices: Floats,
    names: Ints,
    factor: Floats,
    numbers: Floats,
    size: int,
    point: Floats,
) -> int:
    """The corral's new size, negated if the norm did not fall. `vertex` becomes the new point."""
    slots, labels = names[_SLOT], names[_LABEL]
    weights, z, spare = numbers[_WEIGHT], numbers[_Z], numbers[_SPARE]
    for i in range(len(vertex)):
        vertex[i] /= unit
    before = dot(point, point) if size else np.inf
    useless = size > 0 and before - dot(point, vertex) <= 4 * _EPS * before
    fell = False
    if not useless and _append(vertex, vertices, slots, factor, spare, size):
        weights[size], labels[size] = 0.0, label
        _solve_last(factor, z, size)
        size = _minor_cycles(vertices, names, factor, numbers, size + 1)
        _combine(vertices, slots, weights, point, size)
        fell = dot(point, point) < before
    for i in range(len(vertex)):
        vertex[i] = point[i] * unit
    return size if fell else -size
