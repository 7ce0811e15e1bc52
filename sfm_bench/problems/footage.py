"""Streams of real pictures, which scikit-learn ships. Each round is a cut of the pixel grid.

A pixel's weight is its brightness less the frame's mean, so ∅ and V are equally good.
"""

from functools import cache, lru_cache
from importlib.resources import files

import numpy as np
from scipy.ndimage import map_coordinates

from sfm_bench import checks
from sfm_bench.arrays import Floats, Ints
from sfm_bench.functions.cut import Cut
from sfm_bench.problems.base import Stream
from sfm_bench.problems.cuts import grid_edges
from sfm_bench.readers.images import read_image

_WIDTH, _SKY = 160, 45  # of the photograph, once it is shrunk; its rows that are nearly blank


@cache
def _digits() -> tuple[Floats, Ints]:
    from sklearn.datasets import load_digits

    ink, classes = load_digits(return_X_y=True)
    return ink / ink.std(), classes


@cache
def _photograph() -> Floats:
    path = files("sklearn.datasets.images") / "china.jpg"
    grey: Floats = read_image(str(path), max_side=_WIDTH).mean(axis=2)
    return grey[_SKY:]


def digits(
    rng: np.random.Generator, rounds: int, *, stay: int, spread: float, smoothness: float
) -> Stream:
    """Where is the ink of the next handwritten digit? Its class changes every `stay` rounds.

    A round draws one image of the class, so the class's mean image is the round without its noise.
    Pixels are whole numbers, of which one value of the extension could carry several; a little
    noise on each prevents that.
    """
    stay, (ink, classes) = checks.whole("problem.stay", stay), _digits()
    spread = checks.real("problem.spread", spread, 0)
    tails, heads = grid_edges(64, 8)
    capacities = np.full(len(tails), checks.real("problem.smoothness", smoothness, 0))
    shown = (rng.integers(10) + rng.integers(1, 10, rounds // stay + 1).cumsum()) % 10
    members, key = [ink[classes == digit] for digit in range(10)], int(rng.integers(2**63))

    def cut(image: Floats) -> Cut:
        return Cut(64, tails, heads, capacities, image.mean() - image, directed=False)

    @lru_cache(maxsize=1)
    def drawn(k: int) -> Cut:
        own = np.random.default_rng([key, k])
        return cut(own.choice(members[shown[k // stay]]) + spread * own.standard_normal(64))

    means = [cut(images.mean(axis=0)) for images in members]
    return Stream(64, lambda k: drawn(int(k)), rounds, lambda k: means[shown[k // stay]])


def panning(
    rng: np.random.Generator, rounds: int, *, size: int, spread: float, smoothness: float
) -> Stream:
    """A square window goes once round an ellipse on a photograph, with noise on each pixel.

    Each frame is scaled to variance 1. Neighbours on different sides pay more the more alike they
    are, so the capacities move too.
    """
    photograph, size = _photograph(), checks.whole("problem.size", size, 2, 32)
    spread = checks.real("problem.spread", spread, 0)
    smoothness = checks.real("problem.smoothness", smoothness, 0)
    n, room = size * size, np.array(photograph.shape) - size
    tails, heads = grid_edges(n, size)
    window, radii = np.indices((size, size)).reshape(2, n), rng.uniform(6, 12, 2)
    centre, phase = rng.uniform(radii, room - radii), rng.random()
    key = int(rng.integers(2**63))

    def cut(k: int, noise: Floats) -> Cut:
        turn = 2 * np.pi * (phase + k / rounds)
        corner = centre + radii * [np.sin(turn), np.cos(turn)]
        frame = map_coordinates(photograph, window + corner[:, None], order=1)
        frame = frame / (frame.std() or 1.0)
        capacities = smoothness * (0.1 + 0.9 * np.exp(-((frame[tails] - frame[heads]) ** 2) / 2))
        seen = frame + noise
        return Cut(n, tails, heads, capacities, seen - seen.mean(), directed=False)

    @lru_cache(maxsize=1)
    def drawn(k: int) -> Cut:
        return cut(k, spread * np.random.default_rng([key, k]).standard_normal(n))

    expected = (lambda k: cut(k, np.zeros(n))) if spread else None
    return Stream(n, lambda k: drawn(int(k)), rounds, expected)
