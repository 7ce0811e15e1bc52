"""A slim copy of the figures' font, from which a PDF's letters are embedded several times faster.

matplotlib cuts the font down for every PDF, which took longer than the drawing. So it is cut down
once to the letters that nearly all figures need. A figure with other letters gets the whole font.
"""

import tempfile
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path

import matplotlib as mpl
from fontTools import subset
from matplotlib import font_manager
from matplotlib.figure import Figure

_FAMILY = "sfm-bench slim"
_LETTERS = {*map(chr, [*range(32, 127), *range(0x3B1, 0x3CA)]), *"\n⁻⁰¹²³⁴⁵⁶⁷⁸⁹₀−×∞†‖…–"}


def quick_font(figure: Figure) -> AbstractContextManager[None]:
    """The settings within which to save this figure as a PDF."""
    texts = [*figure.texts, *(text for ax in figure.axes for text in ax.texts)]
    plain = all(_LETTERS.issuperset(text.get_text()) for text in texts)
    usable = plain and Path(_slim_folder().name, "slim.ttf").exists()
    return mpl.rc_context({"font.sans-serif": [_FAMILY]} if usable else {})


@cache
def _slim_folder() -> "tempfile.TemporaryDirectory[str]":
    """Make the slim font, in a folder that lasts as long as the process."""
    folder = tempfile.TemporaryDirectory(prefix="sfm-bench-")
    options = subset.Options(glyph_names=True, notdef_outline=True, legacy_kern=True, hinting=False)
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    path = str(Path(folder.name, "slim.ttf"))
    with subset.load_font(Path(mpl.get_data_path(), "fonts/ttf/DejaVuSans.ttf"), options) as font:
        cutter = subset.Subsetter(options)
        cutter.populate(text="".join(_LETTERS))
        cutter.subset(font)
        font.recalcTimestamp = False  # so that the same runs give the same files
        font.save(path)
    font_manager.fontManager.ttflist.append(
        font_manager.FontEntry(path, name=_FAMILY, size="scalable")
    )
    return folder
