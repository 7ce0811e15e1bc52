"""Logarithmic axes that show every finite value, zero and negative ones too."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedFormatter, FixedLocator, FuncFormatter, NullLocator
from numpy.typing import ArrayLike

from sfm_bench.arrays import Floats

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MARGIN = 0.05


def log_axis(
    ax: Axes, which: Literal["x", "y"], values: ArrayLike, decades: int = 12, ticks: int = 6
) -> None:
    """Give one axis a log scale that fits the finite ones of `values`, with about `ticks` ticks.

    If some are not positive, the scale is linear around zero: up to the smallest other magnitude,
    or to `decades` below the largest if that is more, but never as far as the median one.
    """
    data = np.asarray(values, dtype=float).ravel()
    data = data[np.isfinite(data)]
    axis, set_scale, set_limits = (
        (ax.xaxis, ax.set_xscale, ax.set_xlim)
        if which == "x"
        else (ax.yaxis, ax.set_yscale, ax.set_ylim)
    )
    if not data.size:
        set_scale("log")
        set_limits(1, 10)
        marks = []
    elif data.min() > 0:
        low, high = math.log10(data.min()), math.log10(data.max())
        margin = max(_MARGIN * (high - low), (0.6 - (high - low)) / 2)
        set_scale("log")
        set_limits(10 ** (low - margin), 10 ** (high + margin))
        marks = _log_ticks(low - margin, high + margin, ticks)
    else:
        sizes = np.abs(data[data != 0]) if data.any() else np.ones(1)
        top = math.ceil(math.log10(sizes.max()))
        typical = math.floor(math.log10(np.median(sizes)))
        bottom = max(math.floor(math.log10(sizes.min())), min(top - decades, typical - 1))
        stride = max(1, math.ceil((top - bottom) * (2 if data.min() < 0 else 1) / ticks))
        set_scale("symlog", linthresh=10.0**bottom, linscale=0.9 * stride)
        transform = axis.get_transform()
        ends: Floats = transform.transform(np.array([data.min(), max(data.max(), 10.0**bottom)]))
        set_limits(
            *transform.inverted().transform(ends + np.array([-1, 1]) * _MARGIN * np.ptp(ends))
        )
        powers = [10.0**power for power in range(bottom, top + 1, stride)]
        marks = [*(-power for power in reversed(powers)), 0.0, *powers]
    axis.set_major_locator(FixedLocator(marks))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick_text(value)))


def _log_ticks(low: float, high: float, most: int) -> list[float]:
    """Powers of ten between two exponents, with multiples where there would be too few."""
    stride = math.ceil((high - low) / most)
    powers = [p for p in range(math.floor(low), math.ceil(high) + 1) if p % stride == 0]
    for multiples in ((1,), (1, 3), (1, 2, 5), (1, 2, 3, 5, 7)):
        ticks = [m * 10.0**p for p in powers for m in multiples if low <= p + math.log10(m) <= high]
        if len(ticks) >= 3 or high - low >= 2:
            break
    return ticks


def _tick_text(value: float) -> str:
    size, sign = abs(value), "−" if value < 0 else ""
    if size == 0 or 0.01 <= size < 10_000:
        return f"{sign}{size:g}"
    digit, power = f"{size:.0e}".split("e")
    factor = "" if digit == "1" else f"{digit}×"
    return f"{sign}{factor}10{str(int(power)).translate(_SUPERSCRIPTS)}"


def name_ticks(axis: Axis, places: ArrayLike, texts: Sequence[str] | None = None) -> None:
    """`set_ticks`, which does not yet make the ticks themselves."""
    axis.set_major_locator(FixedLocator(np.asarray(places, float).tolist()))
    if texts is not None:
        axis.set_major_formatter(FixedFormatter(texts))
