"""The user's table of points, some of them labelled with one of two classes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sfm_bench.arrays import Floats, Mask
from sfm_bench.errors import InputError
from sfm_bench.readers.classes import read_classes
from sfm_bench.readers.features import (
    default_features,
    named_features,
    row_ids,
    warn_of_class_columns,
)
from sfm_bench.readers.files import fault, shown
from sfm_bench.readers.numerals import any_number, decimal_mark, read_points
from sfm_bench.readers.sheet import Column, Sheet, read_sheet

_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|mean|average):?", re.IGNORECASE)
_EXCEL_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]|##+")


@dataclass(frozen=True)
class Table:
    """A row per point. `labels` is 1 in the set, 0 outside it and -1 where there is no label."""

    points: Floats
    labels: NDArray[np.int8]
    truth: Mask | None
    classes: tuple[str, str]
    features: tuple[str, ...]
    ids: tuple[str, ...]  # empty unless a column names the rows


def read_table(
    path: str | Path,
    *,
    features: Sequence[str] | None = None,
    label: str = "label",
    truth: str = "truth",
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Read delimited text with a header, by the rules of docs/file-formats.md.

    Class 0 is the smaller number, or the first name in the alphabet; but `in`, `inside` and `+`
    are always class 1. The truth column may be absent unless it is given another name.
    """
    for option, name in (("problem.label", label), ("problem.truth", truth)):
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"{option} must be a column's name, as text, not {name!r}")
    mark = decimal_mark(decimal)
    sheet = read_sheet(path, label, encoding, delimiter)
    label_column = sheet.require(label, "problem.label")
    if truth == "truth":
        found = sheet.find(truth)
        truth_column = found if found and any(found.cells) else None
    else:
        truth_column = sheet.require(truth, "problem.truth")
    taken = [column for column in (label_column, truth_column) if column]
    if features is None:
        columns = default_features(sheet, taken)
    else:
        columns = named_features(sheet, features, taken)
    _refuse_points_above_header(sheet, columns)
    _refuse_rows_that_are_no_points(sheet, label_column)
    points = read_points(sheet, columns, mark)
    labels, truths, classes = read_classes(sheet, label_column, truth_column)
    if features is None:
        warn_of_class_columns(sheet, columns, labels.tolist())
    ids = row_ids(sheet, [*taken, *columns])
    return Table(points, labels, truths, classes, tuple(column.name for column in columns), ids)


def _refuse_points_above_header(sheet: Sheet, columns: Sequence[Column]) -> None:
    """Sorting a sheet can move its header down, and the rows above it are then no title."""
    for line, cells, _ in sheet.titles:
        if all(
            column.position < len(cells) and any_number(cells[column.position]) is not None
            for column in columns
        ):
            cause = f"a row of data is above the header: move line {sheet.header_line} to the top"
            raise fault(sheet.path, line, cause)


def _refuse_rows_that_are_no_points(sheet: Sheet, label: Column) -> None:
    """A total or a commented-out row would pass for a point when its mark is in an id column."""
    first = sheet.columns[0].cells
    if not all(cell.startswith("#") for cell in first):
        for row, cell in enumerate(first):
            if cell.startswith("#") and not _EXCEL_ERROR.fullmatch(cell):
                raise sheet.fault(row, f"{shown(cell)} begins a comment: remove the row")
    for column in sheet.columns:
        rows = [row for row, cell in enumerate(column.cells) if _SUMMARY.fullmatch(cell)]
        if rows and not label.cells[rows[0]] and rows[0] >= len(first) - max(3, len(rows)):
            cell = shown(column.cells[rows[0]])
            raise sheet.fault(rows[0], f"{cell} marks a summary, not a point: remove the row")
