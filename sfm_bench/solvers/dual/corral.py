"""The corral of Wolfe's algorithm for the point of least norm in a polytope.

Wolfe, "Finding the nearest point in a polytope". The corral is a set of affinely independent
vertices, the rows of P. The least point of their affine hull has weights proportional to
(11ᵀ + PPᵀ)⁻¹1, and the Cholesky factor RᵀR of that matrix is updated as vertices come and go.
Vertices are stored divided by the first one's norm, which makes every tolerance relative.
"""

import numpy as np

from sfm_bench.arrays import Floats, Ints
from sfm_bench.compiled import kernel
from sfm_bench.solvers.first_order.descent import dot

_EPS = float(np.finfo(float).eps)
_MOST_SPARE = 2**22  # entries set aside for vertices to come


class Corral:
    """A convex combination of vertices, whose norm falls with each one that is added."""

    def __init__(self, vertex: Floats, label: int = 0) -> None:
        self._unit = float(np.abs(vertex).max()) * np.sqrt(len(vertex)) or 1.0
        self._vertices, self._factor = np.empty((0, len(vertex))), np.empty((0, 0))
        self._weights, self._slots = np.empty(0), np.empty(0, np.int64)
        self._labels = np.empty(0, np.int64)
        self._size = 0
        self._point = np.zeros(len(vertex))
        self.add(vertex, label)

    @property
    def point(self) -> Floats:
        return self._point * self._unit

    mean = point  # the weighted mean of the vertices

    @property
    def members(self) -> tuple[Ints, Floats]:
        """The label and the weight of each vertex in use."""
        return self._labels[self._slots[: self._size]], self._weights[: self._size].copy()

    @property
    def vertices(self) -> Floats:
        """Those in use, in the order of `members`."""
        return self._vertices[self._slots[: self._size]] * self._unit

    def add(self, vertex: Floats, label: int = 0) -> bool:
        """One major cycle. False if the vertex is of no use: the norm is then least, or nearly."""
        if self._size == len(self._weights):
            self._grow()
        self._labels[self._size] = label
        size = _major_cycle(
            vertex / self._unit,
            self._vertices,
            self._labels,
            self._slots,
            self._factor,
            self._weights,
            self._size,
            self._point,
        )
        self._size = abs(size)
        return size > 0

    def _grow(self) -> None:
        """In place, since a copy would double the memory. No view of the vertices is ever kept."""
        n = len(self._point)
        more = max(8, min(self._size // 2, _MOST_SPARE // n))
        self._vertices.resize((self._size + more, n), refcheck=False)
        self._factor = np.pad(self._factor, (0, more))
        self._weights = np.pad(self._weights, (0, more))
        self._slots, self._labels = np.pad(self._slots, (0, more)), np.pad(self._labels, (0, more))


@kernel("void(f8[::1], f8, f8[::1])", reassociate=True)
def _add_multiple(a: Floats, scale: float, b: Floats) -> None:
    for i in range(len(a)):
        a[i] += scale * b[i]


@kernel("void(f8[:,::1], f8[::1])")
def _solve_transposed(factor: Floats, b: Floats) -> None:
    for i in range(len(b)):
        b[i] /= factor[i, i]
        _add_multiple(b[i + 1 :], -b[i], factor[i, i + 1 : len(b)])


@kernel("void(f8[:,::1], f8[::1])")
def _solve(factor: Floats, b: Floats) -> None:
    for i in range(len(b) - 1, -1, -1):
        b[i] = (b[i] - dot(b[i + 1 :], factor[i, i + 1 : len(b)])) / factor[i, i]


@kernel("void(f8[:,::1], i8, i8)", reassociate=True)
def _drop_column(factor: Floats, size: int, column: int) -> None:
    """Shift the later columns left, and rotate the factor back to triangular."""
    for i in range(size):
        row = factor[i, max(column, i - 1) : size]
        for j in range(len(row) - 1):
            row[j] = row[j + 1]
    for i in range(column, size - 1):
        upper, lower = factor[i, i : size - 1], factor[i + 1, i : size - 1]
        radius = np.hypot(upper[0], lower[0])
        cosine, sine = upper[0] / radius, lower[0] / radius
        for j in range(len(upper)):
            upper[j], lower[j] = (
                cosine * upper[j] + sine * lower[j],
                cosine * lower[j] - sine * upper[j],
            )


@kernel("b1(f8[::1], f8[:,::1], i8[::1], f8[:,::1], i8)")
def _append(vertex: Floats, vertices: Floats, slots: Ints, factor: Floats, size: int) -> bool:
    """Give the factor a column for the vertex, unless it lies in the corral's affine hull."""
    column = np.empty(size)
    for i in range(size):
        column[i] = 1 + dot(vertices[slots[i]], vertex)
    _solve_transposed(factor, column)
    whole = 1 + dot(vertex, vertex)
    rest = whole - dot(column, column)
    if not rest > 8 * _EPS * whole:
        return False
    for i in range(size):
        factor[i, size] = column[i]
    factor[size, size], slots[size] = np.sqrt(rest), size
    for i in range(len(vertex)):
        vertices[size, i] = vertex[i]
    return True


@kernel("void(f8[:,::1], i8[::1], i8[::1], f8[:,::1], f8[::1], i8, i8)")
def _remove(
    vertices: Floats, labels: Ints, slots: Ints, factor: Floats, weights: Floats, size: int, at: int
) -> None:
    """Take a vertex out. The last row of `vertices` fills its place, so the others stay put."""
    _drop_column(factor, size, at)
    freed = slots[at]
    for i in range(at, size - 1):
        weights[i], slots[i] = weights[i + 1], slots[i + 1]
    for i in range(size - 1):
        if slots[i] == size - 1:
            slots[i] = freed
    labels[freed] = labels[size - 1]
    for i in range(vertices.shape[1]):
        vertices[freed, i] = vertices[size - 1, i]


@kernel("i8(f8[::1], f8[:,::1], i8[::1], i8[::1], f8[:,::1], f8[::1], i8, f8[::1])")
def _major_cycle(
    vertex: Floats,
    vertices: Floats,
    labels: Ints,
    slots: Ints,
    factor: Floats,
    weights: Floats,
    size: int,
    point: Floats,
) -> int:
    """The corral's new size, negated if the norm did not fall."""
    before = dot(point, point) if size else np.inf
    if before - dot(point, vertex) <= 4 * _EPS * before and size:
        return -size
    if not _append(vertex, vertices, slots, factor, size):
        return -size
    weights[size] = 0.0
    size += 1
    while True:
        affine = np.ones(size)
        _solve_transposed(factor, affine)
        _solve(factor, affine)
        total, move, blocking = affine.sum(), 1.0, -1
        for i in range(size):
            affine[i] /= total
            if affine[i] <= 0:
                reach = weights[i] / (weights[i] - affine[i]) if weights[i] > 0 else 0.0
                if reach <= move:
                    move, blocking = reach, i
        for i in range(size):
            weights[i] = max(weights[i] + move * (affine[i] - weights[i]), 0.0)
        if blocking < 0:
            break
        _remove(vertices, labels, slots, factor, weights, size, blocking)
        size -= 1
    total = weights[:size].sum()
    point[:] = 0.0
    for i in range(size):
        weights[i] /= total
        _add_multiple(point, weights[i], vertices[slots[i]])
    return size if dot(point, point) < before else -size
