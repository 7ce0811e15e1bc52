"""The look that all figures share: widths, font sizes, colours and matplotlib's settings."""

import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib as mpl

Style = dict[str, Any]  # keywords for Axes.plot

# In inches. Just under the narrowest that two-column styles have, so no figure is ever shrunk.
WIDTHS = {"column": 3.15, "page": 6.45}
LABEL_SIZE, SMALL_SIZE = 8.0, 7.2  # points, in print
INK = "#333333"
# Okabe and Ito's colours, with Paul Tol's indigo for the yellow that is faint on white.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#332288")
DASHES = ("-", (0, (5, 1.5)), (0, (1.2, 1.2)), (0, (5, 1.2, 1.2, 1.2)), (0, (2.6, 1.4)))
OWN: Style = {"linewidth": 2.3, "markersize": 6, "zorder": 3}  # the user's, among shipped solvers
# The solvers that a figure does not highlight. They lie under the others, and share a legend entry.
GREY: Style = {"color": "#bfc3c8", "linestyle": "-", "marker": "", "linewidth": 0.6, "zorder": 0.8}

_RC: dict[Any, Any] = {
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": SMALL_SIZE,
    "text.color": "#262626",
    "text.hinting": "no_hinting",  # so that text is measured as an SVG or a PDF sets it
    "axes.titlesize": LABEL_SIZE,
    "axes.labelsize": LABEL_SIZE,
    "axes.titlepad": 4,
    "axes.labelpad": 2.5,
    "axes.edgecolor": "#999999",
    "axes.linewidth": 0.55,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "grid.linewidth": 0.55,
    "xtick.bottom": False,
    "ytick.left": False,
    **{f"{axis}tick.major.size": 0 for axis in "xy"},
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.0,
    "legend.labelspacing": 0.35,
    "legend.borderpad": 0,
    "axes.titley": 1.0,  # a fixed place, since finding one is slow
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-99, 99),  # a tick says all of its value
    "lines.linewidth": 1.1,
    "lines.markersize": 3.6,
    "lines.markeredgewidth": 0.6,
    "svg.fonttype": "none",
    "svg.hashsalt": "sfm-bench",
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}


@cache
def _settings() -> dict[Any, Any]:
    with mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams.update(_RC)
        return {key: mpl.rcParams[key] for key in mpl.rcParams if key != "backend"}


@contextmanager
def theme() -> Iterator[None]:
    """Figures are drawn and saved within this. It ignores and restores the user's own settings."""
    with mpl.rc_context(_settings()), warnings.catch_warnings():
        # A browser draws such letters with its own fonts; only the PDF lacks them.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def plot_text(text: str, width: int = 60) -> str:
    """A user's name made safe to draw: wrapped, printable, and never read as mathematics."""
    printable = "".join(c if c.isprintable() else " " for c in text)
    lines = textwrap.wrap(printable, width) or [""]
    if len(lines) > 4:
        lines = [*lines[:2], "…", lines[-1]]
    return "\n".join(lines).replace("$", r"\$")
