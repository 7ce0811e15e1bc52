"""Text and tables for pdflatex. They need the booktabs package and nothing else."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

from sfm_bench.report.page.fonts import ems

_MATHS = {
    "−": "-", "∞": r"\infty", "×": r"\times", "≤": r"\le", "≥": r"\ge", "√": r"\surd", "‖": r"\|",
    "†": r"\dagger", "‡": r"\ddagger", "±": r"\pm", "≈": r"\approx", "≠": r"\ne", "·": r"\cdot",
    "→": r"\to", "←": r"\gets", "∅": r"\emptyset", "∇": r"\nabla", "∂": r"\partial", "∈": r"\in",
    "ℓ": r"\ell", "′": "'", "°": r"^\circ", "ε": r"\varepsilon", "ϵ": r"\epsilon", "µ": r"\mu",
    "φ": r"\varphi", "ϕ": r"\phi", "ς": r"\varsigma", "λ": r"\lambda", "Λ": r"\Lambda", "ο": "o",
    "½": r"\frac12", "⁻": "^-", "⁺": "^+",
    **{letter: f"^{digit}" for digit, letter in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{letter: f"_{digit}" for digit, letter in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{c: "\\" + unicodedata.name(c).split()[-1].lower() for c in "αβγδζηθικμνξπρστυχψω"},
    **{c: "\\" + unicodedata.name(c).split()[-1].title() for c in "ΓΔΘΞΠΣΥΦΨΩ"},
}  # fmt: skip
_TEXT = {
    **{letter: f"${command}$" for letter, command in _MATHS.items()},
    **{c: f"\\{c}" for c in "&%#_{}"},
    "$": r"$\$$",  # the dollar of text mode is a Type 3 bitmap unless cm-super is installed
    **{c: f"{{{c}}}" for c in "[]*`"},  # else read as the arguments of \\, or as a ligature
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)),
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "–": "--", "—": "---",
    "“": "``", "”": "''", "‘": "`", "’": "'", "…": "...", "ß": r"\ss{}", "ø": r"\o{}",
    "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}",
}  # fmt: skip
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_MARKS, "`'^~=u.\"rHvc", strict=True))

# Lengths are in points.
_EM = 8.6  # of 8-point type, which is wider than 10-point type made small
_GAP = 7.0  # between columns
_NAME = 60.0  # the least in which a name still reads well
_MAX_LINES = 48  # of one tabular, which cannot break across columns or pages
_MAX_CELL = 400  # letters; a longer cell would not fit a page


@lru_cache(maxsize=65536)
def escape(text: str) -> str:
    """The same text in LaTeX. A letter that pdflatex cannot set is shown by its number."""
    return "".join(map(_letter, unicodedata.normalize("NFC", " ".join(text.split()))))


@lru_cache(maxsize=4096)
def _letter(letter: str) -> str:
    if letter in _TEXT or " " <= letter <= "~":
        return _TEXT.get(letter, letter)
    parts = unicodedata.normalize("NFD", letter)
    if parts[0].isascii() and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1]]}{{{parts[0]}}}"
    return f"(U+{ord(letter):04X})"


def tabular(rows: Sequence[Sequence[str]], alignment: str) -> str:
    """Rows of LaTeX, of which the first holds the headings."""
    head, *body = (" & ".join(row) + r" \\" for row in rows)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", head, r"\midrule", *body]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])


def fitted_table(
    rows: Sequence[Sequence[str]], alignment: str, keys: int, inches: float, grouped: bool = False
) -> str:
    """Rows of plain text as 8-point tabulars that are at most so wide.

    Long text is wrapped. Columns that do not fit go to a further tabular, which repeats the first
    `keys` columns, and so do rows that would not fit a page. If `grouped`, a first cell that
    repeats the one above is left blank.
    """
    room = 72 * inches
    rows = [[c if len(c) <= _MAX_CELL else c[:_MAX_CELL] + "…" for c in row] for row in rows]
    head, *body = rows
    keys = min(keys, len(head) - 1)
    wanted = [
        max([0, *map(_points, head[j].split()), *(_points(row[j]) for row in body)]) + _GAP
        for j in range(len(head))
    ]
    # A column of numbers keeps its width, and one of text can make do with less.
    least = [
        min(w, room / 2 if a == "r" else _NAME) for w, a in zip(wanted, alignment, strict=True)
    ]
    names = [j for j in range(keys) if alignment[j] == "l"]  # these share half of the room
    spare = max(room / 2 - sum(least[j] for j in range(keys) if j not in names), room / 3) + _GAP
    rest = room + _GAP - sum(width for j, width in enumerate(least) if j not in names)
    if rest >= _NAME * len(names):  # one piece with wrapped names is better than two
        spare = min(spare, rest)
    spare -= _GAP
    shares = _shared_out([0.0] * len(names), [wanted[j] for j in names], spare)
    for j, share in zip(names, shares, strict=True):
        least[j] = share
    least[keys:] = [min(width, room + _GAP - sum(least[:keys])) for width in least[keys:]]
    parts = []
    for columns in _column_groups(least, keys, room):
        widths = _shared_out([least[j] for j in columns], [wanted[j] for j in columns], room)
        layout = list(zip(columns, widths, strict=True))
        sides = "@{}" + "".join(alignment[j] for j in columns) + "@{}"
        top = [_cell(head[j], width - _GAP, alignment[j], "b") for j, width in layout]
        part, lines, above = [top], 0.0, None
        for row in body:
            heights = [_height(row[j], width - _GAP) for j, width in layout]
            if lines + max(heights) > _MAX_LINES and len(part) > 1:
                parts.append(tabular(part, sides))
                part, lines, above = [top], 0, None
            part.append([_cell(row[j], width - _GAP, alignment[j], "t") for j, width in layout])
            if grouped and keys > 1 and row[0] == above:
                part[-1][0], heights[0] = "", 1
            lines, above = lines + max(heights), row[0]
        parts.append(tabular(part, sides))
    return _small(parts)


def grouped_table(
    head: Sequence[str], groups: Mapping[str, Sequence[Sequence[str]]], inches: float
) -> str:
    """One 8-point tabular, with a title over each group of rows. The first column wraps to fit."""
    rows = [head, *(row for group in groups.values() for row in group)]
    taken = sum(max(map(_points, column)) + _GAP for column in list(zip(*rows, strict=True))[1:])
    sides, room = "@{}" + "l".ljust(len(head), "r") + "@{}", 72 * inches
    lines = [list(map(escape, head))]
    for title, group in groups.items():
        space = r"\addlinespace" * (len(lines) > 1)
        heading = _cell(title, room, "l", "t")
        lines.append([rf"{space}\multicolumn{{{len(head)}}}{{@{{}}l@{{}}}}{{\itshape {heading}}}"])
        lines += [
            [_cell(name[:_MAX_CELL], room - taken, "l", "t"), *map(escape, cells)]
            for name, *cells in group
        ]
    return _small([tabular(lines, sides)])


def _small(parts: Sequence[str]) -> str:
    start = rf"\begingroup\fontsize{{8}}{{9.5}}\selectfont\setlength{{\tabcolsep}}{{{_GAP / 2}pt}}%"
    pieces = "\\par\\medskip\n".join(f"\\noindent{part}" for part in parts)
    return f"{start}\n{pieces}\\endgroup\n"


def _column_groups(widths: list[float], keys: int, room: float) -> Iterator[list[int]]:
    group = list(range(keys))
    for j in range(keys, len(widths)):
        if len(group) > keys and sum(widths[i] for i in [*group, j]) > room + _GAP + 0.01:
            yield group
            group = list(range(keys))
        group.append(j)
    yield group


def _shared_out(least: list[float], wanted: list[float], room: float) -> list[float]:
    """Each column gets its least, and an equal share of what is spare, up to what it wants."""
    widths, spare = list(least), room + _GAP - sum(least)
    needy = sorted(range(len(least)), key=lambda j: wanted[j] - least[j])
    for served, j in enumerate(needy):
        widths[j] = min(wanted[j], least[j] + spare / (len(needy) - served))
        spare -= widths[j] - least[j]
    return widths


@lru_cache(maxsize=65536)
def _points(text: str) -> float:
    """An upper bound on a text's width in Computer Modern. Times is narrower."""
    return _EM * sum(map(_em, text))


