"""The rows of an .xlsx workbook or a Parquet file, as the text that a CSV file would hold."""

import io
import warnings
from contextlib import closing
from decimal import Decimal
from pathlib import Path
from typing import Any

from sfm_bench.errors import suggest
from sfm_bench.memory import require_memory
from sfm_bench.readers.files import check_unpacked, damaged, fault, open_zip, shown, warn
from sfm_bench.readers.tables.numerals import written
from sfm_bench.readers.tables.sheet import BYTES_PER_CELL, MAX_BYTES, MAX_LINES, Row


def workbook_rows(path: str | Path, data: bytes, name: str | None, mark: str | None) -> list[Row]:
    """The sheet of that name or number, or else the first. A formula gives its saved value."""
    import openpyxl

    rows, width = [], 0
    with damaged(path, "the workbook"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it does not keep
        open_zip(path, data, MAX_BYTES).close()
        with closing(openpyxl.load_workbook(io.BytesIO(data), True, data_only=True)) as book:
            sheet = _chosen(path, book.worksheets, name)
            sheet.reset_dimensions()  # some writers state them wrongly
            for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
                cells = [_text(value, mark) for value in values]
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
        first, *others = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        if filled := [
            shown(sheet.title) for sheet in others if next(sheet.values, None) is not None
        ]:
            cause = f"the sheet {shown(first.title)} was read, and not {' or '.join(filled)}"
            warn(path, None, f"{cause}; to choose, set problem.sheet")
        return first
    titled = {sheet.title: sheet for sheet in sheets}
    found = ({str(number): sheet for number, sheet in enumerate(sheets, 1)} | titled).get(name)
    if found is None:
        raise fault(path, None, f"no sheet is problem.sheet={name}: {suggest(name, titled)}")
    return found


def parquet_rows(path: str | Path, data: bytes, mark: str | None) -> list[Row]:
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


def _cells(chunk: Any, mark: str | None) -> list[str]:
    if not hasattr(chunk, "dictionary"):
        return [_text(value, mark) for value in chunk.to_pylist()]
    words = _cells(chunk.dictionary, mark)
    return ["" if i is None else words[i] for i in chunk.indices.to_pylist()]


def _text(value: Any, mark: str | None) -> str:
    if isinstance(value, float | Decimal):
        return written(float(value), mark or ".")
    return "" if value is None else str(value).strip()


def _check_size(path: str | Path, rows: int, cells: int) -> None:
    if rows > MAX_LINES:
        raise fault(path, None, f"the table has more than the limit of {MAX_LINES:,} lines")
    check_unpacked(path, 2 * cells, MAX_BYTES)  # as CSV, a cell is a digit and a comma at least
    require_memory(str(path), BYTES_PER_CELL * cells)
