"""A table as text: rounded for the page and LaTeX, exact for CSV."""

import math
import re
from typing import Any

import pandas as pd

_LATEX = str.maketrans(
    {
        **{c: f"\\{c}" for c in "&%$#_{}"},
        **{c: f"{{{c}}}" for c in "[]*"},  # after \\ these would be read as its arguments
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "–": "--",
        "−": "$-$",
        "∞": r"$\infty$",
        "×": r"$\times$",
        "≤": r"$\le$",
        "≥": r"$\ge$",
        "√": r"$\surd$",
        "‖": r"$\|$",
        "²": "$^2$",
        "₀": "$_0$",
        "μ": r"$\mu$",
        "ε": r"$\varepsilon$",
        "σ": r"$\sigma$",
    }
)
_PRECISE = {"value", "optimum"}  # columns whose first three digits say too little


def number(value: float, digits: int = 3) -> str:
    """A number for reading: at least `digits` significant figures, ∞, or a dash for NaN."""
    if math.isnan(value):
        return "–"
    size = abs(value)
    if math.isinf(size):
        text = "∞"
    elif 10**digits - 0.5 <= size < 1e7:
        text = f"{size:,.0f}"
    else:
        text = re.sub(r"e\+?(-?)0*", r"e\1", f"{size:.{digits}g}")
    return f"−{text}" if value < 0 else text


def interval(estimate: float, low: float, high: float) -> str:
    """An estimate, followed by its interval in brackets if it has one."""
    if math.isnan(low) or math.isinf(estimate):
        return number(estimate)
    return f"{number(estimate)} [{number(low)}, {number(high)}]"


def rounded(frame: pd.DataFrame) -> pd.DataFrame:
    """Every cell as text. The columns `x`, `x_low` and `x_high` become one."""
    shown = {}
    for name in frame:
        ends = [f"{name}_low", f"{name}_high"]
        stem = re.sub("_(low|high)$", "", name)
        if set(ends) <= set(frame):
            shown[name] = [interval(*row) for row in frame[[name, *ends]].to_numpy(float)]
        elif stem == name or not {stem, f"{stem}_low", f"{stem}_high"} <= set(frame):
            digits = 8 if name.split("_")[-1] in _PRECISE else 3
            shown[name] = [_cell(value, digits) for value in frame[name]]
    return pd.DataFrame(shown, dtype=object)


def _cell(value: Any, digits: int) -> str:
    if pd.isna(value):
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    return number(value, digits) if isinstance(value, float) else str(value)


def heading(name: str) -> str:
    """A column's name as a reader sees it."""
    return name.removesuffix("_label").replace("_", " ")


def is_numeric(column: pd.Series) -> bool:
    """Whether a column is aligned on the right."""
    return bool(column.dtype.kind in "iuf")


def to_csv(frame: pd.DataFrame) -> str:
    """Full precision. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(value: Any) -> Any:
        risky = isinstance(value, str) and re.match(r"[\t\r]|\s*[-=+@]", value)
        return f"'{value}" if risky and not re.fullmatch(r"[-+]\d+(\.\d+)?", value) else value

    texts = {name: frame[name].map(inert) for name in frame if not is_numeric(frame[name])}
    return str(
        frame.assign(**texts).rename(columns=inert).to_csv(index=False, lineterminator="\r\n")
    )


def to_latex(frame: pd.DataFrame) -> str:
    """A `tabular` with the rules of the booktabs package."""

    def line(cells: Any) -> str:
        return " & ".join(" ".join(cell.split()).translate(_LATEX) for cell in cells) + r" \\"

    shown = rounded(frame)
    alignment = "".join("r" if is_numeric(frame[name]) else "l" for name in shown)
    lines = [
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        line(map(heading, shown)),
        r"\midrule",
        *map(line, shown.to_numpy()),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"
