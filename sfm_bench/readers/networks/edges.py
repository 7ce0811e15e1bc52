"""A network from a DIMACS file, an edge list or a Matrix Market file."""

import ast
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from sfm_bench.arrays import Floats
from sfm_bench.errors import InputError, suggest
from sfm_bench.readers.arrays.market import read_market
from sfm_bench.readers.files import (
    decode,
    fault,
    format_of,
    note,
    read_bytes,
    shown,
    warn,
    warn_unused,
)
from sfm_bench.readers.formats import MARKET, PARQUET, XLSX
from sfm_bench.readers.networks.dimacs import MAX_BYTES, Network, is_dimacs, read_dimacs
from sfm_bench.readers.tables.features import has_id_name
from sfm_bench.readers.tables.layout import counts, over_numbers, plain_sheet
from sfm_bench.readers.tables.numerals import any_number, decimal_mark, read_points
from sfm_bench.readers.tables.sheet import Column, Row, Sheet, folded
from sfm_bench.readers.tables.sources import Reading, Source, open_source

_FORMATS = (MARKET, XLSX, PARQUET)
_TAILS = re.compile(r"(source|src|from|tail|start|origin)[ _]?(node)?[ _]?(id)?|u|node[ _]?1")
_HEADS = re.compile(r"(target|dst|to|head|end|dest|destination)[ _]?(node)?[ _]?(id)?|v|node[ _]?2")
_PANDAS_INDEX = re.compile(r"Unnamed: \d+(\.\d+)?|__index_level_\d+__")
_CAPACITIES = ("capacity", "cap", "weight")
_ATTRIBUTES = re.compile(r"(.*?)([ \t,;])(\{.*\})\s*")  # as networkx.write_edgelist has them
_WHOLE = re.compile(r"-?\d{1,18}|(-?\d{1,9}\.0+|\d(\.\d+)?[eE]\+0\d)")


def read_network(
    path: str | Path, source: str | None, sink: str | None, capacity: str | None, reading: Reading
) -> Network:
    """The terminals, by name or number, are needed unless a DIMACS file has its own."""
    kind = format_of(path, _FORMATS)
    if kind is None and is_dimacs(path):
        warn_unused(path, "a DIMACS file", vars(reading) | {"capacity": capacity})
        return read_dimacs(path, {"source": source, "sink": sink})
    if source is None or sink is None:
        what = kind or "no DIMACS file, which has a line 'p max NODES ARCS'"
        cause = f"this is {what}; to read it as {'a graph' if kind == MARKET else 'an edge list'}"
        raise fault(path, None, f"{cause}, add problem.source=NODE problem.sink=NODE")
    if kind == MARKET:
        warn_unused(path, kind, vars(replace(reading, encoding=None)) | {"capacity": capacity})
        text = decode(path, read_bytes(path, MAX_BYTES, _FORMATS)[1], reading.encoding)
        network = _of_matrix(path, text)
    else:
        network = _of_edge_list(path, (source, sink), capacity, reading)
    with np.errstate(over="ignore"):
        if np.isinf(network.capacities.sum()):
            raise fault(path, None, "the sum of the capacities overflows: scale them down")
    if (network.capacities > 2**53).any():
        warn(path, None, "capacities above 2^53 are rounded to the nearest 64-bit float")
    ends = [_place(path, network, *given) for given in (("source", source), ("sink", sink))]
    if ends[0] == ends[1]:
        raise InputError(f"problem.source and problem.sink are the same node, {source}")
    return replace(network, source=ends[0], sink=ends[1])


def _place(path: str | Path, network: Network, role: str, name: str) -> int:
    names: Sequence[int | str] = network.names or range(1, network.nodes + 1)
    numbered = isinstance(names[0], int)
    node = (
        int(name)
        if numbered and re.fullmatch(r"-?\d{1,18}", name)
        else unicodedata.normalize("NFC", name)
    )
    if isinstance(node, int) == numbered and node in names:
        return names.index(node)
    hint = "" if numbered else suggest(name, map(str, names))
    if numbered or len(hint) > 200:
        hint = f"the nodes run from {names[0]} to {names[-1]}"
    raise fault(path, None, f"no node is problem.{role}={name}: {hint}")


