"""Finding a table's delimiter and its header, if it has one, and so its columns."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from statistics import mode

from sfm_bench.errors import InputError, suggest
from sfm_bench.readers.files import fault, shown
from sfm_bench.readers.tables.columns import sheet_of
from sfm_bench.readers.tables.numerals import any_number
from sfm_bench.readers.tables.sheet import MISSING, Row, Sheet, counts, folded
from sfm_bench.readers.tables.sources import Source

_HEADER_WITHIN = 100
_USUAL_NAMES = {"label", "labels", "class", "target", "truth"}
_COMMENT = re.compile(r"\s*[#%]+(\s|$)")


def labelled_sheet(source: Source, label: str) -> Sheet:
    """A table in which `label` is a column's name, or its number from 1."""
    if source.headed or label.isdecimal():
        return plain_sheet(source, partial(_heads_a_table, source))
    delimiter, row = _naming(source, _starts(source), label)
    rows = list(source.rows(delimiter))
    words, numbers = over_numbers(row, rows[rows.index(row) + 1 :])
    if numbers and not (source.header or words or folded(label) in _USUAL_NAMES):
        place = next(i for i, c in enumerate(row.cells, 1) if folded(c).endswith(folded(label)))
        cause = f"{shown(label)} stands among numbers: if this row is data, set problem.label"
        raise fault(source.path, row.line, f"{cause}={place}, and if not, problem.header=true")
    return sheet_of(source, delimiter, rows, row)


def plain_sheet(
    source: Source,
    judge: Callable[[Row, Sequence[Row]], bool],
    titles: Callable[[Sequence[Row]], int] = lambda rows: 0,
) -> Sheet:
    """Below the comments and `titles`, `judge` says whether a row is the header of the rest."""
    delimiter = _likeliest(source, _starts(source))
    rows = list(source.rows(delimiter))
    if source.headed:
        return sheet_of(source, delimiter, rows, rows[0])
    data = [row for row in rows if not _COMMENT.match(row.text)]
    width = mode(len(row.cells) for row in data[:_HEADER_WITHIN] or rows)
    start = next((i for i, row in enumerate(data) if not _is_title(row, width)), None)
    if start is None:
        raise fault(source.path, None, "there are no rows of data")
    if source.header is False:
        return sheet_of(source, delimiter, data[start:], None)
    first, *below = data = data[start + titles(data[start:]) :]
    comment = _comment_as_header(rows, first, delimiter)
    if (source.header and not comment) or judge(first, below):
        return sheet_of(source, delimiter, data, first)
    return sheet_of(source, delimiter, [comment, *data] if comment else data, comment)


def _comment_as_header(rows: list[Row], first: Row, delimiter: str) -> Row | None:
    """The comment just above the data, if it has a word for each column, as numpy.savetxt's has."""
    if first is rows[0]:
        return None
    row = rows[rows.index(first) - 1]
    names = _names(row, delimiter)
    fits = _COMMENT.match(row.text) and len(names) == len(first.cells) > 1
    return row._replace(cells=names) if fits and all(map(_is_word, names)) else None


def _names(row: Row, delimiter: str) -> list[str]:
    first = re.sub(r"^[#%]\s*", "", row.cells[0])
    return [first, *row.cells[1:]] if first or delimiter != " " else row.cells[1:]


def _is_title(row: Row, width: int) -> bool:
    if row.text.startswith(("#", "%")) and len(row.cells) != width:
        return True
    if len(row.cells) < width - 1 and all(map(_is_word, row.cells)):
        return True
    return width > 1 and _is_word(row.cells[0]) and not any(row.cells[1:])


def _starts(source: Source) -> dict[str, list[Row]]:
    """The first rows under each delimiter that gives some."""
    starts: dict[str, list[Row]] = {}
    failures = []
    for delimiter in source.delimiters:
        try:
            for row in islice(source.rows(delimiter), _HEADER_WITHIN):
                starts.setdefault(delimiter, []).append(row)
        except InputError as error:  # under the wrong delimiter, a wide row is one oversize cell
            failures.append(error)
    if not starts:
        raise failures[0] if failures else fault(source.path, None, "the file is blank")
    return starts


