"""One text, written both as a page and as Markdown for a code host."""

import re
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from sfm_bench.report import tables
from sfm_bench.report.page import Page


class Document:
    """What goes to `page` directly stays out of the Markdown. Names are file stems."""

    def __init__(self, out: Path, title: str, subtitle: str) -> None:
        self.page, self._out = Page(out, title, subtitle), out
        self._blocks = [f"# {_escaped(title)}", _escaped(subtitle)]
        self._animations: dict[str, bytes] = {}

    def section(self, title: str) -> None:
        self.page.section(title)
        self._blocks.append(f"## {_escaped(title)}")

    def paragraph(self, text: str) -> None:
        self.page.paragraph(text)
        self._blocks.append(_escaped(text))

    def notice(self, text: str) -> None:
        self.page.notices([text])
        self._blocks.append(f"> {_escaped(text)}")

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        self.page.figure(name, figure, caption)
        self._image(f"figures/{name}.svg", name, caption)

    def animation(self, name: str, gif: bytes, caption: str) -> None:
        self._animations[f"{name}.gif"] = gif
        self.page.paragraph(f"{name}.gif")  # `write` puts the image in its place
        self.page.paragraph(caption)
        self._image(f"{name}.gif", name, caption)

    def _image(self, path: str, name: str, caption: str) -> None:
        self._blocks += [f"![{name.replace('-', ' ')}]({path})", f"*{_escaped(caption)}*"]

    def table(self, name: str, frame: pd.DataFrame, caption: str) -> None:
        self.page.table(name, frame, caption)
        shown = tables.rounded(frame)
        rows = [map(tables.heading, shown), ["---"] * shown.shape[1], *shown.to_numpy()]
        lines = ["| " + " | ".join(map(_escaped, row)) + " |" for row in rows]
        self._blocks += ["\n".join(lines), f"*{_escaped(caption)}*"]

    def write(self) -> None:
        """index.html and README.md, with their files."""
        index = self.page.write()
        html = index.read_text(encoding="utf-8")
        for path, gif in self._animations.items():
            (self._out / path).write_bytes(gif)
            html = html.replace(f"<p>{path}</p>", f'<img src="{path}" alt="an animation">')
        index.write_text(html, encoding="utf-8")
        (self._out / "README.md").write_text("\n\n".join(self._blocks) + "\n", encoding="utf-8")


def _escaped(text: str) -> str:
    """An underscore inside a word is plain text in Markdown, and needs no escape."""
    return re.sub(r"([\\`*|<$]|\b_|_\b)", r"\\\1", text)
