"""Numbers as spreadsheets write them, with one decimal mark to a file."""

import contextlib
import math
import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from sfm_bench.arrays import Floats
from sfm_bench.checks import choice
from sfm_bench.readers.files import shown
from sfm_bench.readers.tables.sheet import Column, Sheet

INFINITY = re.compile(r"\+?(inf|infinity|∞)", re.IGNORECASE)
_MARKS = {".": ".", ",": ",", "point": ".", "comma": ","}
_NAMES = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}
_SPACERS = " '\u2019\u00a0\u2009\u202f"
_PATTERNS = {
    mark: re.compile(
        rf"[-+\u2212]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+\u2212]?\d+)?"
        rf"|[1-9]\d{{0,2}}(?P<group>[{other}{_SPACERS}])\d{{3}}(?:(?P=group)\d{{3}})*"
        rf"(?:[{mark}]\d*)?)",
        re.ASCII,
    )
    for mark, other in _OTHER.items()
}
_PLAIN = re.compile(r"[-+.0-9eE]*")
_TWO_READINGS = re.compile(r"[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)


def decimal_mark(option: str | None) -> str | None:
    """The mark that the user asked for, if any."""
    return None if option is None else _MARKS[choice("problem.decimal", option, _MARKS)]


def number(cell: str, mark: str) -> float | None:
    """The cell's value where `mark` is the decimal mark, or None if it has none."""
    match = _PATTERNS[mark].fullmatch(cell)
    if match is None:
        return None
    if match["group"]:
        cell = cell.replace(match["group"], "")
    return float(cell.replace(mark, ".").replace("\u2212", "-"))


def any_number(cell: str) -> float | None:
    """The cell's value under either mark, taking a lone point or comma as decimal."""
    first = "," if "," in cell else "."
    value = number(cell, first)
    return number(cell, _OTHER[first]) if value is None else value


def as_cell(value: object, mark: str) -> str:
    """A typed value as text in which a number has only that reading. None and NaN are empty."""
    if not isinstance(value, float | Decimal):
        return "" if value is None else str(value).strip()
    cell = "" if math.isnan(value) else repr(float(value)).replace(".", mark)
    return f"{cell}0" if _TWO_READINGS.fullmatch(cell) else cell


def read_points(sheet: Sheet, columns: Sequence[Column], mark: str | None, fix: str) -> Floats:
    """The columns as finite numbers. Without a `mark`, the cells must show which one they use."""
    guessed = mark is None
    if mark is None:
        mark, reason = _infer_mark(sheet, columns)
    else:
        reason = f"problem.decimal is {_NAMES[mark]}"
    if mark == "." and all(_PLAIN.fullmatch("".join(column.cells)) for column in columns):
        with contextlib.suppress(ValueError):  # the quick way, which names no cell
            points = np.array([column.cells for column in columns], np.float64).T.copy()
            if np.isfinite(points).all():
                return points
    points = np.empty((len(sheet.lines), len(columns)))
    for row in range(len(points)):
        for j, column in enumerate(columns):
            cell = column.cells[row]
            value = number(cell, mark)
            if value is None or math.isinf(value):
                raise sheet.fault(row, _not_a_number(column, cell, mark, reason, fix))
            if guessed and _OTHER[mark] in cell and _TWO_READINGS.fullmatch(cell):
                raise sheet.fault(row, _ambiguous(column, cell))
            points[row, j] = value
    return points


def _infer_mark(sheet: Sheet, columns: Sequence[Column]) -> tuple[str, str]:
    """The mark of the first cell that can be read in only one way, and where that is."""
    doubt = None
    for row, line in enumerate(sheet.lines):
        for column in columns:
            cell = column.cells[row]
            marks = [mark for mark in _OTHER if number(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0], f"line {line} has {shown(cell)}"
            if doubt is None and _TWO_READINGS.fullmatch(cell):
                doubt = sheet.fault(row, _ambiguous(column, cell))
    if doubt is not None and sheet.delimiter != ",":
        raise doubt
    return ".", "the delimiter is a comma"


def _ambiguous(column: Column, cell: str) -> str:
    fixes = (f"problem.decimal={_NAMES[mark]} for {number(cell, mark):g}" for mark in _NAMES)
    return f"{shown(cell)} in column {shown(column.name)} is ambiguous: set {', or '.join(fixes)}"


def _not_a_number(column: Column, cell: str, mark: str, reason: str, fix: str) -> str:
    where = f"column {shown(column.name)}"
    if number(cell, mark) is None and number(cell, _OTHER[mark]) is not None:
        return f"{shown(cell)} in {where} has no decimal {_NAMES[mark]}, though {reason}"
    cause = f"{shown(cell)} in {where} is not a finite number" if cell else f"{where} is empty"
    return f"{cause}: {fix}"
