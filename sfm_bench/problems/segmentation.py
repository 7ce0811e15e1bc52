"""Foreground against background in a photograph, as a cut of the pixel grid (Boykov and Jolly).

A pixel pays for its side by a Gaussian model of colour: the foreground's is fitted to a box, the
background's to the image's border. Neighbours on different sides pay more the more alike they are.
"""

import base64
import io
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import numpy as np
from PIL import Image

from sfm_bench import checks
from sfm_bench.arrays import Floats
from sfm_bench.errors import InputError
from sfm_bench.functions.cut import Cut
from sfm_bench.memory import require_memory
from sfm_bench.problems.base import Problem
from sfm_bench.problems.cuts import grid_edges
from sfm_bench.problems.elements import Elements
from sfm_bench.readers.files import warn
from sfm_bench.readers.images import read_image

_PICTURE_SIDE = 256
_USUAL_SIZE = 24  # the default, of which nobody need be warned
_FAINT = 1.0  # the log-odds between the two sides, at all but one pixel in a hundred


def segmentation(
    *,
    path: str | None,
    size: int | None,
    box: Sequence[float],
    smoothness: float,
    stretch: bool | None = None,
) -> Problem:
    """With no path, the photograph of a flower that scikit-learn ships."""
    source = files("sklearn.datasets.images") / "flower.jpg" if path is None else path
    side = None if size is None else checks.whole("problem.size", size, 2)
    stretch = None if stretch is None else checks.flag("problem.stretch", stretch)
    image = read_image(str(source), max_side=side, stretch=stretch)
    height, width, _ = image.shape
    if side is not None and side != _USUAL_SIZE and side > max(height, width):
        cause = f"the image is {width} by {height} pixels, and is never enlarged"
        warn(str(source), None, f"problem.size has no effect, since {cause}")
    require_memory(f"a cut of {width} by {height} pixels", 1000.0 * height * width)
    pixels = image.reshape(-1, 3)
    border = np.ones((height, width), bool)
    border[1:-1, 1:-1] = False
    odds = _surprise(pixels, _inside(image, box)) - _surprise(pixels, image[border])
    if np.quantile(np.abs(odds), 0.99) < _FAINT:
        cause = "the box and the border hardly differ in colour, so the mask may be empty or full"
        fix = "put problem.box on the foreground"
        if not stretch:
            fix += ", or set problem.stretch=true"
        warn(str(source), None, f"{cause}: {fix}")
    tails, heads = grid_edges(len(pixels), width)
    contrast = ((pixels[tails] - pixels[heads]) ** 2).sum(axis=1)
    alike = np.exp(-contrast / (2 * contrast.sum() / max(len(contrast), 1) or 1.0))
    capacities = checks.real("problem.smoothness", smoothness, 0) * (0.1 + 0.9 * alike)
    f = Cut(len(pixels), tails, heads, capacities, np.tanh(odds / 4), directed=False)
    return Problem(
        f,
        lambda mask: {"kind": "image", "image": _png(image), "mask": _png(mask.reshape(-1, width))},
        elements=Elements(width=width),
    )


def _inside(image: Floats, box: Sequence[float]) -> Floats:
    if not isinstance(box, list | tuple) or len(box) != 4:
        raise InputError("problem.box must be [left,top,right,bottom], as fractions of the image")
    left, top, right, bottom = (checks.real("problem.box", edge, 0, 1) for edge in box)
    if left >= right or top >= bottom:
        raise InputError("problem.box is empty: it is [left,top,right,bottom]")
    height, width, _ = image.shape
    rows = slice(int(top * height), int(np.ceil(bottom * height)))
    return image[rows, int(left * width) : int(np.ceil(right * width))].reshape(-1, 3)


def _surprise(pixels: Floats, sample: Floats) -> Floats:
    """Negative log-likelihood under a Gaussian fitted to the sample, up to a constant."""
    covariance = np.cov(sample.T, bias=True) + 1e-3 * np.eye(3)
    offsets = pixels - sample.mean(axis=0)
    distances: Floats = (offsets @ np.linalg.inv(covariance) * offsets).sum(axis=1)
    return (distances + float(np.linalg.slogdet(covariance)[1])) / 2


def _png(array: Any) -> str:
    picture, buffer = Image.fromarray(np.round(array * 255.0).astype(np.uint8)), io.BytesIO()
    picture.thumbnail((_PICTURE_SIDE, _PICTURE_SIDE), Image.Resampling.NEAREST)
    picture.save(buffer, "PNG")
    return base64.b64encode(buffer.getvalue()).decode()
