"""The user's kernel, and a weight for each of its rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import issparse

from sfm_bench.arrays import Floats
from sfm_bench.errors import suggest
from sfm_bench.names import places, real_names
from sfm_bench.readers.arrays.market import read_market
from sfm_bench.readers.arrays.matrices import CONTAINERS, read_arrays
from sfm_bench.readers.files import fault, format_of, warn, warn_unused
from sfm_bench.readers.formats import MARKET, PARQUET, XLSX
from sfm_bench.readers.tables.layout import plain_sheet
from sfm_bench.readers.tables.numerals import any_number, decimal_mark, read_points
from sfm_bench.readers.tables.sheet import Column, Row, Sheet, counts
from sfm_bench.readers.tables.sources import TableOptions, open_source

_FORMATS = (*CONTAINERS, MARKET, XLSX, PARQUET)
_WEIGHTS = ("weights", "w")


@dataclass(frozen=True)
class Kernel:
    """The variable `name` of a file, whose other `arrays` may hold weights."""

    path: str | Path
    name: str
    arrays: dict[str, Any]
    labels: Sequence[str]  # the file's names or numbers for the rows, if it has any
    options: TableOptions

    @property
    def ids(self) -> tuple[str, ...]:
        """The rows' names; empty if the rows are only numbered."""
        return () if counts(self.labels) else tuple(self.labels)

    @property
    def matrix(self) -> Any:
        """Square, dense or sparse, and in the precision that it was saved in."""
        return self.arrays[self.name]

    def own_weights(self, ask: bool = True) -> str | None:
        """The one variable that is named as weights are. If others might be, it asks."""
        others = {name: array for name, array in self.arrays.items() if name != self.name}
        usual = [name for name in _WEIGHTS if name in others]
        names = usual or [n for n in others if ask and _is_vector(others[n], self.matrix.shape[0])]
        if names != usual[:1]:
            keys = "".join(f"\n  problem.weights={name}" for name in [*names, 0])
            raise fault(self.path, None, f"does a variable hold weights? Add one of these:{keys}")
        return next(iter(usual), None)

    def weights(self, name: str) -> Floats:
        """From another variable of the file, or else from the file of that name."""
        if name in self.arrays:
            return _vector(self.path, self.arrays[name], self.matrix.shape[0])
        if self.name and not (Path(name).suffix or "/" in name or Path(name).exists()):
            cause = f"problem.weights={name} is no file and no variable"
            raise fault(self.path, None, f"{cause}: {suggest(name, self.arrays)}")
        options = TableOptions(self.options.encoding, decimal=self.options.decimal)
        return _weights_file(name, self.matrix.shape[0], self.labels, options)


def read_kernel(path: str | Path, variable: str | None, options: TableOptions) -> Kernel:
    """The named variable, or else the file's only square matrix. Its columns follow its rows."""
    arrays, rows, columns = _arrays(path, options, None)
    if "" in arrays:
        warn_unused(path, "a file with one matrix", {"variable": variable})
        variable = ""
    squares = [name for name, a in arrays.items() if a.ndim == 2 and len(set(a.shape)) == 1]
    large = [name for name in squares if arrays[name].shape[0] > 1]  # MATLAB's scalars are 1 by 1
    name = _one_of(path, arrays, variable, large or squares, "square matrix")
    if name not in squares:
        raise fault(path, None, f"a kernel is square, and this has the shape {arrays[name].shape}")
    if rows and columns:
        order = places(rows, columns, "the kernel's rows", "its columns", path)
        arrays[name] = arrays[name][:, order]
        rows = list(map(str, real_names(rows, [columns[place] for place in order])))
    return Kernel(path, name, arrays, rows or columns, options)


def _weights_file(path: str, n: int, labels: Sequence[str], options: TableOptions) -> Floats:
    """One row or one column of numbers, in the kernel's order if both files name their rows."""
    arrays, rows, columns = _arrays(path, options, labels)
    column = arrays.get("")
    if isinstance(column, np.ndarray) and column.shape == (n + 1, 1) and column[0, 0] == 0:
        cause = f"the kernel needs {n:,} weights, and this column has one more"
        raise fault(path, None, f"{cause}: if its first 0 is pandas' header, remove that line")
    fitting = [name for name, array in arrays.items() if _is_vector(array, n)]
    usual = [name for name in _WEIGHTS if name in arrays][:1]
    weights = _vector(path, arrays[_one_of(path, arrays, None, usual or fitting, "vector")], n)
    names = rows if len(rows) == n else columns
    if labels and len(names) == n > 1:
        return weights[places(labels, names, "the kernel's rows", "the weights", path)]
    return weights


