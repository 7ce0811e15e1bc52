"""Edge lists: tables with a row for each arc, and what they declare about directions."""

import ast
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from sfm_bench.arrays import Floats, Mask
from sfm_bench.errors import InputError, suggest
from sfm_bench.readers.files import fault, note, shown, warn, warn_unused
from sfm_bench.readers.formats import MARKET, PARQUET, XLSX
from sfm_bench.readers.networks.network import INFINITY, KONECT, NEGATIVE, Network, node_number
from sfm_bench.readers.tables.features import has_id_name
from sfm_bench.readers.tables.layout import counts, over_numbers, plain_sheet
from sfm_bench.readers.tables.numerals import any_number, decimal_mark, read_points
from sfm_bench.readers.tables.sheet import SUMMARY, Column, Row, Sheet, folded
from sfm_bench.readers.tables.sources import Source, TableOptions, open_source
from sfm_bench.wording import listed

FORMATS = (MARKET, XLSX, PARQUET)

_FROM, _TO = "source|src|from|tail|origin|sender", "target|dst|to|head|dest(ination)?|sink|receiver"
_NODE = "(node|vertex)? ?(id)?"
# Names for the tails and for the heads, the surest first.
_ENDS = (
    (f"({_FROM}) ?{_NODE}", f"({_TO}) ?{_NODE}"),
    (
        f"({_FROM}|start) ?{_NODE}|u|(node|vertex) ?[a1]",
        f"({_TO}|end) ?{_NODE}|v|(node|vertex) ?[b2]",
    ),
    ("a|i|(v|n|id) ?[a1]", "b|j|(v|n|id) ?[b2]"),
    (f"(.* )?({_FROM})( .*)?", f"(.* )?({_TO})( .*)?"),
)
_ROW_NUMBERS = re.compile(r"unnamed \d+( \d+)?|index level \d+|(edge|arc|link) ?(id|no|index)")
_CAPACITIES = ("capacity", "cap", "weight")
_QUANTITY = re.compile(  # such a column holds no nodes
    r"w|(.* )?(weight|capacity|cost|count|value|length|distance|flow|size|score|rating)s?"
)
_NO_CAPACITIES = {"label", "type", "key", "timestamp", "date", "year"}
_ATTRIBUTES = re.compile(r"(.*?)([ \t,;|])(\{.*\})\s*")  # as networkx.write_edgelist has them
_TITLE = re.compile(r"(un)?directed( graph| network|\W*$)")
_MENTION = re.compile(r"\b(un|non)-?directed\b|\bdirected ?[:=]")
_DECLARATION = re.compile(r"\W*(a?sym|bip|(un)?directed)\b(?! ?[:=] ?(false|no|0)\b)")
_PADDED = re.compile(r"0\d")
_LGL_NODE = re.compile(r"# (\S+)\s*")
# Whether a word declares an edge undirected: in Gephi's column Type, and in a column of flags.
_TYPES = {"undirected": True, "mutual": True, "directed": False, "": False}
_FLAGS = dict.fromkeys(("true", "yes", "1"), True) | dict.fromkeys(("false", "no", "0"), False)
_FLAG_COLUMN = re.compile(r"(is )?(directed|(undirected|bidirectional))")


