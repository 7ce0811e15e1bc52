"""Figures at the size at which they are printed, each with its data beside it.

A figure is a list of panels. At the width of a page they share a grid, and at the width of a
column each is a figure of its own.
"""

import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from PIL import Image

from sfm_bench.report.page.document import PIXELS_PER_INCH, Page
from sfm_bench.report.page.fonts import ems
from sfm_bench.report.plots.axes import name_ticks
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
_HANDLE = 0.42  # a legend's sample of a line, with the gaps on its sides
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


def add_legend(
    owner: Axes | Figure, texts: Sequence[str], styles: Iterable[Style], **look: Any
) -> Legend:
    """Unlike matplotlib's own call, this keeps a name that starts with an underscore."""
    legend = owner.legend([Line2D([], [], **s) for s in styles], ["-"] * len(texts), **look)
    for entry, text in zip(legend.get_texts(), texts, strict=True):
        entry.set_text(text)
    return legend


def fitted(text: str, room: float, size: float = SMALL_SIZE) -> str:
    """`plot_text`, wrapped so that no line is wider than `room` inches."""
    for letters in range(min(len(text), 160), 3, -1):
        if _inches(wrapped := plot_text(text, letters), size) <= room:
            return wrapped
    return plot_text(text, 3)


def _inches(text: str, size: float = SMALL_SIZE) -> float:
    return max(ems(line, "DejaVuSans") for line in text.split("\n")) * size / 72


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


def _figure(panels: Sequence[Panel], width: float, columns: int) -> Figure:
    """The panels in rows of `columns`, over their legend and at least twice as tall as it."""
    cell, columns = width / min(columns, max(2, len(panels))), min(columns, len(panels))
    figure = Figure(figsize=(columns * cell, 1), dpi=PIXELS_PER_INCH)
    legend = _legend_below(figure, legend_entries(e for p in panels for e in p.legend.items()))
    rows = [panels[start : start + columns] for start in range(0, len(panels), columns)]
    least = min(2 * legend, _MAX_GROWN) / len(rows)
    heights = [max(least, *(panel.height for panel in row)) for row in rows]
    grid = figure.add_gridspec(len(rows), columns, height_ratios=heights)
    for place, panel in enumerate(panels):
        ax = figure.add_subplot(grid[place])
        ax.set(xlabel="x", ylabel="y")  # without them seaborn makes every tick, which is slow
        panel.draw(ax)
        ax.set_ylabel(fitted(panel.y, heights[place // columns] + 0.3, LABEL_SIZE))
        ax.xaxis.grid("x" in panel.grid)
        ax.yaxis.grid("y" in panel.grid)
    beside = max(_beside(ax) for ax in figure.axes)
    lines = [
        _label(ax, panel, cell - beside) for ax, panel in zip(figure.axes, panels, strict=True)
    ]
    margins = [0.2 + _LINE * max(lines[i : i + columns]) for i in range(0, len(lines), columns)]
    figure.set_figheight(sum(heights) + sum(margins) + legend)
    # Once here, since a figure that has an engine is laid out again for each file.
    ConstrainedLayoutEngine(hspace=0, wspace=0.03).execute(figure)
    return figure


def _beside(ax: Axes) -> float:
    """The room that the vertical axis takes."""
    texts = ax.yaxis.get_major_formatter().format_ticks(list(ax.get_yticks()))
    return max(map(_inches, texts), default=0) + _LINE * len(ax.get_ylabel().splitlines()) + 0.15


def _label(ax: Axes, panel: Panel, across: float) -> int:
    """Wrap the titles, and drop ticks until no two touch. Returns the lines above and below."""
    title, x = (fitted(text, across, LABEL_SIZE) for text in (panel.title, panel.x))
    ax.set(title=title, xlabel=x)
    low, high = sorted(ax.get_xlim())
    places = ax.get_xticks()
    texts = np.array(ax.xaxis.get_major_formatter().format_ticks(list(places)), object)
    places, texts = (each[(low <= places) & (places <= high)] for each in (places, texts))
    while "x" in panel.grid and len(places) > 1:
        shares = (ax.transScale + ax.transLimits).transform(np.c_[places, places])[:, 0]
        sizes = np.array([_inches(text) for text in texts])
        if min(np.diff(np.sort(shares)) * across - (sizes[1:] + sizes[:-1]) / 2) > 0.08:
            break
        places, texts = places[::2], texts[::2]
        name_ticks(ax.xaxis, places, list(texts))
    under = max((len(text.splitlines()) for text in texts), default=0)
    return len(title.splitlines()) + len(x.splitlines()) + under


def _legend_below(figure: Figure, styles: Mapping[str, Style]) -> float:
    """Add the legend in as many columns as fit, and return its height."""
    if not styles:
        return 0.0
    room = figure.get_figwidth()
    texts = [fitted(label, room - _HANDLE - 0.1) for label in styles]
    sizes = [_HANDLE + _inches(text) for text in texts]
    fit = (n for n in range(1, len(sizes) + 1) if sum(map(max, np.array_split(sizes, n))) <= room)
    columns = max(fit, default=1)
    legend = add_legend(figure, texts, styles.values(), loc="outside lower center", ncols=columns)
    return legend.get_window_extent().height / figure.dpi + 0.08
