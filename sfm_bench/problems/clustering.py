"""Semi-supervised clustering by mutual information (Bach, section 6.5)."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from sfm_bench import checks
from sfm_bench.arrays import Floats, Mask
from sfm_bench.errors import InputError
from sfm_bench.functions.gaussian import MutualInformation, rbf_kernel, require_kernel_fits
from sfm_bench.problems.base import Problem
from sfm_bench.problems.elements import Elements, table_rows
from sfm_bench.problems.options import texts
from sfm_bench.problems.sampling import reveal, sample, standardised, warn_of_mixed_units
from sfm_bench.readers.files import fault, note, warn
from sfm_bench.readers.tables.points import read_table

_MOONS_SIGMA2 = 0.05
# scikit-learn's bundled data sets, and the two classes taken from each
_CLASSES = {"iris": (1, 2), "wine": (0, 1), "breast_cancer": (0, 1), "digits": (3, 8)}


@dataclass(frozen=True)
class Points:
    """Rows of features. Labels, and the truth, are 1, 0, or -1 for none."""

    features: Floats
    labels: Any
    truth: Any
    elements: Elements = field(default_factory=Elements)

    def problem(self, sigma2: float, ridge: float) -> Problem:
        priors = np.where(self.labels < 0, 0.5, self.labels)
        f = MutualInformation(rbf_kernel(self.features, sigma2), priors, ridge=ridge)
        truth = np.full(f.n, -1) if self.truth is None else self.truth[f.free]
        known = truth >= 0
        return Problem(
            f,
            lambda mask: self._picture(f.expand(mask)),
            (lambda mask: float((mask == truth)[known].mean())) if known.any() else None,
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
    return Points(features, reveal(rng, classes, labelled, n), classes == 1)


def _bundled(rng: np.random.Generator, name: str, n: int | None, labelled: int | None) -> Points:
    """An equal sample of two classes, in random order."""
    from sklearn import datasets

    features, classes = getattr(datasets, f"load_{name}")(return_X_y=True)
    sides = [rng.permutation(np.flatnonzero(classes == side)) for side in _CLASSES[name]]
    n = checks.whole(f"problem.n for {name}", n, 3, 2 * min(map(len, sides)))
    rows = rng.permutation(np.concatenate((sides[0][: n - n // 2], sides[1][: n // 2])))
    truth = classes[rows] == _CLASSES[name][1]
    return Points(features[rows], reveal(rng, truth, labelled, n), truth)


def _of_table(
    rng: np.random.Generator,
    path: str,
    n: int | None,
    labelled: int | None,
    standardise: bool | None,
    reading: dict[str, Any],
) -> Points:
    """With `labelled`, or a label in every row, each seed reveals some and hides the others."""
    table = read_table(path, **texts(reading))
    truth: Any = table.truth
    labels, rows = table.labels, len(table.points)
    if rows < 3:
        raise fault(path, None, "two rows, one of each class, leave nothing to cluster")
    if n is not None and (n := checks.whole("problem.n", n, 3)) > rows:
        warn(path, None, f"problem.n is more than its {rows:,} rows, so all of them are used")
    n, full = min(n or rows, rows), bool((labels >= 0).all())
    try:
        require_kernel_fits(n)
    except InputError as error:
        raise InputError(f"{error}; to sample fewer rows, set problem.n") from None
    if full or labelled is not None:
        complete = not full and truth is not None and 0 < truth.sum() < rows
        known = truth if complete else labels
        labels, truth = reveal(rng, known, labelled, n), known if truth is None else truth
        note(path, f"each seed reveals {(labels >= 0).sum():,} labels, and is scored on the rest")
    kept = sample(rng, labels, n)
    if n < rows:
        note(path, f"each seed samples {n:,} of the {rows:,} rows")
    if standardise is None:
        warn_of_mixed_units(path, table.points, table.features)
    ids = table.ids and [table.ids[row] for row in kept]
    elements = table_rows(labels[kept], ids, table.classes, table.rows[kept].tolist())
    return Points(
        table.points[kept], labels[kept], None if truth is None else truth[kept], elements
    )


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
    n: int | None,
    labelled: int | None,
    jitter: float,
    data_seed: int | None,
    sigma2: float | None,
    ridge: float,
    path: str | None,
    standardise: bool | None = None,
    **reading: Any,
) -> Problem:
    """Two moons, a bundled data set, or the table at `path`; `reading` goes to its reader."""
    dataset = checks.choice("problem.dataset", dataset, ("moons", *_CLASSES))
    if standardise is not None:
        checks.flag("problem.standardise", standardise)
    if path is not None:
        if dataset != "moons":
            raise InputError("give problem.path or problem.dataset, not both")
        points = _of_table(rng, str(path), n, labelled, standardise, reading)
    elif dataset == "moons":
        points = moons(rng, checks.whole("problem.n", n, 3), jitter, labelled, data_seed)
        sigma2 = _MOONS_SIGMA2 if sigma2 is None and not standardise else sigma2
    else:
        points = _bundled(rng, dataset, n, labelled)
    if dataset != "moons" if standardise is None else standardise:
        points = replace(points, features=standardised(points.features))
    sigma2 = _neighbourhood(points.features) if sigma2 is None else sigma2
    return points.problem(
        checks.positive("problem.sigma2", sigma2), checks.real("problem.ridge", ridge, 0)
    )