def _em(letter: str) -> float:
    if letter.isascii() and _letter(letter).strip("{}") == letter:
        return ems(letter, "cmr10")
    code = _letter(letter)  # TeX's signs are not in cmr10, and are a little wider than DejaVu's
    return ems(code, "cmr10") if code.startswith("(U+") else 0.21 + ems(letter, "DejaVuSans")


def _height(text: str, width: float) -> float:
    """An upper bound on a cell's lines."""
    return 1 if _points(text) <= width + 0.01 else 1 + 1.6 * _points(text) / width


@lru_cache(maxsize=65536)
def _cell(text: str, width: float, side: str, anchor: str) -> str:
    if _points(text) <= width + 0.01:
        return escape(text)
    words = (
        escape(word) if _points(word) <= width else "".join(map(_breakable, word))
        for word in unicodedata.normalize("NFC", text).split()
    )
    ragged = r"\raggedleft" if side == "r" else r"\raggedright"
    return rf"\parbox[{anchor}]{{{width:.1f}pt}}{{{ragged}\strut {' '.join(words)}\strut}}"


def _breakable(letter: str) -> str:
    """A line may end after any letter of a long word, and best after punctuation."""
    code = _letter(letter)
    if code.startswith("(U+"):
        return r"\penalty99{}".join(code) + r"\allowbreak{}"
    return code + (r"\penalty99{}" if letter.isalnum() or letter in "([" else r"\allowbreak{}")
