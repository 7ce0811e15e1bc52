"""The look that all figures share: theme, a style per solver, safe text, panels and legends."""

import math
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

Style = dict[str, Any]  # keywords for Axes.plot

WIDTH = 10.0  # inches, of a figure for the screen
# Just under the narrowest that two-column styles have, so that no figure is ever shrunk.
WIDTHS = {"column": 3.15, "page": 6.45}
LABEL_SIZE, SMALL_SIZE = 8.0, 7.2  # points, in print
OWN: Style = {"linewidth": 2.3, "markersize": 6, "zorder": 3}  # the user's, among shipped solvers
INK = "#333333"
# Okabe and Ito's colours, with Paul Tol's indigo for the yellow that is faint on white.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#332288")
DASHES = ("-", (0, (5, 1.5)), (0, (1.2, 1.2)), (0, (5, 1.2, 1.2, 1.2)), (0, (2.6, 1.4)))
_MARKERS = "os^DvPX"  # 8, 5 and 7 are coprime, so 280 solvers have distinct styles

_RC: dict[Any, Any] = {
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.edgecolor": "#999999",
    "axes.titlesize": 9.6,
    "axes.titley": 1.0,  # a fixed place, since finding one is slow
    "figure.constrained_layout.w_pad": 0.08,
    "figure.constrained_layout.h_pad": 0.06,
    "grid.color": "#e8e8e8",
    "lines.linewidth": 1.5,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "sfm-bench",
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}
_PRINT_RC: dict[Any, Any] = {
    "font.size": SMALL_SIZE,
    "text.color": "#262626",
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-99, 99),  # a tick says all of its value
    "lines.linewidth": 1.1,
    "lines.markersize": 3.6,
    "lines.markeredgewidth": 0.6,
}


@cache
def _settings(printed: bool) -> dict[Any, Any]:
    with mpl.rc_context():
        mpl.rcdefaults()
        if printed:
            mpl.rcParams.update(_RC | _PRINT_RC)
        else:
            import seaborn as sns  # slow to import

            sns.set_theme("paper", "whitegrid", list(PALETTE), color_codes=False, rc=_RC)
        return {key: mpl.rcParams[key] for key in mpl.rcParams if key != "backend"}


@contextmanager
def theme(*, printed: bool = False) -> Iterator[None]:
    """Draw and save figures within this. It ignores and restores the user's own settings."""
    with mpl.rc_context(_settings(printed)), warnings.catch_warnings():
        # A browser draws such letters with its own fonts; only the PDF lacks them.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def solver_styles(labels: Iterable[str]) -> dict[str, Style]:
    """A colour, dashes and marker for each distinct label, in the order given."""
    return {
        label: {
            "color": PALETTE[i % len(PALETTE)],
            "linestyle": DASHES[i % len(DASHES)],
            "marker": _MARKERS[i % len(_MARKERS)],
        }
        for i, label in enumerate(dict.fromkeys(labels))
    }


def plot_text(text: str, width: int = 60) -> str:
    """A user's name made safe to draw: wrapped, printable, and never read as mathematics."""
    printable = "".join(c if c.isprintable() else " " for c in text)
    lines = textwrap.wrap(printable, width) or [""]
    if len(lines) > 4:
        lines = [*lines[:2], "…", lines[-1]]
    return "\n".join(lines).replace("$", r"\$")


def panels(count: int, columns: int = 3, height: float = 2.9) -> tuple[Figure, list[Axes]]:
    """A figure as wide as the page with `count` axes, in rows `height` inches high."""
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(WIDTH, rows * height), layout="constrained")
    grid = figure.add_gridspec(rows, columns)
    return figure, [figure.add_subplot(grid[i]) for i in range(count)]


def add_legend(figure: Figure, styles: Mapping[str, Style], labels: Sequence[str]) -> None:
    """A legend below the panels. The figure grows to hold it."""
    texts = [plot_text(label) for label in labels]
    longest = max(len(line) for text in texts for line in text.split("\n"))
    fitting = max(1, int(WIDTH / (0.85 + 0.072 * longest)))
    rows = math.ceil(len(texts) / fitting)
    legend = figure.legend(
        [Line2D([], [], **styles[label]) for label in labels],
        ["-"] * len(labels),  # a label that starts with "_" would be skipped
        loc="outside lower center",
        ncols=math.ceil(len(texts) / rows),
        handlelength=3.6,
    )
    for entry, text in zip(legend.get_texts(), texts, strict=True):
        entry.set_text(text)
    lines = max(text.count("\n") + 1 for text in texts)
    figure.set_figheight(figure.get_figheight() + 0.15 + 0.2 * rows * lines)