def read_edge_list(
    path: str | Path,
    terminals: tuple[str, str],
    ends: Sequence[str] | None,
    capacity: str | None,
    directed: bool | None,
    options: TableOptions,
) -> Network:
    """`ends` and `capacity` name columns. With `directed`, an unclear comment is no error."""
    source = open_source(path, options, FORMATS)
    comments = _take_comments_on_direction(source)
    capacity = None if _unwrap_attributes(source, capacity) else capacity
    konect = next(filter(KONECT.match, comments.values()), "")
    if konect:  # its files mix tabs and spaces
        source = replace(source, delimiters=source.delimiters.replace("\t", "") or "\t")
    sheet = plain_sheet(source, options.header, partial(_is_header, path, terminals, ends or ()))
    if konect and not capacity and sheet.header_line is None and sheet.columns[2:]:
        capacity = "3"  # a fourth column holds times
        if "unweighted" in konect and any(any_number(c) != 1 for c in sheet.columns[2].cells):
            cause = "the file says that it is unweighted, yet its third column is not all ones"
            raise fault(path, None, f"{cause}: set problem.capacity to none or to 3")
    _question_a_matrix(sheet)
    declaration = _declaration(sheet, comments, directed is None)
    types, undirected = _column_of_directions(sheet)
    tails, heads, capacities = _columns(sheet, terminals, ends, capacity, types)
    _refuse_rows_that_are_no_arcs(source, sheet, tails, heads)
    left, right = _nodes(tails, heads)
    if declaration == "bip" and not set(left).isdisjoint(right):
        cause = "a bipartite KONECT file numbers each side from 1, so one number is two nodes"
        raise fault(path, None, f"{cause}: give the second column numbers or names of its own")
    if undirected is None and declaration:
        undirected = np.full(len(left), declaration not in ("asym", "directed"))
    names = sorted({*left, *right})
    if options.header is None:
        _refuse_lgl(source, {*terminals, *map(str, names)})
        numbered = all(column.cells[0] == str(column.position) for column in sheet.columns)
        if numbered and sheet.lines[0] == 1 and sheet.delimiter != " ":
            cause = "this was read as an arc, but pandas writes it as a header"
            warn(path, 1, f"{cause}: set problem.header to true or false")
    _warn_of_odd_names(path, names, terminals)
    if not capacities and (left[0], right[0]) == (len(names), len(left) - 1):
        cause = "this was read as an arc; if it counts nodes and arcs, remove it"
        warn(path, sheet.lines[0], cause)
    sizes = f"with capacities in column {shown(capacities.name)}" if capacities else "of capacity 1"
    between = f"from column {shown(tails.name)} to column {shown(heads.name)}"
    note(path, f"{len(left):,} arcs {between}, {sizes}")
    number = {name: i for i, name in enumerate(names)}
    first, second = (np.array([number[name] for name in end], np.int64) for end in (left, right))
    values = _capacities(sheet, capacities, options)
    return Network(len(names), first, second, values, names=names, undirected=undirected)


def _refuse_lgl(source: Source, nodes: set[str]) -> None:
    """igraph's LGL has a line `# NODE` above each node's neighbours, which is no comment."""
    if source.lines and _LGL_NODE.fullmatch(source.lines[0]):
        headings = {found[1] for found in map(_LGL_NODE.fullmatch, source.lines) if found}
        if headings & nodes:
            fix = "save it with igraph's write_ncol, or for an edge list set problem.header=false"
            raise fault(source.path, 1, f"this is an LGL file: {fix}")


def _take_comments_on_direction(source: Source) -> dict[int, str]:
    """The early comments that speak of direction, by line. A title on the first line counts too.

    They are blanked, since two words above two columns would pass for a header.
    """
    texts = source.lines[:100] or [row.cells[0] for row in source.split[:1]]
    found = {}
    for i, text in enumerate(map(folded, texts)):
        comment = text.startswith(("#", "%", '"#')) or (i == 0 and _TITLE.match(text))
        if comment and (_DECLARATION.match(text) or _MENTION.search(text)):
            found[i + 1] = text
            source.lines[i : i + 1] = [""] if source.lines else []
    return found


def _declaration(sheet: Sheet, comments: dict[int, str], needed: bool) -> str | None:
    """The word by which a comment above the data gives the direction, as in KONECT and SNAP."""
    for line, text in comments.items():
        if line < sheet.lines[0] and (found := _DECLARATION.match(text)):
            return found[1]
    doubtful = [line for line, text in comments.items() if _MENTION.search(text)]
    if doubtful and needed:
        cause = "this comment may mean that the graph is undirected"
        raise fault(sheet.path, doubtful[0], f"{cause}: set problem.directed to true or false")
    return None


def _column_of_directions(sheet: Sheet) -> tuple[Column | None, Mask | None]:
    """The column that gives each row's direction, if there is one, and the undirected rows."""
    for column in sheet.columns:
        words = {cell: folded(cell) for cell in set(column.cells)}
        name, found = _words(column.name), set(words.values())
        asks = _FLAG_COLUMN.fullmatch(name)
        tells = found & {"directed", "undirected"} and (name == "type" or found <= _TYPES.keys())
        if asks or tells:
            flags = {word: yes == bool(asks[3]) for word, yes in _FLAGS.items()} if asks else {}
            meanings = _TYPES | flags
            for row, cell in enumerate(column.cells):
                if words[cell] not in meanings:
                    cause = f"{shown(cell)} in column {shown(column.name)} is no direction"
                    raise sheet.fault(row, f"{cause}: write Directed or Undirected")
            return column, np.array([meanings[words[cell]] for cell in column.cells])
    return None, None


