"""Functions of a Gaussian kernel matrix: its log-determinant, and mutual information."""

from abc import abstractmethod
from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack, solve_triangular
from scipy.spatial.distance import cdist

from sfm_bench import checks
from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.compiled import kernel
from sfm_bench.errors import InputError
from sfm_bench.functions.base import Contraction, Family, SetFunction, as_vector
from sfm_bench.functions.cholesky import conditional, leading_logdets, logdet
from sfm_bench.functions.combine import Sum, Symmetrised
from sfm_bench.functions.kernel_input import require_kernel_fits as require_kernel_fits
from sfm_bench.functions.kernel_input import symmetric_matrix
from sfm_bench.functions.modular import Modular
from sfm_bench.functions.schur import Conditioned, Term
from sfm_bench.names import aligned, square


def rbf_kernel(points: Floats, sigma2: float) -> Floats:
    """exp(−‖p − q‖² / 2σ²) for each pair of rows."""
    require_kernel_fits(len(points))
    exponent: Floats = cdist(points, points, "sqeuclidean") / (-2 * sigma2)
    # Entries below 1e-60 are lost in every sum, and their products would be slow subnormals.
    return np.exp(exponent) * (exponent > -138)


def _inverse_diagonal(matrix: Floats) -> Floats:
    """NaN unless the matrix is positive definite."""
    factor, failed = lapack.dpotrf(matrix.T, lower=True)
    if failed:
        return np.full(len(matrix), np.nan)
    inverse, _ = lapack.dtrtri(factor, lower=True, overwrite_c=True)
    diagonal: Floats = np.einsum("ij,ij->j", inverse, inverse)
    return diagonal


def _logdet_flips(matrix: Floats, mask: Mask) -> Floats:
    """How log det matrix[S, S] changes as each element enters or leaves S: one factorisation."""
    ratios, rows = matrix.diagonal().copy(), matrix[mask]
    if mask.any():
        factor = np.linalg.cholesky(rows[:, mask])
        solved = solve_triangular(factor, rows[:, ~mask], lower=True, check_finite=False)
        ratios[~mask] -= np.einsum("ij,ij->j", solved, solved)
        inverse, _ = lapack.dtrtri(factor.T, lower=False, overwrite_c=True)
        ratios[mask] = np.einsum("ij,ij->i", inverse, inverse)
    return np.log(ratios)


class KernelFunction(Family):
    """A function of the log-determinants of `matrix` = kernel + ridge·I, plus a modular term."""

    weights: Floats

    def __init__(self, kernel: ArrayLike, ridge: float) -> None:
        kernel, self.element_names = square(kernel)
        self.matrix = symmetric_matrix(kernel)
        super().__init__(len(self.matrix))
        self.ridge = checks.real("ridge", ridge, 0)
        self.matrix.flat[:: self.n + 1] += self.ridge
        self._logdet = logdet(self.matrix, np.arange(self.n))
        self._precision = _inverse_diagonal(self.matrix)
        if not (np.isfinite(self._logdet) and self.rounding < 1e-2):
            raise InputError(
                "the kernel is not positive definite, at least in floating point; "
                "if points repeat or lie close, "
                f"raise the ridge (problem.ridge) from {self.ridge:g}"
            )

    @property
    def rounding(self) -> float:
        """Entries off by ε·√(K_ii K_jj) move a log-determinant by about ε·Σ K_ii (K⁻¹)_ii."""
        return 2**-50 * float(self._precision @ self.matrix.diagonal())

    def rounding_among(self, free: Ints) -> float:
        """`rounding`, less that of the kernel without these points: repeated points elsewhere."""
        others = np.setdiff1d(np.arange(len(self.matrix)), self._rows(free))
        rest = self.matrix[np.ix_(others, others)]
        shared = 2**-50 * float(_inverse_diagonal(rest) @ rest.diagonal())
        return abs(self.rounding - shared) + 1e-6 * self.rounding

    def _rows(self, elements: Ints) -> Ints:
        return elements

    @abstractmethod
    def over(self, logdets: SetFunction) -> SetFunction:
        """The same function, with `logdets` in place of the kernel's log-determinants."""


class LogDet(KernelFunction):
    """f(S) = log det (K + ridge·I)_SS + Σ_{i∈S} weights[i]."""

    def __init__(
        self, kernel: ArrayLike, weights: ArrayLike | None = None, *, ridge: float = 0.0
    ) -> None:
        super().__init__(kernel, ridge)
        weights, self.element_names = aligned("the weights", weights, self.element_names)
        self.weights = as_vector("weights", weights, self.n)

    def value(self, mask: Mask) -> float:
        return logdet(self.matrix, np.flatnonzero(mask)) + float(self.weights[mask].sum())

    def chains(self, orders: Ints, wanted: Mask | None = None) -> Floats:
        return _logdet_chains(self.matrix, self.weights, orders)

    def end_gains(self) -> tuple[Floats, Floats]:
        return self.weights + np.log(self.matrix.diagonal()), self.weights - np.log(self._precision)

    def flip_costs(self, mask: Mask) -> Floats:
        return _logdet_flips(self.matrix, mask) + np.where(mask, -self.weights, self.weights)

    def contracted(self, inside: Mask, outside: Mask) -> SetFunction:
        return Conditioned(self, [Term(self.matrix)], self.weights, 0.0, inside, outside)

    def over(self, logdets: SetFunction) -> SetFunction:
        return Sum([logdets, Modular(self.weights)])


