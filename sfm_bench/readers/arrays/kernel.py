"""The user's kernel, and a weight for each of its rows."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import issparse

from sfm_bench.arrays import Floats
from sfm_bench.errors import suggest
from sfm_bench.readers.arrays.market import read_market
from sfm_bench.readers.arrays.matrices import CONTAINERS, MAX_BYTES, arrays_in
from sfm_bench.readers.files import decode, fault, format_of, read_bytes, warn, warn_unused
from sfm_bench.readers.formats import MARKET, PARQUET, XLSX
from sfm_bench.readers.tables.layout import counts, plain_sheet
from sfm_bench.readers.tables.numerals import any_number, decimal_mark, read_points
from sfm_bench.readers.tables.sheet import Column, Row, Sheet
from sfm_bench.readers.tables.sources import Reading, open_source

_FORMATS = (*CONTAINERS, MARKET, XLSX, PARQUET)
_WEIGHTS = ("weights", "w")


@dataclass(frozen=True)
class Kernel:
    """The variable `name` of a file, whose other `arrays` may hold weights."""

    path: str | Path
    name: str
    arrays: dict[str, Any]
    ids: tuple[str, ...]  # empty unless the file names the rows
    reading: Reading

    @property
    def matrix(self) -> Any:
        """Square, dense or sparse, and in the precision that it was saved in."""
        return self.arrays[self.name]

    def own_weights(self) -> str | None:
        """The variable that is named as weights are. Any other that might be gives a warning."""
        others = [name for name in self.arrays if name != self.name]
        for name in (name for name in _WEIGHTS if name in others):
            return name
        for name in others:
            if _is_vector(self.arrays[name], self.matrix.shape[0]):
                fix = f"if it holds weights, set problem.weights={name}"
                warn(self.path, None, f"the variable {name} was not used; {fix}")
        return None

    def weights(self, name: str) -> Floats:
        """From another variable of the file, or else from the file of that name."""
        if name in self.arrays:
            return _vector(self.path, self.arrays[name], self.matrix.shape[0])
        if self.name and not (Path(name).suffix or "/" in name or Path(name).exists()):
            cause = f"problem.weights={name} is no file and no variable"
            raise fault(self.path, None, f"{cause}: {suggest(name, self.arrays)}")
        reading = Reading(self.reading.encoding, decimal=self.reading.decimal)
        return _weights_file(name, self.matrix.shape[0], self.ids, reading)


def read_kernel(path: str | Path, variable: str | None, reading: Reading) -> Kernel:
    """The named variable, or else the file's only square matrix."""
    arrays, ids = _arrays(path, reading, square=True)
    if "" in arrays:
        warn_unused(path, "a file with one matrix", {"variable": variable})
        variable = ""
    squares = [name for name, a in arrays.items() if a.ndim == 2 and len(set(a.shape)) == 1]
    large = [name for name in squares if arrays[name].shape[0] > 1]  # MATLAB's scalars are 1 by 1
    name = _one_of(path, arrays, variable, large or squares, "square matrix")
    if name not in squares:
        cause = f"a kernel is a square matrix, and this has the shape {arrays[name].shape}"
        raise fault(path, None, cause)
    return Kernel(path, name, arrays, ids, reading)


def _weights_file(path: str, n: int, ids: tuple[str, ...], reading: Reading) -> Floats:
    arrays, names = _arrays(path, reading, square=False)
    if ids and names and names != ids:
        raise fault(path, None, "the rows' names are not the kernel's, in the kernel's order")
    column = arrays.get("")
    if isinstance(column, np.ndarray) and column.shape == (n + 1, 1) and column[0, 0] == 0:
        cause = f"the kernel needs {n:,} weights, and this column has one more"
        raise fault(path, None, f"{cause}: if its first 0 is pandas' header, remove that line")
    fitting = [name for name, array in arrays.items() if _is_vector(array, n)]
    usual = [name for name in _WEIGHTS if name in arrays][:1]
    return _vector(path, arrays[_one_of(path, arrays, None, usual or fitting, "vector")], n)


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
    path: str | Path, reading: Reading, square: bool
) -> tuple[dict[str, Any], tuple[str, ...]]:
    """A file's arrays by name, and the names of the rows if it has them."""
    kind = format_of(path, _FORMATS)
    if kind in (*CONTAINERS, MARKET):
        unused = vars(replace(reading, encoding=None) if kind == MARKET else reading)
        warn_unused(path, kind, unused if square else {})
        _, data = read_bytes(path, MAX_BYTES, _FORMATS)
        if kind == MARKET:
            return {"": read_market(path, decode(path, data, reading.encoding))[0]}, ()
        return arrays_in(path, kind, data), ()
    source = open_source(path, reading, _FORMATS)
    sheet = plain_sheet(source, reading.header, lambda row, below: _is_header(row, len(below)))
    sheet, ids = _without_row_names(sheet, square)
    return {"": read_points(sheet, sheet.columns, decimal_mark(reading.decimal), "correct it")}, ids


def _is_header(row: Row, below: int) -> bool:
    """Names, whole numbers beside an empty corner, or pandas' 0, 1, 2, ... above as many rows."""
    if all(
        any_number(cell) is None or (cell.isdecimal() and not row.cells[0]) for cell in row.cells
    ):
        return True
    return below == len(row.cells) > 1 and counts(row.cells)


def _without_row_names(sheet: Sheet, square: bool) -> tuple[Sheet, tuple[str, ...]]:
    first, *rest = columns = [
        column for column in sheet.columns if column.name or any(column.cells)
    ]
    words = all(any_number(cell) is None for cell in first.cells)
    if rest and (words or not first.name or _repeats_the_header(sheet, first, rest)):
        columns, names = rest, tuple(first.cells)
        if not (words or first.name or counts(names)):
            cause = "the corner is empty, so the first row and column were read as names"
            warn(sheet.path, sheet.header_line, cause)
    else:
        names = tuple(column.name for column in columns if square and sheet.header_line is not None)
    return replace(sheet, columns=columns), () if counts(names) else names


def _repeats_the_header(sheet: Sheet, first: Column, rest: list[Column]) -> bool:
    return sheet.header_line is not None and [column.name for column in rest] == first.cells
