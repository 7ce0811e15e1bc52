"""Edge lists: tables with a row for each arc. `roles` says what their columns mean."""

import ast
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from sfm_bench.readers.files import fault, note, shown, warn
from sfm_bench.readers.formats import MARKET, PARQUET, XLSX
from sfm_bench.readers.networks.network import KONECT, Network, node_number
from sfm_bench.readers.networks.roles import GraphKeys, Reading, capacities_in, settled, usual_ends
from sfm_bench.readers.tables.layout import over_numbers, plain_sheet
from sfm_bench.readers.tables.numerals import any_number, as_cell
from sfm_bench.readers.tables.sheet import SUMMARY, Column, Row, Sheet, counts, folded, words_of
from sfm_bench.readers.tables.sources import Source, TableOptions, open_source

FORMATS = (MARKET, XLSX, PARQUET)

_ATTRIBUTES = re.compile(r"(.*?[ \t,;|])(\{.*\})\s*")  # as networkx.write_edgelist has them
_TITLE = re.compile(r"(un)?directed( graph| network|\W*$)")
_MENTION = re.compile(r"\b(un|non)-?directed\b|\bdirected ?[:=]")
_HINT = re.compile(r"\b(symmetric|(bi ?)?direction(al)?|(one|two|both) ?ways?|non directed)\b")
_DECLARATION = re.compile(r"\W*(a?sym|bip|(un)?directed)\b(?! ?[:=] ?(false|no|0)\b)")
_LGL_NODE = re.compile(r"# (\S+)\s*")


def read_edge_list(path: str | Path, keys: GraphKeys, options: TableOptions) -> Network:
    """The arcs of a file whose header, comments or `keys` leave it one reading."""
    source = open_source(path, options, FORMATS)
    comments = _take_comments_on_direction(source)
    dicts = _take_attributes(source)
    konect = next(filter(KONECT.match, comments.values()), "")
    if konect:  # its files mix tabs and spaces
        source = replace(source, delimiters=source.delimiters.replace("\t", "") or "\t")
    sheets = {header: _with_attributes(s, dicts) for header, s in _sheets(source, keys).items()}
    sheet = next(iter(sheets.values()))
    if (konect or dicts) and sheet.header_line is None:
        keys = replace(keys, ends=keys.ends or ["1", "2"])
        third = {any_number(cell) for column in sheet.columns[2:3] for cell in column.cells}
        if konect and third and ("unweighted" not in konect or third == {1}):  # then come times
            keys = replace(keys, capacity=keys.capacity or "3")
    _refuse_adjacencies(source, sheet, keys)
    above = (_DECLARATION.match(text) for line, text in comments.items() if line < sheet.lines[0])
    said = next((found[1] for found in above if found), None)
    top = takewhile(lambda row: row.line < sheet.lines[0], source.rows(sheet.delimiter))
    text = " ".join([*comments.values(), *(words_of(" ".join(row.cells)) for row in top)])
    said = said or ("unclear" if _MENTION.search(text) or _HINT.search(text) else None)
    reading = settled(sheets, keys, said, options.decimal)
    network = _network(source, reading, keys, options.decimal)
    if said == "bip" and np.isin(network.tails, network.heads).any():
        cause = "a bipartite KONECT file numbers each side from 1, so one number is two nodes"
        raise fault(path, None, f"{cause}: give the second column numbers or names of its own")
    return network


def _take_comments_on_direction(source: Source) -> dict[int, str]:
    """Early comments, or a title, on the direction. Each is blanked, so that it is no header."""
    texts = source.lines[:100] or [row.cells[0] for row in source.split[:1]]
    found = {}
    for i, text in enumerate(map(folded, texts)):
        comment = text.startswith(("#", "%", '"#')) or (i == 0 and _TITLE.match(text))
        if comment and (_DECLARATION.match(text) or _MENTION.search(text)):
            found[i + 1] = text
            source.lines[i : i + 1] = [""] if source.lines else []
    return found


