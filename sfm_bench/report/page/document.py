"""A static page, built block by block and written with its figures and tables as files."""

import base64
import hashlib
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from sfm_bench.errors import InputError
from sfm_bench.report.page import latex, tables
from sfm_bench.report.page.fonts import quick_font
from sfm_bench.report.plots.style import WIDTHS, theme

MAX_ROWS = 200  # of a table on the page; its files hold them all
_OPEN_ROWS = 60
_MANIFEST = ".sfm-bench-files"
_OURS = re.compile(r"figures/[a-z0-9-]+\.(svg|pdf|csv)|tables/[a-z0-9-]+\.(csv|tex)")
_SCRIPTS = ("tables.js", "chart.js", "explorer.js")
# Without dates, the same runs give the same files.
_FORMATS: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


class Page:
    """Call the methods in reading order, then `write`. All text is plain and gets escaped.

    With a `width`, its figures are in print sizes and its LaTeX tables are made to fit.
    """

    def __init__(self, out: Path, title: str, subtitle: str = "", width: str | None = None) -> None:
        self.width, self._out = width, out
        self._inches = WIDTHS[width] if width else None
        self._head = {"title": title, "subtitle": subtitle}
        self._blocks: list[dict[str, Any]] = []
        self._files: dict[str, bytes] = {}
        self._names: set[str] = set()
        try:  # now, and not after a minute of drawing
            out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {out}: {error.strerror}") from error

    def section(self, title: str, *, folded: bool = False) -> None:
        """A heading, listed in the page's contents. A `folded` section opens on a click."""
        self._add("section", text=title, anchor=self._unique("", title), folded=folded)

    @contextmanager
    def group(self, layout: str) -> Iterator[None]:
        """What is added within this shares a box, which page.css lays out."""
        self._add("open", layout=layout)
        yield
        self._add("close")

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

    def code(self, text: str) -> None:
        """Lines to be copied."""
        self._add("code", text=text)

    def explorer(self, data: dict[str, Any]) -> None:
        """The interactive figure. It brings the page's one script, which also sorts tables."""
        text = json.dumps(data, separators=(",", ":"), allow_nan=False)
        self._add("explorer", json=text.replace("<", r"\u003c"))

    def figure(
        self, name: str, figure: Figure, caption: str, data: pd.DataFrame | None = None
    ) -> None:
        """A figure drawn within `style.theme`, as figures/NAME.svg and .pdf; `data` as .csv."""
        stem = self._unique("figures/", name)
        if data is not None:
            self._files[f"{stem}.csv"] = tables.to_csv(data, digits=7).encode()
        with theme(printed=bool(self.width)):
            if engine := figure.get_layout_engine():  # lay out once, not once for each format
                engine.execute(figure)
                figure.set_layout_engine(None)
            for kind, metadata in _FORMATS.items():
                buffer = io.BytesIO()
                with quick_font(figure) if kind == "pdf" else nullcontext():
                    figure.savefig(buffer, format=kind, metadata=metadata, dpi=150)
                self._files[f"{stem}.{kind}"] = buffer.getvalue()
        self._files[f"{stem}.svg"] = _compact(self._files[f"{stem}.svg"])
        pixels = 140 if self.width else 100
        width, height = (round(pixels * inches) for inches in figure.get_size_inches())
        size = {"width": width, "height": height, "has_data": data is not None}
        self._add("figure", stem=stem, caption=caption, name=name, **size)

    def matrix(
        self, name: str, frame: pd.DataFrame, printed: Sequence[Sequence[str]], **shown: Any
    ) -> None:
        """A table of `report.matrix`. `frame` goes to its CSV, and `printed` to its LaTeX."""
        stem, alignment = self._unique("tables/", name), "l".ljust(len(printed[0]), "r")
        inches = self._inches or WIDTHS["page"]
        self._files[f"{stem}.csv"] = tables.to_csv(frame).encode()
        self._files[f"{stem}.tex"] = latex.fitted_table(printed, alignment, 1, inches).encode()
        self._add("matrix", stem=stem, **shown)

    def table(
        self,
        name: str,
        frame: pd.DataFrame,
        caption: str,
        *,
        folded: bool = False,
        narrow: pd.DataFrame | None = None,
    ) -> None:
        """A table, saved as tables/NAME.csv and .tex. A long or `folded` one opens on a click.

        Columns named `x`, `x_low` and `x_high` are shown as an estimate with its interval.
        `narrow` is a shorter version, for LaTeX at the width of a column.
        """
        stem = self._unique("tables/", name)
        printed = narrow if narrow is not None and self.width == "column" else frame
        self._files[f"{stem}.csv"] = tables.to_csv(frame).encode()
        self._files[f"{stem}.tex"] = tables.to_latex(printed, self._inches).encode()
        shown = tables.rounded(frame.head(MAX_ROWS))
        self._add(
            "table",
            stem=stem,
            caption=caption,
            folded=folded or len(frame) > _OPEN_ROWS,
            headings=[tables.heading(column) for column in shown],
            numeric=[tables.is_numeric(frame[column]) for column in shown],
            rows=shown.to_numpy().tolist(),
            total=len(frame),
        )

    def write(self) -> Path:
        """Write index.html and its files, and delete only those that an earlier page left."""
        loader = jinja2.PackageLoader("sfm_bench.report.page")
        environment = jinja2.Environment(
            loader=loader,
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters["breakable"] = _breakable
        script = digest = ""
        if any(block["kind"] == "explorer" for block in self._blocks):
            script = "".join(loader.get_source(environment, name)[0] for name in _SCRIPTS)
            digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        html = environment.get_template("page.html").render(
            blocks=self._blocks, script=script, digest=digest, wide=bool(self.width), **self._head
        )
        index, manifest = self._out / "index.html", self._out / _MANIFEST
        try:
            listed = manifest.read_text(errors="replace").split() if manifest.exists() else []
            for stale in set(filter(_OURS.fullmatch, listed)) - set(self._files):
                (self._out / stale).unlink(missing_ok=True)
            manifest.write_text("".join(f"{name}\n" for name in sorted(self._files)))
            for name, content in self._files.items():
                (self._out / name).parent.mkdir(exist_ok=True)
                (self._out / name).write_bytes(content)
            index.write_bytes(html.encode())
        except OSError as error:
            raise InputError(f"cannot write the page in {self._out}: {error}") from error
        return index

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


def _breakable(text: str) -> list[str]:
    """The pieces of a name between which a narrow heading may break."""
    return re.split(r"(?<=[_/])", text)


def _compact(svg: bytes) -> bytes:
    """The same drawing in half the bytes: paths to a hundredth of a point, no names or indents."""
    svg = re.sub(
        rb'<path (id="\w+" )?d="[^"]*"',
        lambda path: b" ".join(re.sub(rb"(\.\d\d)\d+", rb"\1", path[0]).split()),
        svg,
    )
    return re.sub(rb">\n\s+<", b"><", re.sub(rb'<g id="[^"]*"', b"<g", svg))
