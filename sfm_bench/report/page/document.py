"""A static page, built block by block and written with its figures and tables as files."""

import base64
import hashlib
import io
import json
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sfm_bench.errors import InputError
from sfm_bench.report.page import markdown, tables
from sfm_bench.report.page.fonts import quick_font
from sfm_bench.report.plots.style import WIDTHS
from sfm_bench.store.outputs import require_free, write_files

_PLAIN_ROWS = 200  # of a table, in HTML. The rest are packed, and page.js adds them when it opens
PIXELS_PER_INCH = 140  # of a figure on the page
_OPEN_ROWS = 60
_SERIES = ".sfm-bench-reports"  # beside the folders of reports that link to each other; names them
# Each script, and the kinds of block that need it.
_SCRIPTS = {
    "page.js": {"option", "explorer", "long"},
    "chart.js": {"explorer"},
    "explorer.js": {"explorer"},
}
# Without dates, the same runs give the same files.
_METADATA: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


class Page:
    """Call the methods in reading order, then `write`. All text is plain and gets escaped.

    Figures and LaTeX tables fit the `width` of a paper's "page" or "column". A `wide` page is laid
    out for tables, and the others for reading. With `page_only`, the files that the page does not
    show are neither written nor linked to.
    """

    def __init__(
        self,
        out: Path,
        title: str,
        subtitle: str = "",
        width: str = "page",
        *,
        wide: bool = False,
        page_only: bool = False,
    ) -> None:
        self.width, self._inches, self._out = width, WIDTHS[width], out
        self._title, self._subtitle, self._wide = title, subtitle, wide
        self._downloads = not page_only
        self._descriptions: dict[str, str] = {}
        self._blocks: list[dict[str, Any]] = []
        self._files: dict[str, bytes] = {}
        self._names = {"glossary", "top"}  # anchors that every page has
        require_free(out, ["index.html"])  # now, and not after a minute of drawing

    def section(self, title: str, *, folded: bool = False) -> None:
        """A heading, listed in the page's contents. A `folded` section opens on a click."""
        self._add("section", text=title, anchor=self._unique("", title), folded=folded)

    @contextmanager
    def group(self, layout: str) -> Iterator[None]:
        """What is added within this shares a box, which page.css lays out."""
        self._add("open", layout=layout)
        yield
        self._add("close")

    @contextmanager
    def option(self, menu: str, text: str, *, default: bool = False) -> Iterator[None]:
        """What is added within this is shown only while the reader has chosen `text` in a menu."""
        self._add("option", menu=menu, text=text, default=default)
        yield
        self._add("close")

    def describe(self, lines: Mapping[str, str]) -> None:
        """Lines to show where the reader points at these solvers' or problems' names."""
        self._descriptions |= lines

    def subsection(self, title: str) -> None:
        """A heading within a section."""
        self._add("subsection", text=title)

    def link(self, text: str, page: str) -> None:
        """Another page, by its relative path, at the end of this one's contents."""
        self._add("link", text=text, page=page)

    def paragraph(self, text: str) -> None:
        """Running text."""
        self._add("paragraph", text=text)

    def verdict(self, sentences: Iterable[str]) -> None:
        """The answer. Its first sentence stands out."""
        self._add("verdict", texts=list(sentences))

    def notices(self, texts: Iterable[str]) -> None:
        """A box of things that the reader must know; nothing if there are none."""
        if items := list(texts):
            self._add("notices", texts=items)

    def badges(
        self,
        lines: Iterable[tuple[str, str, str, str]],
        links: Mapping[str, Sequence[tuple[str, str]]] | None = None,
    ) -> None:
        """A list. Each line has a badge's colour and text, a statement and a note on it.

        The colours are those of `markdown.MARKS`. A statement's `links` are each some words and an
        unfolded block of this page, as in figures/NAME or tables/NAME.
        """
        self._add("badges", lines=[(*line, (links or {}).get(line[2], ())) for line in lines])

    def code(self, text: str) -> None:
        """Lines to be copied."""
        self._add("code", text=text)

    def explorer(self, data: dict[str, Any]) -> None:
        """The interactive figure. A page that has it also has the script that sorts tables."""
        text = json.dumps(data, separators=(",", ":"), allow_nan=False)
        self._add("explorer", json=text.replace("<", r"\u003c"))

    def figure(self, name: str, figure: Figure, caption: str, data: pd.DataFrame) -> None:
        """Save a figure of `plots.figures` as figures/NAME.svg and .pdf, and its data as .csv."""
        stem = self._unique("figures/", name)
        self._files[f"{stem}.svg"] = _compact(_saved(figure, "svg"))
        if self._downloads:
            with quick_font(figure):
                self._files[f"{stem}.pdf"] = _saved(figure, "pdf")
            self._files[f"{stem}.csv"] = tables.to_csv(data, digits=7).encode()
        width, height = (round(PIXELS_PER_INCH * inches) for inches in figure.get_size_inches())
        size = {"width": width, "height": height, "spots": list(_spots(figure))}
        self._add("figure", stem=stem, caption=caption, name=name, **size)

    def animation(self, name: str, gif: bytes, caption: str) -> None:
        """A GIF, saved as NAME.gif."""
        path = f"{self._unique('', name)}.gif"
        self._files[path] = gif
        self._add("animation", path=path, caption=caption, name=name)

    def matrix(self, name: str, frame: pd.DataFrame, printed: str, **shown: Any) -> None:
        """A table of `report.matrix`. `frame` goes to its CSV, and `printed` is its LaTeX."""
        stem = self._unique("tables/", name)
        if self._downloads:
            self._files[f"{stem}.csv"] = tables.to_csv(frame).encode()
            self._files[f"{stem}.tex"] = printed.encode()
        self._add("matrix", stem=stem, **shown)

    def table(
        self,
        name: str,
        frame: pd.DataFrame,
        caption: str,
        *,
        folded: bool = False,
        narrow: pd.DataFrame | None = None,
        colours: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        """A table, saved as tables/NAME.csv and .tex. A long or `folded` one opens on a click.

        Columns named `x`, `x_low` and `x_high` are shown as an estimate with its interval.
        `narrow` is a shorter version, for LaTeX at the width of a column. `colours` makes badges
        of some columns' cells, by giving a colour for each row.
        """
        stem = self._unique("tables/", name)
        printed = narrow if narrow is not None and self.width == "column" else frame
        if self._downloads:
            self._files[f"{stem}.csv"] = tables.to_csv(frame).encode()
            self._files[f"{stem}.tex"] = tables.to_latex(printed, self._inches).encode()
        shown = tables.rounded(frame)
        rows = shown.to_numpy().tolist()
        self._add(
            "long" if len(rows) > _PLAIN_ROWS else "table",
            stem=stem,
            caption=caption,
            folded=folded or len(frame) > _OPEN_ROWS,
            headings=[tables.heading(column) for column in shown],
            numeric=[tables.is_numeric(frame[column]) for column in shown],
            colours=[(colours or {}).get(column) for column in shown],
            rows=rows[:_PLAIN_ROWS],
            rest=base64.b64encode(zlib.compress(json.dumps(rows[_PLAIN_ROWS:]).encode())).decode(),
            total=len(frame),
        )

    def write(self, *, readme: bool = False, beside: Mapping[str, bytes] = {}) -> Path:
        """Write index.html with its files and those `beside` it, by the rule of `store.outputs`.

        With `readme`, all that is not folded also goes to README.md, which a code host shows.
        """
        loader = jinja2.PackageLoader("sfm_bench.report.page")
        environment = jinja2.Environment(
            loader=loader,
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters["breakable"] = _breakable
        kinds = {block["kind"] for block in self._blocks}
        needed = [name for name, users in _SCRIPTS.items() if kinds & users]
        script = "".join(loader.get_source(environment, name)[0] for name in needed)
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        html = environment.get_template("page.html").render(
            title=self._title,
            subtitle=self._subtitle,
            blocks=self._blocks,
            descriptions=self._descriptions,
            downloads=self._downloads,
            wide=self._wide,
            glossary=markdown.definitions(loader.get_source(environment, "glossary.md")[0]),
            series=self._series(),
            script=script,
            digest=digest,
        )
        files = {**self._files, **beside, "index.html": html.encode()}
        if readme:
            files["README.md"] = markdown.render(self._title, self._subtitle, self._blocks).encode()
        try:
            write_files(self._out, files, page=True)
        except OSError as error:
            raise InputError(f"cannot write the page in {self._out}: {error}") from error
        return self._out / "index.html"

    def _series(self) -> dict[str, bool]:
        """The reports that this one is published with, each with whether it is this one."""
        folder = self._out.resolve()
        path = folder.parent / _SERIES
        lines = path.read_text("utf-8-sig", "replace").splitlines() if path.is_file() else []
        names = {name: name == folder.name for name in map(str.strip, lines) if name}
        return names if folder.name in names else {}

    def _add(self, kind: str, **fields: Any) -> None:
        self._blocks.append({"kind": kind, **fields})

    def _unique(self, folder: str, name: str) -> str:
        """A name of letters, digits and hyphens that this page has not used."""
        base = folder + (re.sub("[^a-z0-9]+", "-", name.lower())[:80].strip("-") or "unnamed")
        stem, count = base, 1
        while stem in self._names:
            count += 1
            stem = f"{base}-{count}"
        self._names.add(stem)
        return stem


def add_spot(ax: Axes, x: float, text: str) -> None:
    """Text that a page shows while the reader points at a panel within ½ of `x`."""
    ax.text(x, 0, text, visible=False, gid="spot")


def _spots(figure: Figure) -> Iterator[tuple[str, list[float]]]:
    """Each one's text, and its left, bottom, width and height as shares of the figure."""
    for ax in figure.axes:
        to_figure = ax.get_xaxis_transform() + figure.transFigure.inverted()
        for spot in (text for text in ax.texts if text.get_gid() == "spot"):
            x = spot.get_position()[0]
            start, end = to_figure.transform([(x - 0.5, 0), (x + 0.5, 1)])
            yield spot.get_text(), [*start, *(end - start)]


def _saved(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, metadata=_METADATA[kind], dpi=150)
    return buffer.getvalue()


def _breakable(text: str) -> list[str]:
    """The pieces of a name between which a narrow heading may break."""
    return re.split(r"(?<=[_/=])", text)


def _compact(svg: bytes) -> bytes:
    """The same drawing in half the bytes: paths to a hundredth of a point, no names or indents."""
    svg = re.sub(
        rb'<path (id="\w+" )?d="[^"]*"',
        lambda path: b" ".join(re.sub(rb"(\.\d\d)\d+", rb"\1", path[0]).split()),
        svg,
    )
    return re.sub(rb">\n\s+<", b"><", re.sub(rb'<g id="[^"]*"', b"<g", svg))
