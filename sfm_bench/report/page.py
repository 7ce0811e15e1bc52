"""A static page, built block by block and written with its figures and tables as files."""

import io
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from sfm_bench.errors import InputError
from sfm_bench.report import tables
from sfm_bench.report.style import theme

MAX_ROWS = 200  # of a table on the page; its files hold them all
_OPEN_ROWS = 60
_MANIFEST = ".sfm-bench-files"
_OURS = re.compile(r"figures/[a-z0-9-]+\.(svg|pdf)|tables/[a-z0-9-]+\.(csv|tex)")
# Without dates, the same runs give the same files.
_FORMATS: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


class Page:
    """Call the methods in reading order, then `write`. All text is plain and gets escaped."""

    def __init__(self, out: Path, title: str, subtitle: str = "") -> None:
        self._out = out
        self._head = {"title": title, "subtitle": subtitle}
        self._blocks: list[dict[str, Any]] = []
        self._files: dict[str, bytes] = {}
        self._names: set[str] = set()
        try:  # now, and not after a minute of drawing
            out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {out}: {error.strerror}") from error

    def section(self, title: str) -> None:
        """A heading, listed in the page's contents."""
        self._add("section", text=title, anchor=self._unique("", title))

    def subsection(self, title: str) -> None:
        """A heading within a section."""
        self._add("subsection", text=title)

    def link(self, text: str, page: str) -> None:
        """Another page, by its relative path, at the end of this one's contents."""
        self._add("link", text=text, page=page)

    def paragraph(self, text: str) -> None:
        """Running text."""
        self._add("paragraph", text=text)

    def notices(self, texts: Iterable[str]) -> None:
        """A box of things that the reader must know; nothing if there are none."""
        if items := list(texts):
            self._add("notices", texts=items)

    def code(self, text: str) -> None:
        """Lines to be copied."""
        self._add("code", text=text)

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        """A figure drawn within `style.theme`, saved as figures/NAME.svg and .pdf."""
        stem = self._unique("figures/", name)
        with theme():
            if engine := figure.get_layout_engine():  # lay out once, not once for each format
                engine.execute(figure)
                figure.set_layout_engine(None)
            for kind, metadata in _FORMATS.items():
                buffer = io.BytesIO()
                figure.savefig(buffer, format=kind, metadata=metadata, dpi=150)
                self._files[f"{stem}.{kind}"] = buffer.getvalue()
        self._files[f"{stem}.svg"] = _compact(self._files[f"{stem}.svg"])
        width, height = (round(100 * inches) for inches in figure.get_size_inches())
        self._add("figure", stem=stem, caption=caption, name=name, width=width, height=height)

    def table(self, name: str, frame: pd.DataFrame, caption: str, *, folded: bool = False) -> None:
        """A table, saved as tables/NAME.csv and .tex. A long or `folded` one opens on a click.

        Columns named `x`, `x_low` and `x_high` are shown as an estimate with its interval.
        """
        stem = self._unique("tables/", name)
        self._files[f"{stem}.csv"] = tables.to_csv(frame).encode()
        self._files[f"{stem}.tex"] = tables.to_latex(frame).encode()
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
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("sfm_bench.report"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        html = environment.get_template("page.html").render(blocks=self._blocks, **self._head)
        index, manifest = self._out / "index.html", self._out / _MANIFEST
        try:
            listed = manifest.read_text(errors="replace").split() if manifest.exists() else []
            for stale in set(filter(_OURS.fullmatch, listed)) - set(self._files):
                (self._out / stale).unlink(missing_ok=True)
            manifest.write_text("".join(f"{name}\n" for name in sorted(self._files)))
            for name, content in self._files.items():
                (self._out / name).parent.mkdir(exist_ok=True)
                (self._out / name).write_bytes(content)
            index.write_text(html, encoding="utf-8")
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


def _compact(svg: bytes) -> bytes:
    """The same drawing in half the bytes: paths to a hundredth of a point, no names or indents."""
    svg = re.sub(
        rb'<path (id="\w+" )?d="[^"]*"',
        lambda path: b" ".join(re.sub(rb"(\.\d\d)\d+", rb"\1", path[0]).split()),
        svg,
    )
    return re.sub(rb">\n\s+<", b"><", re.sub(rb'<g id="[^"]*"', b"<g", svg))
