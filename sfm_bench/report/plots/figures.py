"""Figures at the size at which they are printed, each with its data beside it.

A figure is a list of panels. At the width of a page they share a grid, and at the width of a
column each is a figure of its own. Margins, ticks, labels and the legend are placed here, since
matplotlib's own layout and ticks take longer than all the rest of a report.
"""

import io
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from PIL import Image

from sfm_bench.report.page.document import PIXELS_PER_INCH, Page
from sfm_bench.report.plots.style import (
    GREY,
    LABEL_SIZE,
    SMALL_SIZE,
    WIDTHS,
    Style,
    plot_text,
    theme,
)

# Lengths are in inches.
_LINE = 0.135  # of text
_PAD = 0.04
_RIGHT = 0.16  # for half of the last tick's label
_HANDLE = 0.3  # a legend's sample of a line
_MAX_HEIGHT = 6.6  # of the panels in a figure, which leaves a page room for legend and caption
_MAX_GROWN = 3.3  # of panels that are made taller to outweigh their legend


@dataclass(frozen=True)
class Panel:
    """One pair of axes. `name` is added to the figure's name where the panel stands alone."""

    name: str
    data: pd.DataFrame  # what is drawn
    draw: Callable[[Axes], None]
    x: str = ""
    y: str = ""
    title: str = ""
    legend: Mapping[str, Style] = field(default_factory=dict)
    grid: str = "xy"  # the axes whose ticks have lines
    height: float = 1.65  # of the axes
    alone: float = 1.65  # and the least where the panel is a figure of its own


def add_figure(
    page: Page,
    name: str,
    panels: Sequence[Panel],
    caption: str,
    columns: int = 2,
    most: int = 12,
) -> None:
    """Add the panels at the page's width, as several figures if they are too many for one."""
    if page.width == "column":
        with page.group("gallery"):
            for panel in panels:
                said = f"{panel.title}. " if len(panels) > 1 and panel.title not in caption else ""
                grown = replace(panel, height=max(panel.height, panel.alone))
                add_single(page, f"{name} {panel.name}", grown, said + caption)
        return
    tallest = max((panel.height for panel in panels), default=0) + 0.6
    step = min(most, columns * max(1, int(_MAX_HEIGHT / tallest)))
    for start in range(0, len(panels), step):
        part = panels[start : start + step]
        with theme():
            page.figure(name, _figure(part, WIDTHS["page"], columns), caption, _data(part))


def add_single(page: Page, name: str, panel: Panel, caption: str) -> None:
    """Add one panel at the width of a column."""
    with theme():
        page.figure(name, _figure([panel], WIDTHS["column"], 1), caption, _data([panel]))


def add_animation(
    page: Page, name: str, frames: Iterable[Sequence[Panel]], caption: str, milliseconds: int
) -> None:
    """Add a GIF whose frames are rows of panels, each shown for `milliseconds`."""
    images = []
    with theme():
        for panels in frames:
            figure = _figure(panels, WIDTHS["page"], len(panels))
            figure.set_dpi(PIXELS_PER_INCH)
            pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
            images.append(Image.frombytes("RGBA", size, pixels).convert("RGB"))
    palette = images[0].quantize(32)
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    gif = io.BytesIO()
    first.save(gif, "GIF", save_all=True, append_images=rest, duration=milliseconds, loop=0)
    page.animation(name, gif.getvalue(), caption)


def legend_entries(styles: Iterable[tuple[str, Style]]) -> dict[str, Style]:
    """The highlighted solvers, and then one entry for all that are grey."""
    pairs = list(styles)
    entries = {label: style for label, style in pairs if style != GREY}
    if any(style == GREY for _, style in pairs):
        entries["the other solvers"] = GREY
    return entries


def fitted(text: str, room: float, size: float = SMALL_SIZE) -> str:
    """`plot_text`, wrapped so that no line is wider than `room` inches."""
    for letters in range(min(len(text), 160), 3, -1):
        if _inches(wrapped := plot_text(text, letters), size) <= room:
            return wrapped
    return plot_text(text, 3)


