"""A corral for vertices whose lengths differ by many orders of magnitude.

The usual factor of 11ᵀ + PPᵀ squares the condition number, which large penalties make huge. Here
each minor cycle is a least-squares problem on the differences from one short vertex, each scaled
to length 1, by a QR factorisation that is updated as vertices come and go.
"""

import numpy as np
from scipy.linalg import qr, qr_delete, solve_triangular

from sfm_bench.arrays import Floats, Ints

_INDEPENDENT = 2.0**-48  # the least part of a difference that must lie outside the others' span
_PATIENCE = 30  # vertices that may swap places with no fall in the norm that floats can show


class StableCorral:
    """It has the methods of `Corral`, and takes over the members of one."""

    _q: Floats
    _r: Floats

    def __init__(self, vertices: Floats, labels: Ints, weights: Floats) -> None:
        self._vertices, self._labels, self._weights = list(vertices), list(labels), weights
        self._rebase()
        self._minor_cycles()
        self._least, self._idle = float(self.point @ self.point), 0

    @property
    def mean(self) -> Floats:
        """The weighted mean of the vertices: in the polytope, unlike the more accurate `point`."""
        return np.asarray(self._weights @ np.array(self._vertices))

    @property
    def members(self) -> tuple[Ints, Floats]:
        return np.array(self._labels), self._weights.copy()

    def add(self, vertex: Floats, label: int = 0) -> bool:
        if not self._append(vertex):
            return False
        self._vertices.append(vertex)
        self._labels.append(label)
        self._weights = np.append(self._weights, 0.0)
        if 16 * np.linalg.norm(vertex) < np.linalg.norm(self._vertices[0]):
            self._rebase()
        self._minor_cycles()
        norm = float(self.point @ self.point)
        self._idle = 0 if norm < self._least * (1 - 1e-15) else self._idle + 1
        self._least = min(self._least, norm)
        return label in self._labels and self._idle < _PATIENCE

    def _append(self, vertex: Floats) -> bool:
        """Give the factors a column, by Gram-Schmidt twice over, unless it adds no direction."""
        length = float(np.linalg.norm(vertex - self._vertices[0]))
        if not length:
            return False
        rest, column = (vertex - self._vertices[0]) / length, np.zeros(len(self._r))
        for _ in range(2):
            along = self._q.T @ rest
            rest, column = rest - self._q @ along, column + along
        left = float(np.linalg.norm(rest))
        if left <= _INDEPENDENT or len(column) == len(rest):
            return False
        r = np.zeros((len(column) + 1,) * 2)
        r[:-1, :-1], r[:-1, -1], r[-1, -1] = self._r, column, left
        self._q, self._r = np.column_stack((self._q, rest / left)), r
        self._lengths: Floats = np.append(self._lengths, length)
        return True

    def _rebase(self) -> None:
        """Put the shortest vertex first, and factor afresh."""
        order = np.argsort(np.linalg.norm(self._vertices, axis=1), kind="stable")
        self._vertices = [self._vertices[k] for k in order]
        self._labels, self._weights = [self._labels[k] for k in order], self._weights[order]
        apart = np.array(self._vertices)[1:] - self._vertices[0]
        self._lengths = np.linalg.norm(apart, axis=1)
        self._q, self._r = qr(apart.T / self._lengths, mode="economic", check_finite=False)

    def _remove(self, at: int) -> None:
        del self._vertices[at], self._labels[at]
        self._weights = np.delete(self._weights, at)
        if at == 0 or len(self._weights) == 1:
            self._rebase()
            return
        q, r = qr_delete(self._q, self._r, at - 1, which="col", check_finite=False)
        self._q, self._r = q[:, : r.shape[1]], r[: r.shape[1]]
        self._lengths = np.delete(self._lengths, at - 1)

    def _affine(self) -> Floats:
        """The weights of the least point of the affine hull, which becomes `point`."""
        self.point: Floats = self._vertices[0]
        if len(self._weights) == 1:
            return np.ones(1)
        total = np.zeros(len(self._r))
        for _ in range(2):
            along = self._q.T @ self.point
            self.point, total = self.point - self._q @ along, total + along
        if not self._r.diagonal().all():  # a vertex lies in the others' hull, so it is let go
            return np.where(np.append(1, self._r.diagonal()) == 0, -1.0, self._weights)
        rest = -solve_triangular(self._r, total, check_finite=False) / self._lengths
        return np.concatenate(([1 - rest.sum()], rest))

    def _minor_cycles(self) -> None:
        while not ((affine := self._affine()) > 0).all():
            blocked = np.flatnonzero(~(affine > 0))
            room = self._weights[blocked] - affine[blocked]
            reach = np.divide(self._weights[blocked], room, np.zeros(len(room)), where=room > 0)
            self._weights = (self._weights + reach.min() * (affine - self._weights)).clip(0)
            self._remove(int(blocked[reach.argmin()]))
        self._weights = affine
