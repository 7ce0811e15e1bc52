"""Turning a table's rows into columns, and refusing rows whose cells may have shifted."""

import re
from statistics import mode

from sfm_bench.memory import require_memory
from sfm_bench.readers.files import fault, warn
from sfm_bench.readers.tables.numerals import any_number
from sfm_bench.readers.tables.sheet import Column, Row, Sheet, counts
from sfm_bench.readers.tables.sources import Source

_ALIKE = "fill every cell (NA if unknown); a graph needs a row for each edge, and no line of counts"


def sheet_of(source: Source, delimiter: str, rows: list[Row], header: Row | None) -> Sheet:
    """Rows above `header`, which is one of `rows`, are titles."""
    start = 0 if header is None else rows.index(header)
    titles, body = rows[:start], rows[start + (header is not None) :]
    if header is None:
        last = max(i for row in body for i, cell in enumerate(row.cells, 1) if cell)
        names = [str(i + 1) for i in range(min(last, mode(len(row.cells) for row in body)))]
    elif not body:
        raise fault(source.path, header.line, "there are no rows below the header")
    else:
        names = [re.sub(r"^#\s*(?=\w)", "", header.cells[0]), *header.cells[1:]]  # numpy.savetxt
        if delimiter == " " and names[0] == "#" and len(names) > len(body[0].cells):
            del names[0]
        if not source.headed and _has_row_names(source, header, len(names), body):
            names.insert(0, "")
    _check_rows(source, names, body, delimiter, header is not None)
    require_memory(str(source.path), 8 * len(names) * len(body))
    columns = [
        Column(i, name, [row.cells[i] if i < len(row.cells) else "" for row in body])
        for i, name in enumerate(names)
    ]
    lines = [row.line for row in body]
    commented = header is not None and header.text.startswith(("#", "%"))
    return Sheet(source.path, delimiter, header and header.line, columns, lines, titles, commented)


def _has_row_names(source: Source, header: Row, width: int, body: list[Row]) -> bool:
    """Whether the rows begin with names that the header skips, as R's write.table has it."""
    names = [row.cells[0] for row in body]
    named = max(i for i, name in enumerate(header.cells[-width:], 1) if name)
    longer = all(len(row.cells) == width + 1 for row in body) and any(r.cells[named] for r in body)
    if not longer or len(set(names)) < len(names):
        return False
    quotes = [row.text.count('"') if row.text.startswith('"') else 0 for row in body]
    from_r = min(quotes) > 0 and max(quotes) < 2 * (width + 1)  # it quotes names, and no numbers
    if source.header or from_r or (names[0] == "1" and counts(names)):
        return True
    cause = "the header is one cell short: name every column, or if each row begins with its name"
    raise fault(source.path, header.line, f"{cause}, as from R, set problem.header=true")


def _check_rows(
    source: Source, names: list[str], body: list[Row], delimiter: str, headed: bool
) -> None:
    """Refuse rows whose cells may have moved to another column, or into another row."""
    path, width = source.path, len(names)
    named = max(i for i, name in enumerate(names, 1) if name)
    norm = "the header has" if headed else "most have"
    # A comma too many may be a decimal comma, so it is harmless only if every row has it.
    widest = max(width, min(len(row.cells) for row in body))
    for line, cells, enclosed, _ in body:
        if enclosed >= named - 1:
            cause = "a quoted cell runs on into the next rows: close or remove its quote"
            raise fault(path, line, cause)
        if any(cells[width:]) or (delimiter == "," and len(cells) > widest):
            fix = f"name every column, and put quotes round a cell that holds {delimiter!r}"
            fix = fix if headed else _ALIKE
            raise fault(path, line, f"the row has {len(cells)} cells and {norm} {width}: {fix}")
        if headed and cells == names and not "".join(names).isdecimal():
            raise fault(path, line, "the header is repeated here: remove this line")
    if short := [row for row in body if len(row.cells) < named]:
        cause = f"the row has {len(short[0].cells)} cells and {norm} {named}"
        if not headed or source.headed or (delimiter == " " and source.delimiters != " "):
            raise fault(path, short[0].line, f"{cause}: {_ALIKE}")
        for size in {len(row.cells) for row in short}:  # a last cell may be a later column's
            later = {cell for row in body for cell in row.cells[size:] if cell}
            varied = sum(any_number(cell) is not None for cell in later) > 2
            for line, cells, *_ in (row for row in short if len(row.cells) == size):
                if cells[-1] in later or (varied and any_number(cells[-1]) is not None):
                    fix = f"to show which is missing, write a {delimiter!r} for each empty cell too"
                    raise fault(path, line, f"the row has {size} cells and {norm} {named}: {fix}")
        warn(path, short[0].line, f"{cause}; such rows ({len(short):,}) were read as ending empty")