def _one_of(
    path: str | Path, arrays: dict[str, Any], name: str | None, fitting: list[str], what: str
) -> str:
    if name is not None and name not in arrays:
        raise fault(path, None, f"no variable is problem.variable={name}: {suggest(name, arrays)}")
    if name is None and len(fitting) != 1 and len(arrays) > 1:
        held = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        fix = "choose with problem.variable" if what != "vector" else "name the right one weights"
        raise fault(path, None, f"the file must hold one {what}, and holds {held}: {fix}")
    return next(iter(fitting or arrays)) if name is None else name


def _is_vector(array: Any, n: int) -> bool:
    return array.shape in ((n,), (n, 1), (1, n))


def _vector(path: str | Path, array: Any, n: int) -> Floats:
    if not _is_vector(array, n):
        cause = f"the kernel needs {n:,} weights, in a row or a column"
        raise fault(path, None, f"{cause}, and these have the shape {array.shape}")
    values = np.ravel(array.toarray() if issparse(array) else array)
    if values.imag.any() or not np.isfinite(values).all():
        raise fault(path, None, "the weights must be real and finite")
    return values.real.astype(np.float64)


def _arrays(
    path: str | Path, options: TableOptions, labels: Sequence[str] | None
) -> tuple[dict[str, Any], Sequence[str], Sequence[str]]:
    """A file's arrays by name, and any names of a table's rows and of its columns.

    `labels` is None for a kernel. For weights it holds the kernel's names, which may be numbers.
    """
    kind = format_of(path, _FORMATS)
    if kind in (*CONTAINERS, MARKET) and labels is None:
        warn_unused(path, kind, vars(options) | ({"encoding": None} if kind == MARKET else {}))
    if kind == MARKET:
        return {"": read_market(path, options.encoding)[0]}, (), ()
    if kind in CONTAINERS:
        return read_arrays(path), (), ()
    source = open_source(path, options, _FORMATS)
    sheet = plain_sheet(source, partial(_is_header, labels or ()))
    sheet, rows = _without_row_names(sheet, labels or ())
    columns = [column.name for column in sheet.columns if sheet.header_line is not None]
    values = read_points(sheet, sheet.columns, decimal_mark(options.decimal), "correct it")
    return {"": values}, rows, columns


def _is_header(labels: Sequence[str], row: Row, below: Sequence[Row]) -> bool:
    """A header has words, whole numbers beside an empty corner, or the names of the rows."""
    cells, beside = row.cells, sorted(other.cells[0] for other in below)
    return (
        all(any_number(cell) is None or (cell.isdecimal() and not cells[0]) for cell in cells)
        or (len(cells) == 2 and beside == sorted(labels) != [])
        or (cells[0][:1].isalpha() and beside == sorted(cells[1:]) != [])
        or (len(below) == 1 < len(labels) and sorted(cells[-len(labels) :]) == sorted(labels))
        or (len(below) == len(cells) > 1 and counts(cells))  # as pandas numbers the columns
    )


def _without_row_names(sheet: Sheet, labels: Sequence[str]) -> tuple[Sheet, Sequence[str]]:
    """The columns of numbers, and the cells of a first or last column that names the rows."""
    first, *rest = columns = [c for c in sheet.columns if c.name or any(c.cells)]
    *others, last = columns  # Parquet has pandas' index last, and its header on line 0
    named = sorted(last.cells) in (sorted(c.name for c in others), sorted(labels))
    index = sheet.header_line == 0 and (named or last.name.startswith("__index_level_"))
    if rest and (index or (sheet.lines[1:] and _is_text(last) and not _is_text(first))):
        return replace(sheet, columns=others), last.cells
    header = [column.name for column in rest if sheet.header_line is not None]
    known = sorted(first.cells) in (sorted(header), sorted(labels))
    if not (rest and (_is_text(first) or known or not first.name)):
        return replace(sheet, columns=columns), ()
    words = None in map(any_number, first.cells)
    if not (words or first.name or labels or known or counts(first.cells)):
        cause = "the corner is empty, so the first row and column were read as names"
        warn(sheet.path, sheet.header_line, cause)
    return replace(sheet, columns=rest), first.cells


def _is_text(column: Column) -> bool:
    return all(cell and any_number(cell) is None for cell in column.cells)
