"""Splitting delimited text into named columns of cells, each cell with its line number."""

import csv
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from sfm_bench.errors import InputError, suggest
from sfm_bench.memory import require_memory
from sfm_bench.readers.files import fault, read_text, shown, warn

MAX_BYTES = 2**29
MAX_LINES = 2_000_000

_HEADER_WITHIN = 100
_BYTES_PER_CELL = 120
_DELIMITERS = ",;\t|"
_DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")


class Row(NamedTuple):
    """Trimmed cells, their first line, and the most delimiters in a cell that spans lines."""

    line: int
    cells: list[str]
    enclosed: int


@dataclass(frozen=True)
class Column:
    """The cells under one name of the header."""

    position: int
    name: str
    cells: Sequence[str]


@dataclass(frozen=True)
class Sheet:
    """A file's columns, the line of each of their rows, and the rows above the header."""

    path: str | Path
    delimiter: str
    header_line: int
    columns: list[Column]
    lines: list[int]
    titles: list[Row]

    def find(self, name: str) -> Column | None:
        """The column spelt exactly so, or else the one that differs only in case and spaces."""
        found = [column for column in self.columns if column.name == name] or [
            column for column in self.columns if folded(column.name) == folded(name)
        ]
        if len(found) > 1:
            cause = f"{len(found)} columns are named {shown(name)}: rename all but one"
            raise fault(self.path, self.header_line, cause)
        return found[0] if found else None

    def require(self, name: str, option: str) -> Column:
        """The column that `option` names."""
        column = self.find(name)
        if column is None:
            hint = suggest(name, (other.name for other in self.columns if other.name))
            raise fault(self.path, self.header_line, f"no column is {option}={name}: {hint}")
        return column

    def fault(self, row: int, cause: str) -> InputError:
        """The error for one row of data, counted from 0."""
        return fault(self.path, self.lines[row], cause)


def folded(text: str) -> str:
    """Text without its differences of case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def read_sheet(path: str | Path, label: str, encoding: str | None, delimiter: str | None) -> Sheet:
    """Read a table whose header is the row that names the column `label`."""
    if delimiter is not None:
        delimiter = _checked_delimiter(delimiter)
    text = _INVISIBLE.sub("", read_text(path, encoding, MAX_BYTES))
    if text.count("\n") > MAX_LINES:
        raise fault(path, None, f"the table has more than the limit of {MAX_LINES:,} lines")
    cells = sum(map(text.count, f"\n{delimiter or _DELIMITERS}"))
    require_memory(str(path), _BYTES_PER_CELL * cells + 3 * len(text))
    lines = text.split("\n")
    if declared := _SEP_LINE.fullmatch(lines[0]):
        delimiter, lines[0] = delimiter or declared[1], ""
    delimiter, header = _find_header(path, lines, label, delimiter or _DELIMITERS)
    rows = list(_rows(path, lines, delimiter))
    body = [row for row in rows if row.line > header.line]
    if not body:
        raise fault(path, header.line, "there are no rows below the header")
    names = [re.sub(r"^#\s*(?=\w)", "", header.cells[0]), *header.cells[1:]]  # numpy.savetxt
    if _has_row_names(len(names), body):
        names.insert(0, "")
    _check_rows(path, names, body, delimiter)
    require_memory(str(path), 8 * len(names) * len(body))
    columns = [
        Column(i, name, [row.cells[i] if i < len(row.cells) else "" for row in body])
        for i, name in enumerate(names)
    ]
    titles = [row for row in rows if row.line < header.line]
    return Sheet(path, delimiter, header.line, columns, [row.line for row in body], titles)


def _checked_delimiter(given: str) -> str:
    delimiter = _DELIMITER_NAMES.get(str(given), str(given))
    if len(delimiter) != 1 or delimiter.isalnum() or delimiter in '"\r\n.+-':
        raise InputError(
            f"problem.delimiter cannot be {given!r}: "
            "give comma, semicolon, tab, space or one punctuation mark"
        )
    return delimiter


def _rows(path: str | Path, lines: list[str], delimiter: str) -> Iterator[Row]:
    """The rows that are not blank."""
    reader = csv.reader((f"{text}\n" for text in lines), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            if any(cells):
                spanning = (cell.count(delimiter) for cell in raw if "\n" in cell)
                yield Row(line, cells, max(spanning, default=-1))
            line = reader.line_num + 1
    except csv.Error as error:
        raise fault(path, line, f"{error}: is a quote left open?") from None


def _find_header(
    path: str | Path, lines: list[str], label: str, delimiters: str
) -> tuple[str, Row]:
    """The fullest of the first rows that has a cell `label`, and the delimiter that gives it."""
    candidates: list[tuple[str, Row]] = []
    failures = []
    for delimiter in delimiters:
        try:
            for row in islice(_rows(path, lines, delimiter), _HEADER_WITHIN):
                candidates.append((delimiter, row))
        except InputError as error:  # under the wrong delimiter, a wide row is one oversize cell
            failures.append(error)
    if not candidates:
        raise failures[0] if failures else fault(path, None, "the file is blank")
    wanted = folded(label)

    def rank(candidate: tuple[str, Row]) -> tuple[bool, int, int]:
        line, cells, _ = candidate[1]
        names = [folded(cell) for cell in cells if cell]
        if names and wanted in (*names, names[0].lstrip("# ")):
            return True, len(names), -line
        return False, sum(name[:1].isalpha() for name in names) * (len(names) > 1), -line

    best = max(candidates, key=rank)
    named, words, _ = rank(best)
    if named:
        return best
    line, cells, _ = best[1]
    if words > 1:
        fix = f"set problem.label to the column of labels; {suggest(label, filter(None, cells))}"
    else:
        fix = (
            "the table needs a header such as x,y,label; if it has one, "
            "set problem.label or problem.delimiter"
        )
    raise fault(path, line, f"no column is named {shown(label)}: {fix}")


def _has_row_names(width: int, body: list[Row]) -> bool:
    """Whether the rows begin with numbers that the header skips, as R's write.table has it."""
    return any(row.cells[-1] for row in body) and all(
        len(row.cells) == width + 1 and row.cells[0] == str(number)
        for number, row in enumerate(body, 1)
    )


def _check_rows(path: str | Path, names: list[str], body: list[Row], delimiter: str) -> None:
    """Refuse rows whose cells may have moved to another column, or into another row."""
    width = len(names)
    named = max(i for i, name in enumerate(names, 1) if name)
    # A comma too many may be a decimal comma, so it is harmless only if every row has it.
    widest = max(width, min(len(row.cells) for row in body))
    for line, cells, enclosed in body:
        if enclosed >= named - 1:
            cause = "a quoted cell runs on into the next rows: close or remove its quote"
            raise fault(path, line, cause)
        if any(cells[width:]) or (delimiter == "," and len(cells) > widest):
            raise fault(
                path,
                line,
                f"the row has {len(cells)} cells and the header has {width}: name every column, "
                f"and put quotes round a cell that holds {delimiter!r}",
            )
        if cells == names:
            raise fault(path, line, "the header is repeated here: remove this line")
    if short := [row for row in body if len(row.cells) < named]:
        warn(
            path,
            short[0].line,
            f"the row has {len(short[0].cells)} cells and the header has {named}; the cells "
            f"missing at the end were read as empty (short rows: {len(short):,})",
        )