def _words(name: str) -> str:
    return folded(re.sub(r"[\W_]", " ", name))


def _is_header(
    path: str | Path, terminals: Sequence[str], ends: Sequence[str], row: Row, below: Sequence[Row]
) -> bool:
    """A header has no numbers. It has the usual names, or words of its own above numbers."""
    if not row.cells[0] and len(row.cells) > 2:  # above the index of pandas or R
        return True
    if any(any_number(cell) is not None for cell in row.cells):
        return False
    names = list(map(_words, row.cells))
    _, usual, _, likely = (
        all(any(re.fullmatch(form, name) for name in names) for form in forms) for forms in _ENDS
    )
    if (len(names) > 2 and set(names) & set(_CAPACITIES)) or set(ends) & set(row.cells):
        return True
    cells_below = {cell for other in below for cell in other.cells}
    if {*terminals, *cells_below}.isdisjoint(filter(None, row.cells)):
        short = bool(below) and len(row.cells) < len(below[0].cells)  # as from R's write.table
        return usual or likely or short or bool(over_numbers(row, below)[0])
    if usual:
        cause = "this row may be a header or an arc: set problem.header to true or false"
        raise fault(path, row.line, cause)
    return False


def _unwrap_attributes(source: Source, capacity: str | None) -> bool:
    """Put each edge's capacity in the place of its dict, if the lines end in one."""
    edges = {i: m for i, text in enumerate(source.lines) if (m := _ATTRIBUTES.fullmatch(text))}
    dicts = {}
    for i, edge in edges.items():
        plain = re.sub(r"\binf(?=[,})])", "'inf'", re.sub(r"\bnp\.\w+\(", "(", edge[3]))
        try:
            dicts[i] = dict(ast.literal_eval(plain))
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            cause = f"{shown(edge[3])} is no dict of plain values"
            raise fault(source.path, i + 1, cause) from None
    known = {str(key) for attributes in dicts.values() for key in attributes if capacity != "none"}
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


def _columns(
    sheet: Sheet,
    terminals: Sequence[str],
    given: Sequence[str] | None,
    capacity: str | None,
    types: Column | None,
) -> tuple[Column, Column, Column | None]:
    """The tails, the heads and the capacities: by the options, by name, or else in this order."""
    usual = (found for found in map(sheet.find, _CAPACITIES) if found)
    named = capacity not in (None, "none")
    chosen = sheet.require(str(capacity), "problem.capacity") if named else next(usual, None)
    rest = [c for c in sheet.columns if c.name and c not in (chosen, types) and any(c.cells)]
    rest = [column for column in rest if not _ROW_NUMBERS.fullmatch(_words(column.name))]
    if given is None:
        ends = _named_ends(rest) or _first_two(sheet, rest, terminals)
    else:
        ends = [sheet.require(name, "problem.ends") for name in given]
        if len(ends) != 2 or ends[0] is ends[1] or chosen in ends:
            raise InputError("problem.ends must be the two columns of nodes, as in [from,to]")
    if chosen is None and capacity is None:
        others = [column for column in rest if column not in ends]
        chosen = _other_capacities(sheet, others, min(end.position for end in ends))
    return ends[0], ends[1], None if capacity == "none" else chosen


def _other_capacities(sheet: Sheet, columns: list[Column], first_end: int) -> Column | None:
    """The only column left, unless it holds text. It asks if there are more, or it may be an id."""
    columns = [c for c in columns if not has_id_name(c) and _words(c.name) not in _NO_CAPACITIES]
    columns = [c for c in columns if c.position > first_end or not counts(c.cells)]
    numeric = [column for column in columns if any(map(_is_capacity, column.cells))]
    if len(columns) == 1:
        only, cells = columns[0], columns[0].cells
        if only.position > first_end or _QUANTITY.fullmatch(_words(only.name)):
            return only if any(re.search(r"\d", c) or INFINITY.match(c) for c in cells) else None
        if numeric and not (all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)):
            return only
    if numeric:
        cause = "no column is named capacity or weight: set problem.capacity to one of"
        choices = ", ".join(column.name for column in numeric[:9])
        raise fault(sheet.path, sheet.header_line, f"{cause} {choices}, or to none")
    return None