class MutualInformation(KernelFunction):
    """The clustering cost I(A; V∖A) − Σ_{i∈A} log η_i − Σ_{i∉A} log(1 − η_i).

    `priors` holds η, ½ by default. A prior of 0 or 1 is a hard label: the point stays in the
    kernel on its side, and leaves the ground set, which is the points in `free`.
    """

    def __init__(
        self, kernel: ArrayLike, priors: ArrayLike | None = None, *, ridge: float = 0.0
    ) -> None:
        super().__init__(kernel, ridge)
        priors, names = aligned("the priors", priors, self.element_names)
        eta = np.full(self.n, 0.5) if priors is None else as_vector("priors", priors, self.n)
        if eta.min() < 0 or eta.max() > 1:
            raise InputError("priors must lie between 0 and 1")
        self.inside, self.outside = eta == 1, eta == 0
        self.free = np.flatnonzero(~(self.inside | self.outside))
        self.n = len(self.free)
        self.element_names = names and [names[point] for point in self.free]
        if not self.n:
            raise InputError("every point has a label, so nothing is left to cluster")
        log_out = np.log1p(-eta[self.free])
        self.weights = log_out - np.log(eta[self.free])
        self._prior = -float(log_out.sum())
        sides = np.flatnonzero(self.inside), np.flatnonzero(self.outside)
        self._given_inside, self._given_outside = (
            conditional(self.matrix, np.concatenate((side, self.free)), len(side)) for side in sides
        )
        labelled = sum(logdet(self.matrix, side) for side in sides)
        self._offset = self._prior + (labelled - self._logdet) / 2

    def _rows(self, elements: Ints) -> Ints:
        return self.free[elements]

    def expand(self, mask: Mask) -> Mask:
        """The side of every point, labelled ones included."""
        whole: Mask = self.inside.copy()
        whole[self.free] = mask
        return whole

    def value(self, mask: Mask) -> float:
        whole = self.expand(mask)
        sides = sum(logdet(self.matrix, np.flatnonzero(side)) for side in (whole, ~whole))
        return (sides - self._logdet) / 2 + self._prior + float(self.weights[mask].sum())

    def chains(self, orders: Ints, wanted: Mask | None = None) -> Floats:
        return _information_chains(
            self._given_inside, self._given_outside, self.weights, self._offset, orders
        )

    def end_gains(self) -> tuple[Floats, Floats]:
        first, last = (
            np.log(own.diagonal() * _inverse_diagonal(other)) / 2
            for own, other in permutations((self._given_inside, self._given_outside))
        )
        return self.weights + first, self.weights - last

    def flip_costs(self, mask: Mask) -> Floats:
        sides = _logdet_flips(self._given_inside, mask) + _logdet_flips(self._given_outside, ~mask)
        return sides / 2 + np.where(mask, -self.weights, self.weights)

    def contracted(self, inside: Mask, outside: Mask) -> SetFunction:
        terms = Term(self._given_inside, 0.5), Term(self._given_outside, 0.5, complement=True)
        return Conditioned(self, terms, self.weights, self._offset, inside, outside)

    def over(self, logdets: SetFunction) -> SetFunction:
        information = Contraction(Symmetrised(logdets), self.inside, self.outside)
        return Sum([information, Modular(self.weights, self._prior)])


@kernel("f8[:,::1](const f8[:,::1], const f8[::1], i8[:,::1])")
def _logdet_chains(matrix: Floats, weights: Floats, orders: Ints) -> Floats:
    logdets, values = leading_logdets(matrix, orders), np.empty(orders.shape)
    for row in range(len(orders)):
        modular = 0.0
        for k in range(len(weights)):
            modular += weights[orders[row, k]]
            values[row, k] = logdets[row, k + 1] + modular
    return values


@kernel("f8[:,::1](const f8[:,::1], const f8[:,::1], const f8[::1], f8, i8[:,::1])")
def _information_chains(
    given_inside: Floats, given_outside: Floats, weights: Floats, offset: float, orders: Ints
) -> Floats:
    rows, n = orders.shape
    backwards = np.empty((rows, n), np.int64)
    for row in range(rows):
        for k in range(n):
            backwards[row, k] = orders[row, n - 1 - k]
    taken, left = leading_logdets(given_inside, orders), leading_logdets(given_outside, backwards)
    values = np.empty((rows, n))
    for row in range(rows):
        modular = offset
        for k in range(n):
            modular += weights[orders[row, k]]
            values[row, k] = (taken[row, k + 1] + left[row, n - 1 - k]) / 2 + modular
    return values
