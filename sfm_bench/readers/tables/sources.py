"""Where a table's rows come from: delimited text, ARFF, a workbook or a Parquet file."""

import csv
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from sfm_bench.checks import flag
from sfm_bench.errors import InputError
from sfm_bench.memory import require_memory
from sfm_bench.readers.files import decode, fault, read_bytes, warn_unused
from sfm_bench.readers.formats import ARFF, PARQUET, XLSX
from sfm_bench.readers.tables.numerals import decimal_mark
from sfm_bench.readers.tables.sheet import BYTES_PER_CELL, MAX_BYTES, MAX_LINES, Row
from sfm_bench.readers.tables.workbooks import parquet_rows, workbook_rows

TABLES = (XLSX, PARQUET, ARFF)

_DELIMITERS = ",;\t|"
_DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
_ARFF_QUOTED = re.compile(r"""(?<![^,\s])(['"])((?:\\.|(?!\1)[^\\])*+)\1|%.*""")
_ARFF_NAME = re.compile(r'@attribute\s+("(?:[^"]|"")*"|[^\s{]+)\s*(\{.*)?', re.IGNORECASE)


@dataclass(frozen=True)
class TableOptions:
    """The user's keys that say how a table is written. None leaves that to the file."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Source:
    """A table's text `lines`, still to be split at a delimiter, or rows already `split`."""

    path: str | Path
    delimiters: str
    lines: list[str] = field(default_factory=list)
    split: list[Row] = field(default_factory=list)
    header: bool | None = None  # the user's key
    headed: bool = False  # the format names the columns, and they are the first row
    categories: Collection[int] = ()  # columns, from 0, declared to hold three or more categories

    def rows(self, delimiter: str) -> Iterator[Row]:
        """The rows that are not blank. A space stands for any run of spaces and tabs."""
        yield from self.split
        spaced = (text.replace("\t", " ").strip() for text in self.lines)
        lines = (f"{text}\n" for text in (spaced if delimiter == " " else self.lines))
        reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
        try:
            for raw in reader:
                cells = [cell.strip() for cell in raw]
                if any(cells):
                    spanning = (cell.count(delimiter) for cell in raw if "\n" in cell)
                    yield Row(line, cells, max(spanning, default=-1), self.lines[line - 1])
                line = reader.line_num + 1
        except csv.Error as error:
            raise fault(self.path, line, f"{error}: is a quote left open?") from None


def open_source(
    path: str | Path, reading: TableOptions, formats: Collection[str] = TABLES
) -> Source:
    """Open a table that is plain text, or in one of `formats`."""
    delimiter, mark = _checked_delimiter(reading.delimiter), decimal_mark(reading.decimal) or "."
    header = None if reading.header is None else flag("problem.header", reading.header)
    kind, data = read_bytes(path, MAX_BYTES, formats)
    unused = {
        XLSX: ("encoding", "delimiter"),
        PARQUET: ("encoding", "delimiter", "header", "sheet"),
        ARFF: ("delimiter", "header", "sheet"),
    }.get(kind or "", ("sheet",))
    warn_unused(path, kind or "plain text", {key: getattr(reading, key) for key in unused})
    if kind == XLSX:
        return Source(path, "\t", [], workbook_rows(path, data, reading.sheet, mark), header)
    if kind == PARQUET:
        return Source(path, "\t", split=parquet_rows(path, data, mark), headed=True)
    text = _INVISIBLE.sub("", decode(path, data, reading.encoding))
    if text.count("\n") > MAX_LINES:
        raise fault(path, None, f"the table has more than the limit of {MAX_LINES:,} lines")
    cells = text.count("\n") + max(map(text.count, delimiter or f"{_DELIMITERS} "))
    require_memory(str(path), BYTES_PER_CELL * cells + 3 * len(text))
    lines = text.split("\n")
    if kind == ARFF:
        return _arff(path, lines)
    if declared := _SEP_LINE.fullmatch(lines[0]):
        delimiter, lines[0] = delimiter or declared[1], ""
    return Source(path, delimiter or f"{_DELIMITERS} ", lines, header=header)


def _checked_delimiter(given: str | None) -> str | None:
    delimiter = _DELIMITER_NAMES.get(str(given), str(given))
    if given is not None and not re.fullmatch(r'[^\w"\r\n.+-]|_', delimiter):
        fix = "give comma, semicolon, tab, space or one punctuation mark"
        raise InputError(f"problem.delimiter cannot be {given!r}: {fix}")
    return given and delimiter


def _arff(path: str | Path, lines: list[str]) -> Source:
    """An ARFF file, rewritten as CSV.

    SciPy's reader drops a row's extra cells without a word, and cannot read a string attribute, a
    class outside ASCII, or a quoted class unless the first row has one too.
    """

    def as_csv(quoted: re.Match[str]) -> str:
        text = re.sub(r"\\(.)", r"\1", quoted[2] or "").replace('"', '""')
        return f'"{text}"' if quoted[1] else ""

    lines = [_ARFF_QUOTED.sub(as_csv, text.replace("\t", " ")).strip() for text in lines]
    start = next((i for i, text in enumerate(lines, 1) if text.lower().startswith("@data")), 0)
    attributes = list(filter(None, map(_ARFF_NAME.match, lines[:start])))
    names = [found[1].strip('"') for found in attributes]
    if not names:
        raise fault(path, None, "an ARFF file needs @attribute lines, and then a line @data")
    for line, text in enumerate(lines[start:], start + 1):
        if text.startswith("{"):
            raise fault(path, line, "this is sparse ARFF: save it as dense ARFF, or as CSV")
    delimiter = "," if any("," in text for text in lines[start : start + 100]) else " "
    categories = [i for i, found in enumerate(attributes) if (found[2] or "").count(",") > 1]
    body = [""] * start + lines[start:]
    return Source(path, delimiter, body, [Row(start, names)], headed=True, categories=categories)