def _is_capacity(cell: str) -> bool:
    return any_number(cell) is not None or bool(INFINITY.fullmatch(cell))


def _named_ends(columns: Sequence[Column]) -> list[Column]:
    """The one column that is named as tails are, and the one that is named as heads are."""
    for forms in _ENDS:
        tails, heads = ([c for c in columns if re.fullmatch(f, _words(c.name))] for f in forms)
        if len(tails) == len(heads) == 1 and tails != heads:
            return tails + heads
    return []


def _first_two(sheet: Sheet, columns: list[Column], terminals: Sequence[str]) -> list[Column]:
    """The ends where no usual names settle them. It asks if a later column may hold nodes too."""
    if columns[2:]:
        columns = [column for column in columns if not _QUANTITY.fullmatch(_words(column.name))]
    if len(columns) < 2:
        raise sheet.fault(0, "an edge list has two nodes on each line, and then any capacity")
    first, second, *later = columns
    fix = "name the two columns of nodes, tails first, in problem.ends=[A,B]"
    if sheet.header_line is None or (sheet.commented and not has_id_name(first)):
        if later and counts(first.cells) and set(terminals) <= {*second.cells, *later[0].cells}:
            cause = f"column {shown(first.name)} counts the rows, but was read as the arcs' tails"
            warn(sheet.path, None, f"{cause}; to choose, {fix}")
        later = [column for column in later if not _is_capacity(column.cells[0])]
    elif first.name[:-1] == second.name[:-1] != "":  # as with city1 and city2
        later = []
    for pair in product((first, second), later):
        nodes, more = (set(map(str, end)) for end in _nodes(*pair))
        if set(terminals) <= nodes | more and more & {*nodes, *terminals}:
            cause = f"the nodes may be in any two of the columns {listed(c.name for c in columns)}"
            raise fault(sheet.path, sheet.header_line, f"{cause}: {fix}")
    return [first, second]


def _refuse_rows_that_are_no_arcs(source: Source, sheet: Sheet, *ends: Column) -> None:
    if sheet.columns[0] not in ends and SUMMARY.fullmatch(sheet.columns[0].cells[-1]):
        raise sheet.fault(-1, "this is a summary, not an arc: remove the row")
    for row, line in enumerate(sheet.lines):
        if source.lines and source.lines[line - 1].startswith(("#", "%")):
            cause = "put a space after the mark if this is a comment, or quotes round a node's name"
            raise sheet.fault(row, f"the line begins with a comment's mark: {cause}")
        if not all(end.cells[row] for end in ends):
            raise sheet.fault(row, "a node is missing: an arc needs both of its ends")


def _nodes(*ends: Column) -> list[list[int]] | list[list[str]]:
    """Whole numbers, if each column spells each in one way and none as 007; otherwise names."""
    numbers = []
    for end in ends:
        cells = set(end.cells)
        values = {cell: value for cell in cells if (value := node_number(cell)) is not None}
        if len(set(values.values())) < len(cells) or any(map(_PADDED.match, cells)):
            return [[unicodedata.normalize("NFC", cell) for cell in end.cells] for end in ends]
        numbers.append([values[cell] for cell in end.cells])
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


def _capacities(sheet: Sheet, column: Column | None, options: TableOptions) -> Floats:
    if column is None:
        warn_unused(sheet.path, "a list without capacities", {"decimal": options.decimal})
        return np.ones(len(sheet.lines))
    infinite = set(filter(INFINITY.fullmatch, column.cells))
    finite = replace(column, cells=["0" if cell in infinite else cell for cell in column.cells])
    values = read_points(sheet, [finite], decimal_mark(options.decimal), "correct it")[:, 0]
    if (values < 0).any():
        row = int((values < 0).argmax())
        raise sheet.fault(row, f"the capacity {shown(column.cells[row])} {NEGATIVE}")
    return np.where([cell in infinite for cell in column.cells], np.inf, values)