def _of_matrix(path: str | Path, text: str) -> Network:
    matrix, symmetric = read_market(path, text)
    if matrix.shape[0] != matrix.shape[1]:
        raise fault(
            path, None, f"a graph's matrix is square, and this has the shape {matrix.shape}"
        )
    tails, heads = matrix.row.astype(np.int64), matrix.col.astype(np.int64)
    arcs = (tails != heads) & (matrix.data != 0)
    for at in np.flatnonzero(arcs & (matrix.data < 0)):
        cause = f"entry ({tails[at] + 1}, {heads[at] + 1}) is negative"
        raise fault(path, None, f"{cause}: a cut is submodular only with capacities of 0 or more")
    return Network(
        matrix.shape[0], 0, 0, tails[arcs], heads[arcs], matrix.data[arcs], (), symmetric
    )


def _of_edge_list(
    path: str | Path, terminals: tuple[str, str], capacity: str | None, reading: Reading
) -> Network:
    source = open_source(path, reading, _FORMATS)
    capacity = None if _unwrap_attributes(source, capacity) else capacity
    sheet = plain_sheet(source, reading.header, partial(_is_header, path, terminals))
    _question_a_matrix(sheet)
    tails, heads, capacities = _columns(sheet, capacity)
    _refuse_rows_that_are_no_arcs(source, sheet, tails, heads)
    ends = _nodes(tails, heads)
    names = sorted({*ends[0], *ends[1]})
    _warn_of_odd_names(path, names, terminals)
    number = {name: i for i, name in enumerate(names)}
    if not capacities and ends[1][0] == len(sheet.lines) - 1 and ends[0][0] == len(names):
        warn(
            path, sheet.lines[0], "this was read as an arc; if it counts nodes and arcs, remove it"
        )
    note(
        path,
        f"{len(sheet.lines):,} arcs from column {shown(tails.name)} to column {shown(heads.name)}, "
        + (
            f"with capacities in column {shown(capacities.name)}" if capacities else "of capacity 1"
        ),
    )
    first, second = (np.array([number[name] for name in end], np.int64) for end in ends)
    return Network(len(names), 0, 0, first, second, _capacities(sheet, capacities, reading), names)


def _is_header(path: str | Path, terminals: Sequence[str], row: Row, below: Sequence[Row]) -> bool:
    """No numbers, and either the usual names or words above numbers that are nowhere else."""
    if any(any_number(cell) is not None for cell in row.cells):
        return not row.cells[0] and len(row.cells) > 2  # above pandas' index
    names = list(map(folded, row.cells))
    usual = any(map(_TAILS.fullmatch, names)) and any(map(_HEADS.fullmatch, names))
    if len(names) > 2 and set(names) & set(_CAPACITIES):
        return True
    if {*terminals, *(cell for other in below for cell in other.cells)}.isdisjoint(
        filter(None, row.cells)
    ):
        return usual or bool(over_numbers(row, below)[0])
    if usual:
        cause = "this row may be a header or an arc: set problem.header to true or false"
        raise fault(path, row.line, cause)
    return False


def _unwrap_attributes(source: Source, capacity: str | None) -> bool:
    """Put each edge's capacity in the place of its dict, if the lines end in one."""
    edges = {i: m for i, text in enumerate(source.lines) if (m := _ATTRIBUTES.fullmatch(text))}
    dicts = {}
    for i, edge in edges.items():
        try:
            dicts[i] = dict(ast.literal_eval(re.sub(r"\bnp\.\w+\(", "(", edge[3])))
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            raise fault(
                source.path, i + 1, f"{shown(edge[3])} is no dict of plain values"
            ) from None
    known = {str(key) for attributes in dicts.values() for key in attributes}
    name = capacity or next((name for name in _CAPACITIES if name in known), None)
    for i, edge in edges.items():
        if known and name not in dicts[i]:
            cause = f"the edge has no {name or 'capacity'}: give every edge one, or set"
            raise fault(source.path, i + 1, f"{cause} problem.capacity; {suggest('', known)}")
        source.lines[i] = edge[1] + (f"{edge[2]}{dicts[i][name]}" if known else "")
    return bool(known)


def _question_a_matrix(sheet: Sheet) -> None:
    """A square of numbers with a diagonal of zeros. At three by three, it may yet be three arcs."""
    n = len(sheet.lines)
    if n < 3 or len(sheet.columns) not in (n, n + 1):
        return
    if all(any_number(column.cells[i]) == 0 for i, column in enumerate(sheet.columns[-n:])):
        cause, fix = "this looks like an adjacency matrix", "save a matrix with scipy.io.mmwrite"
        if n > 3:
            raise fault(sheet.path, None, f"{cause}, and not an edge list: {fix}")
        warn(sheet.path, None, f"{cause}, but was read as an edge list; {fix}")


