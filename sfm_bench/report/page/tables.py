"""A table as text: rounded for the page and LaTeX, exact for CSV."""

import math
import re
from itertools import takewhile
from typing import Any

import pandas as pd

NO_TARGET = "no target met"  # in place of a score
_PRECISE = {"value", "optimum"}  # columns whose first three digits say too little
# The columns that name a row.
_KEYS = {"rank", "problem", "problem_label", "quantity", "solver", "solver_label", "against"}
_KEYS |= {"target", "cost_class"}
_FORMULA = re.compile(r"[\t\r]|\s*[-=+@]")
_NUMBER = re.compile(r"[-+]\d+(\.\d+)?(e[-+]?\d+)?")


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
        mantissa, _, power = f"{size:.{digits}g}".partition("e")
        text = f"{mantissa}e{int(power)}" if power else mantissa
    return f"−{text}" if value < 0 else text


def finite_number(value: float) -> str:
    """`number`, with a dash for ∞ too."""
    return number(value if math.isfinite(value) else math.nan)


def ratio_text(ratio: float) -> str:
    """Such as 1.04×, 2.3× and 1,200×. Only the best itself is 1×."""
    decimals = 0 if ratio == 1 or ratio >= 9.95 else 1 if ratio >= 1.995 else 2
    return (f"{ratio:,.{decimals}f}" if 0.1 <= ratio < 1e5 else number(ratio, 2)) + "×"


def score_text(score: float) -> str:
    """Two decimals, which never round a score down to nothing."""
    return "<0.01" if 0 < score < 0.005 else f"{score:.2f}"


def tie_notes(table: pd.DataFrame) -> list[str]:
    """For the column `rank_note`: such as "2 (tie)" where rows of one class share a rank."""
    tied = table.duplicated(table.columns.intersection(["rank", "cost_class"]), keep=False)
    return [
        f"{rank:.0f} (tie)" if shared and not math.isnan(rank) else ""
        for rank, shared in zip(table["rank"], tied, strict=True)
    ]


def interval(estimate: float, low: float, high: float) -> str:
    """An estimate, followed by its interval in brackets if it has one."""
    if math.isnan(low) or math.isinf(estimate):
        return number(estimate)
    if low == -math.inf and high == math.inf:  # the data allow any value at all
        return "not determined"
    return f"{number(estimate)} [{number(low)}, {number(high)}]"


def rounded(frame: pd.DataFrame) -> pd.DataFrame:
    """Every cell as text. The columns `x`, `x_low` and `x_high` become one.

    A column `x_note` is not shown, but takes the place of `x` in the rows where it has a text.
    """
    notes = {name: frame[f"{name}_note"] for name in frame if f"{name}_note" in frame}
    frame = frame.drop(columns=[f"{name}_note" for name in notes])
    shown, names = {}, set(frame.columns)
    for name, column in frame.items():
        ends = [f"{name}_low", f"{name}_high"]
        stem = re.sub("_(low|high)$", "", name)
        if set(ends) <= names:
            parts = (frame[part].to_numpy(float).tolist() for part in (name, *ends))
            shown[name] = list(map(interval, *parts))
        elif stem == name or not {stem, f"{stem}_low", f"{stem}_high"} <= names:
            digits = 8 if name.split("_")[-1] in _PRECISE else 3
            shown[name] = [_cell(value, digits) for value in column.tolist()]
    for name, column in notes.items():
        shown[name] = [note or text for note, text in zip(column, shown[name], strict=True)]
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


def to_csv(frame: pd.DataFrame, digits: int | None = None) -> str:
    """At full precision, or with fractions cut to `digits`.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """

    def inert(value: Any) -> Any:
        risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
        return f"'{value}" if risky else value

    def brief(value: float) -> str:
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e16 else f"{value:.{digits}g}"

    safe = frame.rename(columns=inert)
    for place, (_, column) in enumerate(frame.items()):
        if not is_numeric(column) and any(inert(text) is not text for text in column.unique()):
            safe.isetitem(place, column.map(inert))
    return str(
        safe.to_csv(index=False, lineterminator="\r\n", float_format=brief if digits else None)
    )


def to_latex(frame: pd.DataFrame, inches: float) -> str:
    """A `tabular` with the rules of the booktabs package, made to fit `inches`."""
    from sfm_bench.report.page import latex  # it loads matplotlib, which `number` must not

    shown = rounded(frame)
    rows = [list(map(heading, shown)), *shown.to_numpy().tolist()]
    alignment = "".join("r" if is_numeric(frame[name]) else "l" for name in shown)
    keys = list(takewhile(_KEYS.__contains__, shown))
    grouped = len(keys) > 1 and keys[0] in ("problem", "problem_label", "cost_class")
    return latex.fitted_table(rows, alignment, max(1, len(keys)), inches, grouped)