@lru_cache(maxsize=4096)
def _inches(text: str, size: float) -> float:
    return max(sum(map(_em, line)) for line in text.split("\n")) * size / 72


@lru_cache(maxsize=4096)
def _em(letter: str) -> float:
    """A letter's width, as a share of the font's size."""
    font = FontProperties(family="DejaVu Sans", size=100)

    def width(text: str) -> float:
        return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])

    return (width(f"|{letter}|") - width("||")) / 100


def _lines(text: str) -> int:
    return text.count("\n") + 1 if text else 0


def _data(panels: Sequence[Panel]) -> pd.DataFrame:
    """The panels' rows, under the names that the axes give them."""
    parts = []
    for number, panel in enumerate(panels, 1):
        names = {"solver_label": "solver", "x": panel.x or "x", "y": panel.y or "y"}
        names |= {f"y{end}": names["y"] + end for end in ("_low", "_high")}
        parts.append(panel.data.rename(columns=names))
        if len(panels) > 1:
            parts[-1].insert(0, "panel", number)
    return pd.concat(parts, ignore_index=True)


class _Ticks(NamedTuple):
    shares: list[float]  # of the axis
    texts: list[str]


def _ticks(axis: Axis) -> _Ticks:
    """The ticks that lie within the axis's limits."""
    values, scale = axis.get_majorticklocs(), axis.get_transform().transform
    start, end = scale(axis.get_view_interval())
    shares = (scale(np.asarray(values, float)) - start) / (end - start)
    texts = axis.get_major_formatter().format_ticks(list(values))
    inside = [i for i, share in enumerate(shares) if -1e-9 <= share <= 1 + 1e-9]
    return _Ticks([shares[i] for i in inside], [texts[i] for i in inside])


class _Frame:
    """A drawn panel, and the room that its ticks and labels need."""

    def __init__(self, figure: Figure, panel: Panel) -> None:
        self.panel, self.figure, self.ax = panel, figure, figure.add_axes((0, 0, 1, 1))
        self.ax.set(xlabel="x", ylabel="y")  # never shown. Without them seaborn makes every tick
        panel.draw(self.ax)
        self.xs, self.ys = _ticks(self.ax.xaxis), _ticks(self.ax.yaxis)
        self.y = fitted(panel.y, panel.height + 0.3, LABEL_SIZE)
        self.beside = max((_inches(text, SMALL_SIZE) + _PAD for text in self.ys.texts), default=0)
        self.under = _LINE * max(map(_lines, self.xs.texts), default=0) + _PAD
        self.left = self.beside + _LINE * _lines(self.y) + 2 * _PAD

    def fit(self, left: float, across: float) -> tuple[float, float]:
        """Take this place in a row. Returns the room that is needed above and below."""
        self.left, self.across = left, across
        while "x" in self.panel.grid and self._crowded():
            self.xs = _Ticks(self.xs.shares[::2], self.xs.texts[::2])
        room = across + _RIGHT
        self.title, self.x = (fitted(t, room, LABEL_SIZE) for t in (self.panel.title, self.panel.x))
        above = _LINE * max(0.6, _lines(self.title)) + 2 * _PAD
        return above, self.panel.height + self.under + _LINE * _lines(self.x) + _PAD

    def _crowded(self) -> bool:
        """Whether the labels of two neighbouring ticks would touch."""
        sizes = np.array([_inches(text, SMALL_SIZE) for text in self.xs.texts])
        gaps = np.abs(np.diff(self.xs.shares)) * self.across - (sizes[1:] + sizes[:-1]) / 2
        return bool((gaps < 1.5 * _PAD).any())

    def place(self, top: float) -> None:
        left, across, high = self.left, self.across, self.panel.height
        foot, (width, height) = top - high, self.figure.get_size_inches()
        self.ax.set_position((left / width, foot / height, across / width, high / height))
        self.ax.set_axis_off()
        grid = [[(x, 0), (x, 1), (np.nan,) * 2] for x in self.xs.shares if "x" in self.panel.grid]
        grid += [[(0, y), (1, y), (np.nan,) * 2] for y in self.ys.shares if "y" in self.panel.grid]
        box = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
        for points, colour, layer in ((grid, "#e8e8e8", 0.5), (box, "#999999", 1.5)):
            look: Style = {"color": colour, "linewidth": 0.55, "zorder": layer, "clip_on": False}
            xs, ys = np.reshape(points, (-1, 2)).T
            self.ax.add_artist(Line2D(xs, ys, transform=self.ax.transAxes, **look))
        write = partial(_write, self.figure)
        for share, text in zip(*self.xs, strict=True):
            write(left + share * across, foot - _PAD, text, ha="center", va="top")
        for share, text in zip(*self.ys, strict=True):
            middle = "center" if "\n" in text else "center_baseline"
            write(left - _PAD, foot + share * high, text, ha="right", va=middle)
        write = partial(write, size=LABEL_SIZE, ha="center")
        write(left + across / 2, top + _PAD, self.title, va="bottom")
        write(left + across / 2, foot - self.under, self.x, va="top")
        upright = {"rotation": 90, "rotation_mode": "anchor", "va": "bottom"}
        write(left - self.beside - _PAD, foot + high / 2, self.y, **upright)


