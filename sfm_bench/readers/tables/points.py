"""The user's table of points, some of them labelled with one of two classes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.checks import choice
from sfm_bench.errors import InputError
from sfm_bench.readers.files import fault, note, shown
from sfm_bench.readers.tables.classes import check_classes, read_classes, rows_of_classes
from sfm_bench.readers.tables.features import check_features, feature_columns, row_ids
from sfm_bench.readers.tables.layout import labelled_sheet
from sfm_bench.readers.tables.numerals import any_number, decimal_mark, read_points
from sfm_bench.readers.tables.sheet import MISSING, SUMMARY, Column, Sheet, folded
from sfm_bench.readers.tables.sources import TableOptions, open_source

_FIX = "correct it, set problem.features, or drop rows with missing values by problem.missing=drop"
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
    rows: Ints  # each point's data row in the file, from 1


def read_table(
    path: str | Path,
    *,
    features: Sequence[str] | None = None,
    label: str = "label",
    truth: str = "truth",
    unlabelled: str | None = None,
    classes: Sequence[str] | None = None,
    missing: str = "error",
    **reading: Any,
) -> Table:
    """Read a table as docs/reference/file-formats.md says. `reading` holds `TableOptions`."""
    for option, name in (("problem.label", label), ("problem.truth", truth)):
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"{option} must be a column's name or number, not {name!r}")
    keys, missing = TableOptions(**reading), choice("problem.missing", missing, ("error", "drop"))
    source = open_source(path, keys)
    sheet = labelled_sheet(source, label)
    label_column = sheet.require(label, "problem.label")
    found = sheet.find(truth) if truth == "truth" else sheet.require(truth, "problem.truth")
    truth_column = found if found and (any(found.cells) or truth != "truth") else None
    taken = [column for column in (label_column, truth_column) if column]
    _refuse_rows_that_are_no_points(sheet, label_column)
    check_classes(sheet, label_column, classes, unlabelled)
    columns = feature_columns(sheet, features, taken)
    _refuse_points_above_header(sheet, columns)
    rows, left_out = list(range(len(sheet.lines))), []
    if classes is not None:
        rows = rows_of_classes(label_column, truth_column, classes, unlabelled)
        left_out.append(f"{len(sheet.lines) - len(rows):,} of other classes")
    if missing == "drop":
        whole = [row for row in rows if all(folded(c.cells[row]) not in MISSING for c in columns)]
        left_out.append(f"{len(rows) - len(whole):,} with missing values")
        rows = whole
    kept = sheet.only(rows) if left_out else sheet
    used = [kept.columns[column.position] for column in columns]
    label_column = kept.columns[label_column.position]
    truth_column = truth_column and kept.columns[truth_column.position]
    labels, truths, names = read_classes(kept, label_column, truth_column, classes, unlabelled)
    if features is None:
        check_features(kept, used, source.categories, labels.tolist())
    points = read_points(kept, used, decimal_mark(keys.decimal), _FIX)
    dropped = f" (left out: {', '.join(left_out)})" if left_out else ""
    note(path, f"{len(rows):,} rows{dropped}; {_roles(sheet, columns, taken)}")
    ids = row_ids(sheet, [*taken, *columns])
    ids = ids and tuple(ids[row] for row in rows)
    return Table(points, labels, truths, names, tuple(c.name for c in used), ids, np.add(rows, 1))


def _roles(sheet: Sheet, features: Sequence[Column], taken: Sequence[Column]) -> str:
    """Which columns were used for what, and which were not."""
    used = {column.position for column in (*features, *taken)}
    unused = [c for c in sheet.columns if c.position not in used and (c.name or any(c.cells))]
    roles = {"features": features, "labels": taken[:1], "truth": taken[1:], "left out": unused}
    return "; ".join(
        f"{role}: {', '.join(map(sheet.called, found[:30]))}{', ...' * (len(found) > 30)}"
        for role, found in roles.items()
        if found
    )


def _refuse_points_above_header(sheet: Sheet, columns: Sequence[Column]) -> None:
    """Sorting a sheet can move its header down, and the rows above it are then no title."""
    for line, cells, *_ in sheet.titles:
        if all(cells[c.position :] and any_number(cells[c.position]) is not None for c in columns):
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
        rows = [row for row, cell in enumerate(column.cells) if SUMMARY.fullmatch(cell)]
        if rows and not label.cells[rows[0]] and rows[0] >= len(first) - max(3, len(rows)):
            cell = shown(column.cells[rows[0]])
            raise sheet.fault(rows[0], f"{cell} marks a summary, not a point: remove the row")