def _likeliest(source: Source, starts: dict[str, list[Row]]) -> str:
    """The delimiter that splits most rows alike, and then the one that gives most numbers."""

    def rank(delimiter: str) -> tuple[bool, float, float, int]:
        rows = [row.cells for row in starts[delimiter] if not _COMMENT.match(row.text)] or [[""]]
        width = mode(map(len, rows))
        cells = [cell for row in rows if len(row) == width for cell in row]
        alike, filled = len(cells) / width / len(rows), [cell for cell in cells if cell] or [""]
        numeric = sum(any_number(cell) is not None for cell in filled) / len(filled)
        numeric *= numeric >= 0.5
        if delimiter == " " and any(cell != cell.strip(",;|") for cell in cells):
            numeric = -1.0  # the spaces only pad another delimiter
        return width > 1, round(numeric, 1), alike, " ,|;\t".find(delimiter)

    def has_decimal_commas(delimiter: str) -> bool:
        """Whether it splits the rows as evenly as commas do, and leaves 2,5 as a whole cell."""
        rows = [row for row in starts[delimiter] if not _COMMENT.match(row.text)]
        cells = [cell for row in rows for cell in row.cells if re.search(r"\d,|,\d", cell)]
        even = rank(delimiter)[0] and rank(delimiter)[2] >= rank(",")[2]
        return even and {c[-1] != "," and any_number(c) is not None for c in cells} == {True}

    best = max(starts, key=rank)
    if best == ",":
        best = max(filter(has_decimal_commas, starts.keys() - {","}), key=rank, default=best)
    if "\t" in starts and rank("\t")[0] and (rank("\t")[2], best == " ") > (rank(best)[2], False):
        return "\t"  # which keeps empty cells, and spaces and commas within a cell
    return best


def _naming(source: Source, starts: dict[str, list[Row]], label: str) -> tuple[str, Row]:
    """The fullest of the first rows that has a cell `label`, and the delimiter that gives it."""
    likeliest, found = _likeliest(source, starts), list[tuple[int, int, str, Row]]()
    for delimiter, rows in starts.items():
        width, spaced = mode(len(row.cells) for row in rows), delimiter == " " != source.delimiters
        for row in rows:
            names = _names(row, delimiter)
            prose = spaced and (likeliest != " " or len(names) > width)
            if folded(label) in map(folded, [*names, row.cells[0]]) and not prose:
                found.append((sum(map(bool, names)), -row.line, delimiter, row))
    if found and source.header is not False:
        return max(found, key=lambda candidate: candidate[:2])[2:]
    if any(re.match(r"p\s+max\s", row.text) for row in starts[likeliest]):
        raise fault(source.path, None, "this is a DIMACS network: use problem=dimacs")
    width = mode(len(row.cells) for row in starts[likeliest])
    row = next(row for row in starts[likeliest] if len(row.cells) >= width - (row.text[:1] != "#"))
    fix = f"set problem.label to the number of the column of labels, from 1 to {width}"
    if width == 1:
        fix = f"there is only one column, so set problem.{'delimiter' if source.lines else 'sheet'}"
    elif all(map(_is_word, names := [name for name in _names(row, likeliest) if name])):
        fix = f"set problem.label to the column of labels; {suggest(label, names)}"
    raise fault(source.path, row.line, f"no column is named {shown(label)}: {fix}")


def _heads_a_table(source: Source, row: Row, below: Sequence[Row]) -> bool:
    words, numbers = over_numbers(row, below)
    if counts(row.cells[1:]) and not row.cells[0]:  # pandas, with its index
        return True
    if any(folded(cell) in _USUAL_NAMES and not _recurs(cell, row, below) for cell in row.cells):
        return True
    if counts(row.cells) or (numbers and not all(_recurs(word, row, below) for word in words)):
        cause = "this row may be a header or data: set problem.header=true or problem.header=false"
        raise fault(source.path, row.line, cause)
    return not numbers and (bool(words) or all(map(_is_word, row.cells)))


def over_numbers(row: Row, below: Sequence[Row]) -> tuple[list[str], list[str]]:
    """The row's words, and its numbers, that stand above columns of numbers."""
    sample, words, numbers = below[:_HEADER_WITHIN], [], []
    shift = int(bool(sample) and all(len(other.cells) == len(row.cells) + 1 for other in sample))
    for j, top in enumerate(row.cells, shift):
        cells = [cell for other in sample for cell in other.cells[j : j + 1]]
        if 2 * sum(map(_is_word, cells)) < sum(folded(cell) not in MISSING for cell in cells):
            words += [top] * _is_word(top)
            numbers += [top] * (any_number(top) is not None)
    return words, numbers


def _recurs(word: str, row: Row, below: Sequence[Row]) -> bool:
    """Whether a cell of the row is found again in its column."""
    at = row.cells.index(word)
    return any(other.cells[at : at + 1] == [word] for other in below)


def _is_word(cell: str) -> bool:
    return any_number(cell) is None and folded(cell) not in MISSING