def _write(figure: Figure, x: float, y: float, text: str, **look: Any) -> None:
    if text:
        figure.text(x, y, text, transform=figure.dpi_scale_trans, **look)


def _figure(panels: Sequence[Panel], width: float, columns: int) -> Figure:
    """The panels in rows of `columns`, over their legend and at least twice as tall as it."""
    figure = Figure()
    columns = min(columns, max(2, len(panels)))
    cell = width / columns
    used = min(len(panels), columns) * cell
    entries = legend_entries(entry for panel in panels for entry in panel.legend.items())
    legend = _add_legend(figure, entries, used)
    least = min(2 * legend, _MAX_GROWN) / math.ceil(len(panels) / columns)
    frames = [_Frame(figure, replace(panel, height=max(panel.height, least))) for panel in panels]
    lefts = [max((f.left for f in frames[i::columns]), default=0) for i in range(columns)]
    tops, depth = [], 0.0
    for start in range(0, len(frames), columns):
        row = frames[start : start + columns]
        rooms = [f.fit(i * cell + lefts[i], cell - lefts[i] - _RIGHT) for i, f in enumerate(row)]
        above, below = np.max(rooms, axis=0)
        tops += [depth + above] * len(row)
        depth += above + below
    height = depth + legend
    figure.set_size_inches(used, height)
    for frame, top in zip(frames, tops, strict=True):
        frame.place(height - top)
    return figure


def _add_legend(figure: Figure, styles: Mapping[str, Style], width: float) -> float:
    """Draw the legend at the figure's foot, in as few rows as will fit. Returns its height."""
    texts = [fitted(label, width - _HANDLE - 0.2) for label in styles]
    if not texts:
        return 0.0
    sizes = [_HANDLE + _inches(text, SMALL_SIZE) + 0.07 for text in texts]
    for rows in count(1):
        widths = [max(sizes[start : start + rows]) for start in range(0, len(sizes), rows)]
        if sum(widths) <= width or len(widths) == 1:
            break
    heights = [_LINE * max(map(_lines, texts[row::rows])) for row in range(rows)]
    inches = figure.dpi_scale_trans
    for place, (text, style) in enumerate(zip(texts, styles.values(), strict=True)):
        column, row = divmod(place, rows)
        x = (width - sum(widths)) / 2 + sum(widths[:column]) + _PAD
        y = _PAD + sum(heights[row:]) - heights[row] / 2
        xs = [x, x + _HANDLE / 2 - 0.02, x + _HANDLE - 0.04]
        figure.add_artist(Line2D(xs, [y] * 3, markevery=[1], transform=inches, **style))
        _write(figure, x + _HANDLE, y, text, va="center" if "\n" in text else "center_baseline")
    return math.fsum(heights) + 2 * _PAD
