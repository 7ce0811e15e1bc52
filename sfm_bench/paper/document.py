"""One text, written both as a page and as Markdown for a code host."""

import html
import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from sfm_bench.report.page import tables
from sfm_bench.report.page.document import Page

# A class for the page and a mark for Markdown. The words are always there too.
_COLOURS = {
    "holds": ("holds", "🟩"),
    "holds in part": ("part", "🟧"),
    "does not hold": ("fails", "🟥"),
    "undecided": ("undecided", "🟨"),
    "uninformative": ("idle", "⬜"),
}
_STYLE = """<style>
.badge { display: inline-block; min-width: 8.2em; padding: 0 6px; border-radius: 3px;
  font-size: 13px; font-weight: 600; text-align: center; white-space: nowrap; }
.badge.holds { color: #0b5234; background: #cdeedd; }
.badge.part { color: #6e3500; background: #fddcb8; }
.badge.fails { color: #861b14; background: #fad4d1; }
.badge.undecided { color: #5c4a00; background: #fbf0b4; }
.badge.idle { color: #424a53; background: #e4e7eb; }
.claims { margin: 12px 0; padding: 0; list-style: none; }
.claims li { display: flex; gap: 10px; align-items: baseline; padding: 3px 0; }
.claims .badge { flex: none; }
.claims small { color: #56606b; }
</style>
"""


class Document:
    """What goes to `page` directly stays out of the Markdown. Names are file stems."""

    def __init__(self, out: Path, title: str, subtitle: str) -> None:
        self.page, self._out = Page(out, title, subtitle), out
        self._blocks = [f"# {_escaped(title)}", _escaped(subtitle)]
        self._animations: dict[str, bytes] = {}
        self._markup: dict[str, str] = {}  # by the paragraph that stands in its place

    def section(self, title: str) -> None:
        self.page.section(title)
        self._blocks.append(f"## {_escaped(title)}")

    def paragraph(self, text: str) -> None:
        self.page.paragraph(text)
        self._blocks.append(_escaped(text))

    def notice(self, text: str) -> None:
        self.page.notices([text])
        self._blocks.append(f"> {_escaped(text)}")

    def subsection(self, title: str) -> None:
        self.page.subsection(title)
        self._blocks.append(f"### {_escaped(title)}")

    def verdicts(self, lines: Sequence[tuple[str, str, str]]) -> None:
        """A coloured line for each verdict, claim and note."""
        items = "".join(
            f"<li>{_badge(verdict)}<span>{html.escape(claim)}. "
            f"<small>({html.escape(note)})</small></span></li>\n"
            for verdict, claim, note in lines
        )
        self._add_markup(f'<ul class="claims">\n{items}</ul>')
        self._blocks.append(
            "\n".join(
                f"- {_COLOURS[verdict][1]} **{verdict}:** {_escaped(claim)}. ({_escaped(note)})"
                for verdict, claim, note in lines
            )
        )

    def _add_markup(self, markup: str) -> None:
        name = f"markup-{len(self._markup)}"
        self._markup[f"<p>{name}</p>"] = markup
        self.page.paragraph(name)

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        self.page.figure(name, figure, caption)
        self._image(f"figures/{name}.svg", name, caption)

    def animation(self, name: str, gif: bytes, caption: str) -> None:
        self._animations[f"{name}.gif"] = gif
        self._add_markup(f'<img src="{name}.gif" alt="an animation">')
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
        text = index.read_text(encoding="utf-8").replace("</head>", f"{_STYLE}</head>", 1)
        cells = {f"<td>{verdict}</td>": f"<td>{_badge(verdict)}</td>" for verdict in _COLOURS}
        for plain, markup in (self._markup | cells).items():
            text = text.replace(plain, markup)
        for path, gif in self._animations.items():
            (self._out / path).write_bytes(gif)
        index.write_text(text, encoding="utf-8")
        (self._out / "README.md").write_text("\n\n".join(self._blocks) + "\n", encoding="utf-8")


def _badge(verdict: str) -> str:
    return f'<span class="badge {_COLOURS[verdict][0]}">{verdict}</span>'


def _escaped(text: str) -> str:
    """An underscore inside a word is plain text in Markdown, and needs no escape."""
    return re.sub(r"([\\`*|<$]|\b_|_\b)", r"\\\1", text)
