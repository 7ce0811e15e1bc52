"""The widths of text, and a slim copy of the figures' font, which a PDF embeds much faster.

matplotlib cuts the font down for every PDF, which took longer than the drawing. So it is cut down
once to the letters that nearly all figures need. A figure with other letters gets the whole font.
"""

import tempfile
from contextlib import AbstractContextManager
from functools import cache, lru_cache
from pathlib import Path

import matplotlib as mpl
from fontTools import subset
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

_FONTS = Path(mpl.get_data_path(), "fonts/ttf")
_FAMILY = "sfm-bench slim"
_LETTERS = {*map(chr, [*range(32, 127), *range(0x3B1, 0x3CA)]), *"\n⁻⁰¹²³⁴⁵⁶⁷⁸⁹₀−×∞†‖…–"}


@lru_cache(maxsize=65536)
def ems(text: str, font: str) -> float:
    """The width of a line in one of matplotlib's fonts, as a multiple of the font's size."""
    if len(text) != 1:
        return sum(ems(letter, font) for letter in text)
    face = font_manager.FontProperties(fname=_FONTS / f"{font}.ttf", size=100)
    between, bare = (
        text_to_path.get_text_width_height_descent(f"1{inner}1", face, ismath=False)[0]
        for inner in (text, "")
    )
    return float(between - bare) / 100


def quick_font(figure: Figure) -> AbstractContextManager[None]:
    """The settings within which to save this figure as a PDF."""
    plain = all(_LETTERS.issuperset(text.get_text()) for text in figure.findobj(Text))
    usable = plain and Path(_slim_folder().name, "slim.ttf").exists()
    return mpl.rc_context({"font.sans-serif": [_FAMILY]} if usable else {})


@cache
def _slim_folder() -> "tempfile.TemporaryDirectory[str]":
    """Make the slim font, in a folder that lasts as long as the process."""
    folder = tempfile.TemporaryDirectory(prefix="sfm-bench-")
    options = subset.Options(glyph_names=True, notdef_outline=True, legacy_kern=True, hinting=False)
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    path = str(Path(folder.name, "slim.ttf"))
    with subset.load_font(_FONTS / "DejaVuSans.ttf", options) as font:
        cutter = subset.Subsetter(options)
        cutter.populate(text="".join(_LETTERS))
        cutter.subset(font)
        font.recalcTimestamp = False  # so that the same runs give the same files
        font.save(path)
    font_manager.fontManager.ttflist.append(
        font_manager.FontEntry(path, name=_FAMILY, size="scalable")
    )
    return folder