def _columns(sheet: Sheet, capacity: str | None) -> tuple[Column, Column, Column | None]:
    """Tails, heads and capacities: by their names, or else in this order."""
    usual = (found for found in map(sheet.find, _CAPACITIES) if found)
    chosen = sheet.require(capacity, "problem.capacity") if capacity else next(usual, None)
    rest = [c for c in sheet.columns if c.name and c is not chosen and any(c.cells)]
    rest = [column for column in rest if not _PANDAS_INDEX.fullmatch(column.name)]
    ends = [c for form in (_TAILS, _HEADS) for c in rest if form.fullmatch(folded(c.name))]
    if len(ends) == 2:
        rest = [column for column in rest if column in ends or not has_id_name(column)]
    else:
        ends = rest[:2]
        if chosen and rest[2:] and counts(rest[0].cells):
            cause = f"column {shown(rest[0].name)} counts the rows, but was read as the arcs' tails"
            warn(sheet.path, None, f"{cause}; to choose, name two columns source and target")
    if len(ends) < 2:
        raise sheet.fault(0, "an edge list has two nodes on each line, and then any capacity")
    spare = [
        column for column in rest if column not in ends and any_number(column.cells[0]) is not None
    ]
    if chosen is None and len(rest) > 3 and spare:
        cause = "any of several columns may hold the capacities: set problem.capacity to one of "
        raise fault(sheet.path, sheet.header_line, cause + ", ".join(c.name for c in spare[:9]))
    if chosen is None and len(rest) == 3:
        third = next(column for column in rest if column not in ends)
        remarks = not any(re.search(r"\d|^inf", cell, re.IGNORECASE) for cell in third.cells)
        chosen = None if remarks else third
    return ends[0], ends[1], chosen


def _refuse_rows_that_are_no_arcs(source: Source, sheet: Sheet, *ends: Column) -> None:
    for row, line in enumerate(sheet.lines):
        if source.lines and source.lines[line - 1].startswith(("#", "%")):
            cause = "put a space after the mark if this is a comment, or quotes round a node's name"
            raise sheet.fault(row, f"the line begins with a comment's mark: {cause}")
        if not all(end.cells[row] for end in ends):
            raise sheet.fault(row, "a node is missing: an arc needs both of its ends")


def _nodes(*ends: Column) -> list[list[int]] | list[list[str]]:
    """Whole numbers, if each column spells each of them in one way; otherwise names."""
    numbers = []
    for end in ends:
        found = {cell: _WHOLE.fullmatch(cell) for cell in set(end.cells)}
        values = {cell: float(cell) if m[1] else int(cell) for cell, m in found.items() if m}
        if len({int(value) for value in values.values() if value % 1 == 0}) < len(found):
            return [[unicodedata.normalize("NFC", cell) for cell in end.cells] for end in ends]
        numbers.append([int(values[cell]) for cell in end.cells])
    return numbers


def _warn_of_odd_names(
    path: str | Path, names: Sequence[int | str], terminals: Sequence[str]
) -> None:
    """A slip in a node's name makes another node, and so another cut."""
    texts = [name for name in names if isinstance(name, str)]
    words = [name for name in texts if any_number(name) is None and name not in terminals]
    if 0 < 2 * len(words) < len(texts) - 2:
        warn(path, None, f"{shown(words[0])} was read as a node, though most nodes are numbers")
    seen: dict[float | str, str] = {}
    for name in texts:
        value = any_number(name)
        other = seen.setdefault(folded(name).rstrip(".") if value is None else value, name)
        if other != name:
            warn(path, None, f"{shown(other)} and {shown(name)} were read as different nodes")
            return


def _capacities(sheet: Sheet, column: Column | None, reading: Reading) -> Floats:
    if column is None:
        warn_unused(sheet.path, "a list without capacities", {"decimal": reading.decimal})
        return np.ones(len(sheet.lines))
    values = read_points(sheet, [column], decimal_mark(reading.decimal), "correct it")[:, 0]
    for row in np.flatnonzero(values < 0).tolist():
        cause = f"the capacity {shown(column.cells[row])} is negative"
        raise sheet.fault(row, f"{cause}: a cut is submodular only with capacities of 0 or more")
    return values
