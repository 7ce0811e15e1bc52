"""Finding a table's delimiter and its header, if it has one, and so its columns."""

import re
from collections.abc import Callable, Sequence
from itertools import islice
from statistics import mode

from sfm_bench.errors import InputError, suggest
from sfm_bench.readers.files import fault, shown, warn
from sfm_bench.readers.tables.columns import sheet_of
from sfm_bench.readers.tables.numerals import any_number
from sfm_bench.readers.tables.sheet import MISSING, Row, Sheet, folded
from sfm_bench.readers.tables.sources import Source

Judge = Callable[[Row, Sequence[Row]], bool]  # whether a row is the header of those below it

_HEADER_WITHIN = 100
_USUAL_NAMES = {"label", "labels", "class", "target", "truth"}
_COMMENT = re.compile(r"\s*[#%]+(\s|$)")
_SAY_WHICH = "set problem.header to true or false"


def labelled_sheet(source: Source, label: str, header: bool | None) -> Sheet:
    """A table in which `label` is a column's name, or its number from 1."""
    if source.headed:
        return plain_sheet(source, header, _is_text)
    starts = _starts(source)
    found = None if header is False else _naming(source, starts, label)
    if found is None and not label.isdecimal():
        raise _no_such_name(source, starts, label, header)
    if found is not None:
        delimiter, row = found
        rows = list(source.rows(delimiter))
        below = [other for other in rows if other.line > row.line]
        words, numbers = over_numbers(row, below)
        if header or words or not numbers:
            return sheet_of(source, delimiter, rows, row)
        place = next(i for i, c in enumerate(row.cells) if folded(label) in _spellings(c))
        if not label.isdecimal() and _recurs(row.cells[place], row, below):
            raise fault(
                source.path,
                row.line,
                f"{shown(label)} is a value in a row of data, and no column's name: give the "
                f"column's number, as in problem.label={place + 1}",
            )
        beyond = label.isdecimal() and row == rows[0] and int(label) > len(row.cells)
        if not label.isdecimal() or beyond or _numbers_the_columns(row, below, label):
            if folded(label) not in _USUAL_NAMES:
                _warn_of_numbers(source, row)
            return sheet_of(source, delimiter, rows, row)
    return plain_sheet(source, header, lambda row, below: _heads_a_table(source, row, below, label))


def plain_sheet(source: Source, header: bool | None, judge: Judge) -> Sheet:
    """A table with no known name. Below comments and titles, `judge` is asked about one row."""
    delimiter = _likeliest(source, _starts(source))
    rows = list(source.rows(delimiter))
    if source.headed:
        return sheet_of(source, delimiter, rows, rows[0])
    data = [row for row in rows if not _COMMENT.match(row.text)]
    width = mode(len(row.cells) for row in data[:_HEADER_WITHIN] or rows)
    start = next((i for i, row in enumerate(data) if not _is_title(row, width)), None)
    if start is None:
        raise fault(source.path, None, "there are no rows of data")
    first, *below = data = data[start:]
    if header is False:
        return sheet_of(source, delimiter, data, None)
    comment = _comment_as_header(rows, first, delimiter)
    if (header and not comment) or judge(first, below):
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
        if delimiter == " " and any(
            c.startswith(tuple(",;|")) or c.endswith(tuple(",;|")) for c in cells
        ):
            numeric = -1.0  # the spaces only pad another delimiter
        return width > 1, round(numeric, 1), alike, " ,|;\t".find(delimiter)

    def has_decimal_commas(delimiter: str) -> bool:
        """Whether it splits the rows as evenly as commas do, and leaves 2,5 as a whole cell."""
        rows = [row for row in starts[delimiter] if not _COMMENT.match(row.text)]
        cells = [cell for row in rows for cell in row.cells if re.search(r"\d,|,\d", cell)]
        even = rank(delimiter)[0] and rank(delimiter)[2] >= rank(",")[2]
        return even and bool(cells) and all(any_number(cell) is not None for cell in cells)

    best = max(starts, key=rank)
    if best == ",":
        best = max(filter(has_decimal_commas, starts.keys() - {","}), key=rank, default=best)
    if best == " " and "\t" in starts and rank("\t")[0] and rank("\t")[2] >= rank(" ")[2]:
        return "\t"  # which keeps empty cells, and spaces within a cell
    return best


