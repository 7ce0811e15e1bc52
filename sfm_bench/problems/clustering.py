"""Semi-supervised clustering by mutual information (Bach, section 6.5)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from sfm_bench import checks
from sfm_bench.arrays import Floats, Mask
from sfm_bench.errors import InputError
from sfm_bench.functions.gaussian import MutualInformation, rbf_kernel, require_kernel_fits
from sfm_bench.problems.base import Problem
from sfm_bench.problems.elements import Elements, table_rows
from sfm_bench.readers.table import read_table

_MOONS_SIGMA2 = 0.05
# scikit-learn's bundled data sets, and the two classes taken from each
_CLASSES = {"iris": (1, 2), "wine": (0, 1), "breast_cancer": (0, 1), "digits": (3, 8)}


@dataclass(frozen=True)
class Points:
    """Rows of features; labels are 1, 0, or -1 for none."""

    features: Floats
    labels: Any
    truth: Mask | None
    elements: Elements = field(default_factory=Elements)

    def problem(self, sigma2: float, ridge: float) -> Problem:
        priors = np.where(self.labels < 0, 0.5, self.labels)
        f = MutualInformation(rbf_kernel(self.features, sigma2), priors, ridge=ridge)
        truth = None if self.truth is None else self.truth[f.free]
        return Problem(
            f,
            lambda mask: self._picture(f.expand(mask)),
            None if truth is None else lambda mask: float((mask == truth).mean()),
            self.elements,
        )

    def _picture(self, selected: Mask) -> dict[str, Any]:
        xy = self.features
        if xy.shape[1] != 2:  # the first two principal components
            centred = np.pad(xy - xy.mean(axis=0), ((0, 0), (0, 1)))
            xy = centred @ np.linalg.svd(centred, full_matrices=False)[2][:2].T
        return {
            "kind": "points",
            "xy": xy.tolist(),
            "labels": self.labels.tolist(),
            "selected": selected.astype(int).tolist(),
        }


def _label(features: Floats, truth: Mask, labelled: int | None, rng: np.random.Generator) -> Points:
    """Reveal the class of some points, half from each side."""
    n = len(truth)
    if labelled is None:
        labelled = 2 * min(4, max(1, n // 6))
    labelled = checks.whole("problem.labelled", labelled, 2, n - 1)
    labels = np.full(n, -1)
    for side, count in enumerate(((labelled + 1) // 2, labelled // 2)):
        labels[rng.permutation(np.flatnonzero(truth == side))[:count]] = side
    return Points(features, labels, truth)


def moons(
    rng: np.random.Generator, n: int, jitter: float, labelled: int | None, data_seed: int | None
) -> Points:
    from sklearn.datasets import make_moons

    n = checks.whole("problem.n", n, 3)
    require_kernel_fits(n)
    state = int(rng.integers(2**32))
    if data_seed is not None:
        state = checks.whole("problem.data_seed", data_seed, 0, 2**32 - 1)
    noise = checks.real("problem.jitter", jitter, 0)
    features, classes = make_moons(n, noise=noise, random_state=state)
    return _label(features, classes == 1, labelled, rng)


def _bundled(rng: np.random.Generator, name: str, n: int, labelled: int | None) -> Points:
    """An equal sample of two classes, in random order, with standardised features."""
    from sklearn import datasets

    features, classes = getattr(datasets, f"load_{name}")(return_X_y=True)
    sides = [rng.permutation(np.flatnonzero(classes == side)) for side in _CLASSES[name]]
    n = checks.whole(f"problem.n for {name}", n, 3, 2 * min(map(len, sides)))
    rows = rng.permutation(np.concatenate((sides[0][: n - n // 2], sides[1][: n // 2])))
    sample = features[rows]
    sample = sample[:, sample.std(axis=0) > 0]
    standard = (sample - sample.mean(axis=0)) / sample.std(axis=0)
    return _label(standard, classes[rows] == _CLASSES[name][1], labelled, rng)


def _neighbourhood(features: Floats) -> float:
    """A σ² from the median squared distance between a point and its nearest distinct neighbour.

    In few dimensions a cluster is a thin chain, which needs a kernel wider than that distance.
    In many, all distances are alike, and only a narrower kernel tells neighbours from the rest.
    """
    distinct = np.unique(features, axis=0)
    if len(distinct) < 2:
        raise InputError("all the points are the same, so there is nothing to cluster")
    width = min(max((4 / features.shape[1]) ** 2, 0.25), 4.0)
    return width * float(np.median(KDTree(distinct).query(distinct, k=2)[0][:, 1] ** 2))


def clustering(
    rng: np.random.Generator,
    *,
    dataset: str,
    n: int,
    labelled: int | None,
    jitter: float,
    data_seed: int | None,
    sigma2: float | None,
    ridge: float,
    path: str | None,
    features: Sequence[str] | str | None,
    **reading: Any,
) -> Problem:
    """Two moons, a bundled data set, or the table at `path`; `reading` goes to its reader."""
    dataset = checks.choice("problem.dataset", dataset, ("moons", *_CLASSES))
    if path is not None:
        if dataset != "moons":
            raise InputError("give problem.path or problem.dataset, not both")
        names = [features] if isinstance(features, str | int) else features
        reading = {key: None if value is None else str(value) for key, value in reading.items()}
        table = read_table(str(path), features=names and [str(name) for name in names], **reading)
        require_kernel_fits(len(table.points))
        points = Points(
            table.points,
            table.labels,
            table.truth,
            table_rows(table.labels, table.ids, table.classes),
        )
    elif dataset == "moons":
        points = moons(rng, n, jitter, labelled, data_seed)
        sigma2 = _MOONS_SIGMA2 if sigma2 is None else sigma2
    else:
        points = _bundled(rng, dataset, n, labelled)
    sigma2 = _neighbourhood(points.features) if sigma2 is None else sigma2
    return points.problem(
        checks.positive("problem.sigma2", sigma2), checks.real("problem.ridge", ridge, 0)
    )
