"""Segmentation with superpixels: a cut of the pixel grid, plus a concave term on each region.

f(S) = Σ_{i∈S} unary_i − Σ_i min(unary_i, 0) + λ·(the grid's cut) + λ₂·Σ_R |S∩R|·|R∖S|, as in
Jegelka, Bach and Sra, "Reflection methods for user-friendly submodular optimization" (2013).
"""

import itertools
import math
from dataclasses import replace
from importlib.resources import files

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats, Ints
from sfm_bench.errors import InputError
from sfm_bench.functions.combine import Sum
from sfm_bench.functions.cut import Cut
from sfm_bench.functions.regions import SplitRegions
from sfm_bench.problems.base import Problem
from sfm_bench.problems.cuts import grid_edges
from sfm_bench.problems.elements import Elements
from sfm_bench.problems.segmentation import _png, segmentation
from sfm_bench.readers.arrays.superpixels import read_superpixels
from sfm_bench.readers.images import read_image

_SIZE, _BOX = 24, (0.4, 0.35, 0.6, 0.65)
_EDGE = 20.0  # the photograph's weight between two pixels of one colour
_GRAIN = 2.0  # the most that is added to a pixel's own cost, which lies between −1 and 1
_PULL = 1.0  # by default, what it costs a pixel of the photograph to leave a region of mean size
_REGION_WEIGHT = 0.002
_ROUNDS = 5  # of k-means
_COMPACTNESS = 60  # the difference in colour, out of 255, that counts as much as a region's width
_FINE = 16  # places are held in sixteenths of a pixel


def superpixels(
    *,
    path: str | None,
    regions: str | None,
    size: int | str | None,
    smoothness: float,
    region_weight: float | None,
) -> Problem:
    """From two .mat files or, with neither, from the photograph of `segmentation`."""
    smoothness = checks.real("problem.smoothness", smoothness, 0)
    if region_weight is not None:
        region_weight = checks.real("problem.region_weight", region_weight, 0)
    if path is None and regions is None:
        side = (
            None
            if size is None
            else checks.whole("problem.size", _SIZE if size == "auto" else size, 2)
        )
        return _of_photograph(side, smoothness, region_weight)
    if path is None or regions is None:
        raise InputError(
            "problem=superpixels needs both of its files or neither: "
            "problem.path holds unary, W1 and W2, and problem.regions holds sup_img"
        )
    if size not in ("auto", None):
        raise InputError(
            "problem.size shrinks only the built-in photograph: leave it out with files"
        )
    weight = _REGION_WEIGHT if region_weight is None else region_weight
    return _of_files(str(path), str(regions), smoothness, weight)


def _of_photograph(size: int | None, smoothness: float, region_weight: float | None) -> Problem:
    plain = segmentation(path=None, size=size, box=_BOX, smoothness=_EDGE * smoothness)
    cut = plain.function
    assert isinstance(cut, Cut)
    image = read_image(str(files("sklearn.datasets.images") / "flower.jpg"), max_side=size)
    labels = slic(image, max(1, round(0.4 * math.sqrt(cut.n))))
    if region_weight is None:
        region_weight = _PULL * len(np.unique(labels)) / cut.n
    # The flower stands out so clearly that, without this, sorting the pixels would nearly do.
    unary = cut.weights + _GRAIN * np.random.default_rng(0).uniform(-1, 1, cut.n)
    f = _energy(unary, plain.elements.width, cut.capacities, SplitRegions(labels, region_weight))
    return replace(plain, function=f)


def _of_files(path: str, regions: str, smoothness: float, region_weight: float) -> Problem:
    unary, down, right, labels = read_superpixels(path, regions)
    width = unary.shape[1]
    capacities = smoothness * np.concatenate((right.ravel(), down.ravel()))
    grey = 0.5 - np.tanh(unary / (np.median(np.abs(unary)) or 1.0)) / 2
    return Problem(
        _energy(unary.ravel(), width, capacities, SplitRegions(labels, region_weight)),
        lambda mask: {
            "kind": "image",
            "image": _png(np.dstack([grey] * 3)),
            "mask": _png(mask.reshape(-1, width)),
        },
        elements=Elements(width=width),
    )


def _energy(unary: Floats, width: int, capacities: Floats, regions: SplitRegions) -> Sum:
    """With the constant that makes every pixel's cheaper side free."""
    n, offset = len(unary), -math.fsum(unary[unary < 0].tolist())
    return Sum(
        [Cut(n, *grid_edges(n, width), capacities, unary, directed=False, offset=offset), regions]
    )


def slic(image: Floats, count: int) -> Ints:
    """A region's number for each pixel, in row order. There are about `count` regions.

    This is k-means on colour and place, where each pixel chooses among nearby centres only. It
    follows SLIC (Achanta and others, 2012), but in red, green and blue, and does not join up a
    region that falls into pieces. It works in integers, so every machine gets the same regions.
    """
    height, width, _ = image.shape
    step = math.sqrt(height * width / count)
    down, across = max(1, round(height / step)), max(1, round(width / step))
    rows, columns = np.divmod(np.arange(height * width), width)
    colours = np.rint(255 * image.reshape(-1, 3).T).astype(np.int64)
    features = np.vstack(
        (colours * round(_FINE * step), np.array([rows, columns]) * _FINE * _COMPACTNESS)
    )
    cell_row, cell_column = rows * down // height, columns * across // width
    labels: Ints = cell_row * across + cell_column
    centres = np.zeros((len(features), down * across), np.int64)
    for _ in range(_ROUNDS):
        sizes = np.bincount(labels, minlength=down * across)
        totals = np.array([np.bincount(labels, row, len(sizes)) for row in features], np.int64)
        centres = np.where(sizes > 0, totals // sizes.clip(1), centres)
        least = np.full(len(labels), np.iinfo(np.int64).max)
        for i, j in itertools.product((-1, 0, 1), repeat=2):
            near = (cell_row + i).clip(0, down - 1) * across + (cell_column + j).clip(0, across - 1)
            apart = sum(
                (row - mean[near]) ** 2 for row, mean in zip(features, centres, strict=True)
            )
            labels, least = np.where(apart < least, near, labels), np.minimum(apart, least)
    return labels
