"""A table as named columns of text cells, each cell with its line number."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from sfm_bench.errors import InputError, suggest
from sfm_bench.readers.files import fault, shown

MAX_BYTES = 2**29
MAX_LINES = 2_000_000
BYTES_PER_CELL = 120
MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "?"}
SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|mean|average):?", re.IGNORECASE)


class Row(NamedTuple):
    """Trimmed cells, their first line, and the most delimiters in a cell that spans lines."""

    line: int
    cells: list[str]
    enclosed: int = -1
    text: str = ""  # that first line, as it is written


@dataclass(frozen=True)
class Column:
    """The cells under one name of the header. Without a header, the name is its number from 1."""

    position: int
    name: str
    cells: Sequence[str]


@dataclass(frozen=True)
class Sheet:
    """A file's columns, the line of each of their rows, and the rows above the header."""

    path: str | Path
    delimiter: str
    header_line: int | None
    columns: list[Column]
    lines: list[int]
    titles: list[Row]
    commented: bool  # the header is a comment, so its words may be no names at all

    def find(self, name: str) -> Column | None:
        """The column of this name, or of this name but for case and spaces, or of this number."""
        found = [column for column in self.columns if column.name == name] or [
            column for column in self.columns if folded(column.name) == folded(name)
        ]
        if len(found) > 1:
            cause = f"{len(found)} columns are named {shown(name)}: rename all but one"
            raise fault(self.path, self.header_line, cause)
        return next(iter(found or (c for c in self.columns if str(c.position + 1) == name)), None)

    def require(self, name: str, option: str) -> Column:
        """The column that `option` names."""
        column = self.find(name)
        if column is None:
            hint = suggest(name, (other.name for other in self.columns if other.name))
            if name.isdecimal() or self.header_line is None:
                hint = f"the columns are numbered from 1 to {len(self.columns)}"
            raise fault(self.path, self.header_line, f"no column is {option}={name}: {hint}")
        return column

    def key(self, column: Column) -> str:
        """What names the column in a key, and needs no quotes: its name, or else its number."""
        plain = re.fullmatch(r"(?!none$|null$)[a-z_]\w*|[1-9]\d*|0", column.name, re.I | re.ASCII)
        unique = plain and sum(other.name == column.name for other in self.columns) == 1
        return column.name if unique else str(column.position + 1)

    def called(self, column: Column) -> str:
        """The column's name for a note, or else its number."""
        named = self.header_line is not None and column.name and column.name.isprintable()
        return f"{column.name:.40}" if named else f"column {column.position + 1}"

    def fault(self, row: int, cause: str) -> InputError:
        """The error for one row of data, counted from 0."""
        return fault(self.path, self.lines[row], cause)

    def only(self, rows: Sequence[int]) -> "Sheet":
        """The sheet with only these rows of data, counted from 0."""
        columns = [replace(c, cells=[c.cells[row] for row in rows]) for c in self.columns]
        return replace(self, columns=columns, lines=[self.lines[row] for row in rows])


def counts(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    numbers = list(map(str, range(len(cells) + 1)))
    return bool(cells) and list(cells) in (numbers[:-1], numbers[1:])


def words_of(name: str) -> str:
    """A column's name as plain words: `fromNode` and `FROM_NODE` are both `from node`."""
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])|[-_.:]", " ", name))


def folded(text: str) -> str:
    """Text without its differences of case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