def _take_attributes(source: Source) -> dict[int, dict[str, str]]:
    """The dicts in which lines end, by line. Each leaves one cell in its place."""
    dicts = {}
    for i, text in enumerate(source.lines):
        if "{" in text and text[0] not in "#%" and (edge := _ATTRIBUTES.fullmatch(text)):
            plain = re.sub(r"\binf(?=[,})])", "'inf'", re.sub(r"\bnp\.\w+\(", "(", edge[2]))
            try:
                items = dict(ast.literal_eval(plain)).items()
            except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
                cause = f"{shown(edge[2])} is no dict of plain values"
                raise fault(source.path, i + 1, cause) from None
            dicts[i + 1] = {str(key): as_cell(value, ".") for key, value in items}
            source.lines[i] = edge[1] + "{}"
    return dicts


def _with_attributes(sheet: Sheet, dicts: dict[int, dict[str, str]]) -> Sheet:
    """A column for each attribute, in the place of the dicts."""
    columns = sheet.columns[: -1 if dicts else None]
    for name in dict.fromkeys(name for found in dicts.values() for name in found):
        cells = [dicts.get(line, {}).get(name, "") for line in sheet.lines]
        columns.append(Column(len(columns), name, cells))
    return replace(sheet, columns=columns)


def _sheets(source: Source, keys: GraphKeys) -> dict[bool | None, Sheet]:
    """The table, or else a table for each value of problem.header, if its first row may be both."""
    doubts: list[bool] = []
    nodes = {keys.source, keys.sink}
    given = {folded(name) for name in (*(keys.ends or ()), keys.capacity or "") if name} - {"none"}

    def names_columns(cells: Sequence[str]) -> bool:
        words = [cell for cell in cells if any_number(cell) is None]
        return bool(usual_ends(words)[0] or given & set(map(folded, words)))

    def titles(rows: Sequence[Row]) -> int:
        """The rows above one that names the columns, unless any of them may be an arc."""
        top = next((i for i, row in enumerate(rows[:10]) if names_columns(row.cells)), 0)
        above = {cell for row in rows[: top + 1] for cell in row.cells if cell}
        return top and top * above.isdisjoint(nodes.union(*(r.cells for r in rows[top + 1 :])))

    def is_header(row: Row, below: Sequence[Row]) -> bool:
        cells, seen = row.cells, {cell for other in below for cell in other.cells}
        fresh = (seen | nodes).isdisjoint(filter(None, cells))
        if (fresh and names_columns(cells)) or (not cells[0] and cells[2:]):  # or above an index
            return True
        if any(any_number(cell) is not None for cell in cells):  # pandas' 0, 1, 2, or the sizes
            sizes = cells[1:] == [str(len(below))] and (any_number(cells[0]) or 0) >= len(seen)
            doubts.append(sizes or (cells[0] == "0" and counts(cells) and row.line == 1))
            return False
        doubts.append(fresh or (names_columns(cells) and len(cells[0]) > 1) or cells == ["u", "v"])
        short = fresh and bool(below) and len(cells) < len(below[0].cells)  # as from R
        return short or bool(set(over_numbers(row, below)[0]) - seen - nodes)

    sheet = plain_sheet(source, is_header, titles)
    if sheet.commented and not names_columns([column.name for column in sheet.columns]):
        columns = [replace(column, name=str(column.position + 1)) for column in sheet.columns]
        return {None: replace(sheet, header_line=None, columns=columns)}
    if sheet.header_line is not None or not any(doubts) or len(sheet.lines) < 2:
        return {None: sheet}
    return {False: sheet, True: plain_sheet(replace(source, header=True), is_header)}


