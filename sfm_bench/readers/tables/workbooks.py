"""The rows of an .xlsx workbook or a Parquet file, as the text that a CSV file would hold."""

import io
import warnings
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from sfm_bench.errors import suggest
from sfm_bench.memory import require_memory
from sfm_bench.readers.files import check_unpacked, damaged, fault, open_zip, shown
from sfm_bench.readers.tables.numerals import as_cell
from sfm_bench.readers.tables.sheet import BYTES_PER_CELL, MAX_BYTES, MAX_LINES, Row


def workbook_rows(path: str | Path, data: bytes, name: str | None, mark: str) -> list[Row]:
    """The sheet of that name or number, or else the only table. Formulas give saved values."""
    import openpyxl

    rows, width = [], 0
    with damaged(path, "the workbook"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it does not keep
        open_zip(path, data, MAX_BYTES).close()
        with closing(openpyxl.load_workbook(io.BytesIO(data), True, data_only=True)) as book:
            sheet = _chosen(path, book.worksheets, name)
            sheet.reset_dimensions()  # some writers state them wrongly
            for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
                cells = [as_cell(value, mark) for value in values]
                while cells and not cells[-1]:
                    cells.pop()
                if cells:
                    rows.append(Row(line, cells))
                width = max(width, len(cells))
                if line % 100 == 1:
                    _check_size(path, line - 1, len(rows) * width)
    _check_size(path, len(rows), len(rows) * width)
    return [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows]


def _chosen(path: str | Path, sheets: list[Any], name: str | None) -> Any:
    if name is None:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        tables = [sheet for sheet in visible if _has_two_columns(sheet)] or visible[:1]
        if tables[1:]:
            keys = (f"problem.sheet={sheets.index(t) + 1} for {shown(t.title)}" for t in tables)
            raise fault(path, None, f"the workbook has several tables: add {', or '.join(keys)}")
        return tables[0]
    titled = {sheet.title: sheet for sheet in sheets}
    found = ({str(number): sheet for number, sheet in enumerate(sheets, 1)} | titled).get(name)
    if found is None:
        raise fault(path, None, f"no sheet is problem.sheet={name}: {suggest(name, titled)}")
    return found


def _has_two_columns(sheet: Any) -> bool:
    sheet.reset_dimensions()
    return any(len(row) - row.count(None) > 1 for row in islice(sheet.values, 100))


def parquet_rows(path: str | Path, data: bytes, mark: str) -> list[Row]:
    """The columns' names, which count as line 0, and then the rows."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    with damaged(path, "the Parquet file"):
        facts = pq.read_metadata(pa.BufferReader(data))
        groups = [facts.row_group(i) for i in range(facts.num_row_groups)]
        height, schema = sum(group.num_rows for group in groups), facts.schema.to_arrow_schema()
        _check_size(path, height, height * facts.num_columns)
        check_unpacked(path, sum(group.total_byte_size for group in groups), MAX_BYTES)
        # Text is kept as a dictionary, since one long value may be repeated in every row.
        flat = [f.name for f in schema if not (f.type.num_fields or "binary" in str(f.type))]
        table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=flat).read(flat)
        columns = [
            [cell for chunk in table[name].chunks for cell in _cells(chunk, mark)]
            if name in flat
            else ["(list or bytes)"] * height
            for name in schema.names
        ]
        body = [Row(line, list(cells)) for line, cells in enumerate(zip(*columns, strict=True), 1)]
    return [Row(0, [name.strip() for name in schema.names]), *body]


def _cells(chunk: Any, mark: str) -> list[str]:
    if not hasattr(chunk, "dictionary"):
        return [as_cell(value, mark) for value in chunk.to_pylist()]
    words = _cells(chunk.dictionary, mark)
    return ["" if i is None else words[i] for i in chunk.indices.to_pylist()]


def _check_size(path: str | Path, rows: int, cells: int) -> None:
    if rows > MAX_LINES:
        raise fault(path, None, f"the table has more than the limit of {MAX_LINES:,} lines")
    check_unpacked(path, 2 * cells, MAX_BYTES)  # as CSV, a cell is a digit and a comma at least
    require_memory(str(path), BYTES_PER_CELL * cells)
