"""A page's blocks as Markdown, for a code host that shows no HTML. Folded blocks are left out."""

import re
from collections.abc import Iterator, Sequence
from html import escape
from typing import Any

# What stands for each colour of a badge. page.css has a class of the same name.
MARKS = {"green": "🟩", "orange": "🟧", "red": "🟥", "yellow": "🟨", "grey": "⬜"}


def render(title: str, subtitle: str, blocks: Sequence[dict[str, Any]]) -> str:
    """The text of README.md, from the blocks that `document.Page` has gathered."""
    parts, in_folded_section = [f"# {_escaped(title)}", _escaped(subtitle)], False
    for block in blocks:
        if block["kind"] == "section":
            in_folded_section = block["folded"]
        if not in_folded_section and not block.get("folded"):
            parts += _paragraphs(block)
    return "\n\n".join(parts) + "\n"


def definitions(text: str) -> list[tuple[str, str]]:
    """Each heading of a glossary with the words under it, less their links and emphasis."""
    _, *parts = re.split(r"^## (.*)", re.sub(r"\[|\]\([^)]*\)|[*`]", "", text), flags=re.M)
    return list(zip(parts[::2], map(str.strip, parts[1::2]), strict=True))


def _paragraphs(block: dict[str, Any]) -> Iterator[str]:
    if "stem" in block:
        yield f'<a id="{_id(block["stem"])}"></a>'
    match block["kind"]:
        case "section":
            yield f"## {_escaped(block['text'])}"
        case "subsection":
            yield f"### {_escaped(block['text'])}"
        case "paragraph":
            yield _escaped(block["text"])
        case "notices":
            yield from (f"> {_escaped(text)}" for text in block["texts"])
        case "badges":
            yield "\n".join(
                f"- {MARKS[colour]} **{_escaped(badge)}:** {_escaped(text)}. ({_escaped(note)}) "
                + ", ".join(f'<a href="#{_id(stem)}">{escape(say)}</a>' for say, stem in links)
                for colour, badge, text, note, links in block["lines"]
            )
        case "figure" | "animation":
            path = block.get("path") or f"{block['stem']}.svg"
            yield f"![{block['name'].replace('-', ' ')}]({path})"
        case "table":
            rows = [block["headings"], ["---"] * len(block["headings"]), *block["rows"]]
            yield "\n".join("| " + " | ".join(map(_escaped, row)) + " |" for row in rows)
        case kind:
            raise ValueError(f"a {kind} block has no Markdown")
    if "caption" in block:
        yield f"*{_escaped(block['caption'])}*"


def _id(stem: str) -> str:
    """Links to it are in HTML too, since Sphinx would look for a heading of that name."""
    return stem.replace("/", "-")


def _escaped(text: str) -> str:
    """An underscore inside a word is plain text in Markdown, and needs no escape."""
    return re.sub(r"([\\`*|<$]|\b_|_\b)", r"\\\1", text)