def _refuse_adjacencies(source: Source, sheet: Sheet, keys: GraphKeys) -> None:
    """Rows of neighbours; a square with a diagonal of zeros; LGL, whose `# NODE` is no comment."""
    n = len(sheet.lines)
    diagonal = (any_number(column.cells[i]) for i, column in enumerate(sheet.columns[-n:]))
    if n > 3 and len(sheet.columns) in (n, n + 1) and set(diagonal) == {0}:
        raise fault(sheet.path, None, "this is an adjacency matrix: save it with scipy.io.mmwrite")
    if sheet.header_line is None and keys.ends is None and _lists_neighbours(sheet, keys):
        fix = "save a row for each edge. If it has one already, add a header such as from,to,weight"
        raise fault(sheet.path, None, f"each row lists a node's neighbours: {fix}")
    if source.header is None and source.lines and _LGL_NODE.fullmatch(source.lines[0]):
        headings = {found[1] for found in map(_LGL_NODE.fullmatch, source.lines) if found}
        if not headings.isdisjoint(sheet.columns[0].cells):
            fix = "save it with igraph's write_ncol, or for an edge list set problem.header=false"
            raise fault(source.path, 1, f"this is an LGL file: {fix}")


def _lists_neighbours(sheet: Sheet, keys: GraphKeys) -> bool:
    """Whether each row begins with another node, and two or more columns hold those nodes again."""
    first, *rest = (set(column.cells) - {""} for column in sheet.columns)
    if len(rest) < 2 or len(first) < len(sheet.lines):
        return False
    rows = zip(*(column.cells for column in sheet.columns), strict=True)
    simple = all(len({*row} - {""}) == len(row) - row.count("") for row in rows)
    named = all(None in map(any_number, first & cells) for cells in rest[:2])
    return named or (simple and first ^ set().union(*rest) <= {keys.source, keys.sink})


def _network(source: Source, reading: Reading, keys: GraphKeys, decimal: str | None) -> Network:
    sheet, (tails, heads), column, undirected, mirrored = reading
    if sheet.columns[0] not in (tails, heads) and SUMMARY.fullmatch(sheet.columns[0].cells[-1]):
        raise sheet.fault(-1, "this is a summary, not an arc: remove the row")
    for row, line in enumerate(sheet.lines):
        if source.lines and source.lines[line - 1].startswith(("#", "%")):
            cause = "put a space after the mark if this is a comment, or quotes round a node's name"
            raise sheet.fault(row, f"the line begins with a comment's mark: {cause}")
        if not (tails.cells[row] and heads.cells[row]):
            raise sheet.fault(row, "a node is missing: an arc needs both of its ends")
    left, right = _nodes(tails, heads)
    names = sorted({*left, *right})
    _warn_of_odd_names(sheet.path, [name for name in names if isinstance(name, str)], keys)
    values = capacities_in(sheet, column, decimal) if column else np.ones(len(left))
    sizes = f"with capacities in column {shown(column.name)}" if column else "of capacity 1"
    between = f"from column {shown(tails.name)} to column {shown(heads.name)}"
    note(sheet.path, f"{len(left):,} arcs {between}, {sizes}")
    number = {name: i for i, name in enumerate(names)}
    u, v = (np.array([number[name] for name in end], np.int64) for end in (left, right))
    return Network(len(names), u, v, values, names=names, undirected=undirected, mirrored=mirrored)


def _nodes(*ends: Column) -> list[list[int]] | list[list[str]]:
    """Whole numbers, if each column spells each in one way and none as 007; otherwise names."""
    numbers = []
    for end in ends:
        cells = set(end.cells)
        values = {cell: value for cell in cells if (value := node_number(cell)) is not None}
        if len(set(values.values())) < len(cells) or any(re.match(r"0\d", c) for c in cells):
            return [[unicodedata.normalize("NFC", cell) for cell in end.cells] for end in ends]
        numbers.append([values[cell] for cell in end.cells])
    return numbers


def _warn_of_odd_names(path: str | Path, names: Sequence[str], keys: GraphKeys) -> None:
    """A slip in a node's name makes another node, and so another cut."""
    words = [n for n in names if any_number(n) is None and n not in (keys.source, keys.sink)]
    if 0 < 2 * len(words) < len(names) - 2:
        warn(path, None, f"{shown(words[0])} was read as a node, though most nodes are numbers")
    seen: dict[float | str, str] = {}
    for name in names:
        value = any_number(name)
        other = seen.setdefault(folded(name).rstrip(".") if value is None else value, name)
        if other != name:
            warn(path, None, f"{shown(other)} and {shown(name)} were read as different nodes")
            return