def _naming(source: Source, starts: dict[str, list[Row]], label: str) -> tuple[str, Row] | None:
    """The fullest of the first rows that has a cell `label`, and the delimiter that gives it."""
    candidates: list[tuple[int, int, str, Row]] = []
    for delimiter, rows in starts.items():
        guessed = delimiter == " " and len(source.delimiters) > 1
        if guessed and (candidates or _likeliest(source, starts) != " "):
            continue
        width = mode(len(row.cells) for row in rows)
        for row in rows:
            names = [cell for cell in row.cells if cell]
            fits = not guessed or len(_names(row, delimiter)) <= width
            if fits and folded(label) in (*map(folded, names), *_spellings(names[0])):
                candidates.append((len(names), -row.line, delimiter, row))
    return max(candidates, key=lambda found: found[:2])[2:] if candidates else None


def _spellings(cell: str) -> tuple[str, str]:
    return folded(cell), folded(cell).lstrip("# ")


def _no_such_name(
    source: Source, starts: dict[str, list[Row]], label: str, header: bool | None
) -> InputError:
    delimiter = _likeliest(source, starts)
    rows = starts[delimiter]
    if any(re.match(r"p\s+max\s", row.text) for row in rows):
        return fault(source.path, None, "this is a DIMACS network: use problem=dimacs")
    width = mode(len(row.cells) for row in rows)
    full = [row for row in rows if len(row.cells) >= width - (row.text[:1] != "#")]
    row = max(full, key=lambda row: sum(map(_is_word, _names(row, delimiter)[:width])))
    names = list(filter(None, _names(row, delimiter)))
    if width == 1:
        fix = f"there is only one column, so set problem.{'delimiter' if source.lines else 'sheet'}"
    elif header is not False and over_numbers(row, rows[rows.index(row) + 1 :])[0]:
        fix = f"set problem.label to the column of labels; {suggest(label, names)}"
    else:
        fix = (
            f"the table needs a header such as x,y,label, or else set problem.label to the "
            f"number of the column of labels, from 1 to {width}"
        )
    return fault(source.path, row.line, f"no column is named {shown(label)}: {fix}")


def _heads_a_table(source: Source, row: Row, below: Sequence[Row], label: str) -> bool:
    words, numbers = over_numbers(row, below)
    if counts(row.cells[1:]) and not row.cells[0]:  # pandas, with its index
        return True
    if _numbers_the_columns(row, below, label):
        _warn_of_numbers(source, row)
        return True
    if any(folded(cell) in _USUAL_NAMES and not _recurs(cell, row, below) for cell in row.cells):
        return True
    if words and numbers and not all(_recurs(word, row, below) for word in words):
        cause = f"this row mixes {shown(words[0])} with numbers, so it may be a header or data"
        raise fault(source.path, row.line, f"{cause}: {_SAY_WHICH}")
    return not numbers and (bool(words) or _is_text(row, below))


def _numbers_the_columns(row: Row, below: Sequence[Row], label: str) -> bool:
    """Whether the row is pandas' header 0, 1, 2, ..., and no labelled row of integers."""
    if not counts(row.cells[not row.cells[0] :]):
        return False
    at = slice(int(label) - 1, int(label))
    whole = all(cell.isdecimal() for other in below for cell in other.cells if cell)
    return not (whole and row.cells[at] and row.cells[at] in (other.cells[at] for other in below))


def counts(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    numbers = list(map(str, range(len(cells) + 1)))
    return bool(cells) and list(cells) in (numbers[:-1], numbers[1:])


def _is_text(row: Row, below: Sequence[Row]) -> bool:
    return all(map(_is_word, row.cells))


def _warn_of_numbers(source: Source, row: Row) -> None:
    cause = "this row was read as the header, though it holds numbers"
    warn(source.path, row.line, f"{cause}; to be sure, {_SAY_WHICH}")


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
