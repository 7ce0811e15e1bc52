"""An edge list's ends, capacities and direction: by a usual name, a declaration or a key.

Nothing is inferred from the cells. They only choose which readings the user is offered.
"""

import json
import re
import shlex
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations, compress, permutations, product, repeat
from typing import Any, NamedTuple

import numpy as np

from sfm_bench.arrays import Floats, Mask
from sfm_bench.errors import InputError, MissingValue
from sfm_bench.readers.files import shown
from sfm_bench.readers.networks.network import NEGATIVE
from sfm_bench.readers.tables.features import has_id_name
from sfm_bench.readers.tables.numerals import INFINITY, decimal_mark, read_points
from sfm_bench.readers.tables.sheet import Column, Sheet, folded, words_of

_FROM, _TO = "source|src|from|origin|sender", "target|dst|to|dest|destination|sink|receiver"
_NODE = " ?(?:node|vertex)? ?(?:id)?"
_ENDS = (  # the names of two columns, as TAILS/HEADS, and how much they say
    (rf"(?:{_FROM}){_NODE}/(?:{_TO}){_NODE}", "direction"),
    (rf"(.* |)(?:{_FROM})( .*|)/\1(?:{_TO})\2|start( node| vertex| id)/end\3", "direction"),
    (r"u/v|i/j|a/b|((?:node|vertex|protein|gene|id|v|n) ?)(?:1/\1[2]|a/\1b)", "order"),
    (r"head(.*)/tail\1", "pair"),  # an arc ends at its head, and a triple starts there
)
_CAPACITY = "capacity|capacities|cap"
_INDEX = re.compile(r"|unnamed \d+( \d+)?|index level \d+|(edge|arc|link) ?(id|no|index)")
_UNNAMED = re.compile(r"(V|X|Var)?\d+")
_NO_CAPACITIES = {"label", "type", "key", "timestamp", "date", "year"}
# Whether a word declares an edge undirected: in Gephi's column Type, and in a column of flags.
_TYPES = {"undirected": True, "mutual": True, "directed": False, "": False}
_FLAGS = dict.fromkeys(("true", "yes", "1"), True) | dict.fromkeys(("false", "no", "0"), False)
_HINTS = {
    "header": "header: does the first row name the columns?",
    "ends": "ends: which columns hold the nodes, from and to?",
    "capacity": "capacity: which column holds capacities? With none, each is 1.",
    "directed": "directed: are the edges one-way?",
    "mirrored": "mirrored: each edge is listed in both directions. Are the two rows one edge?",
    "decimal": "decimal: which is the decimal mark?",
}


@dataclass(frozen=True)
class GraphKeys:
    """The user's keys that say what a graph's file means. None leaves that to the file."""

    source: str | None = None
    sink: str | None = None
    directed: bool | None = None
    ends: Sequence[str] | None = None
    capacity: str | None = None
    mirrored: bool | None = None


class Reading(NamedTuple):
    """The columns of tails and heads, that of capacities, and the rows declared undirected."""

    sheet: Sheet
    ends: Sequence[Column]
    capacities: Column | None
    undirected: Mask | None
    mirrored: bool | None


def usual_ends(names: Sequence[str]) -> tuple[tuple[int, ...], str]:
    """The places of the one pair of usual names, if there is one, and how much they say."""
    words = list(map(words_of, names[:50]))
    pairs = {(i, j): f"{words[i]}/{words[j]}" for i, j in permutations(range(len(words)), 2)}
    for form, says in _ENDS:
        if len(found := [pair for pair, text in pairs.items() if re.fullmatch(form, text)]) == 1:
            last = words[found[0][1]]  # V1, V2, V3 and a, b, c only number the columns
            if last == "v" or last[:-1] + chr(ord(last[-1]) + 1) not in words:
                return found[0], says
    return (), ""


def settled(
    sheets: Mapping[bool | None, Sheet], keys: GraphKeys, said: str | None, mark: str | None
) -> Reading:
    """The reading that needs no other key. `said` is what a comment says of the direction."""
    offers: list[dict[str, Any]] = []
    terminals = {key: "NODE" for key in ("source", "sink") if getattr(keys, key) is None}
    for header, sheet in sheets.items():
        for missing, reading in _readings(sheet, keys, said):
            missing = terminals | ({} if header is None else {"header": header}) | missing
            if not missing:
                return reading
            marks = _marks(reading, mark) or ([] if "capacity" in missing else [{}])
            offers += [missing | more for more in marks]
    text = [f"{sheet.path}: to read this as an edge list, more keys are needed. It begins:"]
    text += _opening(sheet := sheets.get(False, sheet))
    text += [hint for key, hint in _HINTS.items() if any(key in offer for offer in offers)]
    if "ends" in offers[0] and sheet.header_line is None:
        text += ["If a row lists a node's neighbours, no keys will do: save a row for each edge."]
    text += ["Add the line that you mean:", *dict.fromkeys(map(_pasteable, offers))]
    text += [f"In Python, give run those words, or benchmark such options as {offers[0]}."]
    raise MissingValue("\n".join(text), key=f"problem.{next(iter(offers[0]))}")


def capacities_in(sheet: Sheet, column: Column, decimal: str | None) -> Floats:
    """A column's numbers, which are 0 or more and may be infinite."""
    infinite = set(filter(INFINITY.fullmatch, column.cells))
    finite = replace(column, cells=["0" if cell in infinite else cell for cell in column.cells])
    values = read_points(sheet, [finite], decimal_mark(decimal), "correct it")[:, 0]
    if (values < 0).any():
        row = int((values < 0).argmax())
        cause = f"the capacity {shown(column.cells[row])} {NEGATIVE}"
        raise sheet.fault(row, f"{cause}; problem.capacity=none makes each 1")
    return np.where([cell in infinite for cell in column.cells], np.inf, values)


def _readings(
    sheet: Sheet, keys: GraphKeys, said: str | None
) -> Iterator[tuple[dict[str, Any], Reading]]:
    """Each likely reading, with the keys that it still needs."""
    types, undirected = _column_of_directions(sheet)
    if undirected is None and (said not in (None, "unclear") or keys.directed is False):
        undirected = np.full(len(sheet.lines), said not in ("asym", "directed"))
    chosen = _named_capacities(sheet, keys.capacity)
    rest = [c for c in sheet.columns if c not in (chosen, types) and any(c.cells)]
    rest = [c for c in rest if not _INDEX.fullmatch(words_of(c.name or "?" * c.position))]
    if keys.ends is not None:
        ends = [sheet.require(name, "problem.ends") for name in keys.ends]
        if len(ends) != 2 or ends[0] is ends[1] or (chosen in ends and keys.capacity != "none"):
            raise InputError("problem.ends must be the two columns of nodes, as in [from,to]")
        says = "direction" if usual_ends([c.name for c in ends])[1] == "direction" else "order"
    elif len(rest) < 2:
        raise sheet.fault(0, "an edge list has two nodes on each line, and then any capacity")
    else:
        places, says = usual_ends(names := [column.name for column in rest])
        ends = [rest[i] for i in places]
        if len(rest) == 2 and not says:
            ends, says = rest, "order" if all(map(_UNNAMED.fullmatch, names)) else "pair"
    declared = undirected is not None or (says == "direction" and not said)
    ways = [keys.directed] if declared or keys.directed is not None else [True, False]
    for pair, way in product([ends] if ends else _likely_ends(rest, keys), ways):
        two_way = not way if way is not None else undirected is not None and undirected.all()
        orders = [pair, pair[::-1]] if says == "pair" and not two_way else [pair]
        spare = [c for c in rest if c not in pair and _may_hold_capacities(c)]
        sizes = [*spare[:10], None] if spare and not (chosen or keys.capacity) else [chosen]
        for order, column in product(orders, [None] if keys.capacity == "none" else sizes):
            needs: dict[str, Any] = {"directed": way} if ways[1:] else {}
            needs |= {"ends": list(map(sheet.key, order))} if orders[1:] or not ends else {}
            needs |= {"capacity": sheet.key(column) if column else "none"} if sizes[1:] else {}
            reading = Reading(sheet, order, column, undirected, keys.mirrored)
            rows = repeat(way is False) if way is not None or undirected is None else undirected
            if keys.mirrored is not None or not (most := _mirrored(reading, rows)):
                yield needs, reading
            elif most == 1 and said == "undirected" and not sheet.columns[2:]:  # as SNAP has them
                yield needs, reading._replace(mirrored=True)
            else:
                yield from ((needs | {"mirrored": once}, reading) for once in (True, False))


def _mirrored(reading: Reading, rows: Iterable[bool]) -> int:
    """If these rows list each edge in both directions, the most copies of one; otherwise 0."""
    cells = [column.cells for column in (*reading.ends, reading.capacities) if column]
    arcs = Counter(arc for arc in compress(zip(*cells, strict=True), rows) if arc[0] != arc[1])
    return max(arcs.values(), default=0) * all(arcs[a[1::-1] + a[2:]] == arcs[a] for a in arcs)


def _named_capacities(sheet: Sheet, name: str | None) -> Column | None:
    """The column that the key names, or else the one with a usual name and perhaps a unit."""
    if name not in (None, "none"):
        return sheet.require(str(name), "problem.capacity")
    words = [words_of(column.name) for column in sheet.columns]
    back = [w for w in words if re.fullmatch(rf"(reverse|rev|backward) ?({_CAPACITY})", w)]
    if back and not name:
        fix = "give each a row, or to leave them out, name the other column in problem.capacity"
        raise sheet.fault(0, f"column {shown(back[0])} holds arcs in the other direction: {fix}")
    form = _CAPACITY if re.search(rf"capacit|\b({_CAPACITY})\b", " ".join(words)) else "weights?"
    usual = re.compile(rf"((edge|arc|link) )?({form})( ?[(\[].*[)\]])?")
    found = list(compress(sheet.columns, map(usual.fullmatch, words)))
    return found[0] if len(found) == 1 else None


def _may_hold_capacities(column: Column) -> bool:
    if words_of(column.name) in _NO_CAPACITIES or has_id_name(column):
        return False
    return any(re.search(r"\d", cell) or INFINITY.fullmatch(cell) for cell in column.cells)


def _column_of_directions(sheet: Sheet) -> tuple[Column | None, Mask | None]:
    """The column that gives each row's direction, if there is one, and the undirected rows."""
    for column in sheet.columns:
        words = {cell: folded(cell) for cell in set(column.cells)}
        name, found = words_of(column.name), set(words.values())
        asks = re.fullmatch(r"(is )?(directed|(undirected|bidirectional))", name)
        tells = found & {"directed", "undirected"} and (name == "type" or found <= _TYPES.keys())
        if asks or tells:
            meanings = _TYPES | {word: yes == bool(asks[3]) for word, yes in _FLAGS.items() if asks}
            for row, cell in enumerate(column.cells):
                if words[cell] not in meanings:
                    cause = f"{shown(cell)} in column {shown(column.name)} is no direction"
                    raise sheet.fault(row, f"{cause}: write Directed or Undirected")
            return column, np.array([meanings[words[cell]] for cell in column.cells])
    return None, None


def _likely_ends(columns: Sequence[Column], keys: GraphKeys) -> list[list[Column]]:
    """Up to three pairs: those that hold the terminals, and whose columns share most cells."""
    cells = [set(column.cells) for column in columns[:20]]
    every = list(combinations(range(len(cells)), 2))
    pairs = [(i, j) for i, j in every if {keys.source, keys.sink} <= cells[i] | cells[j]] or every
    shared = {(i, j): len(cells[i] & cells[j]) / len(cells[i] | cells[j]) for i, j in pairs}
    least = max(shared.values()) / 3
    best = sorted((p for p in pairs if shared[p] >= least), key=lambda p: -shared[p])[:3]
    return [[columns[i], columns[j]] for i, j in sorted({*best, *({(0, 1)} & {*pairs})})]


def _marks(reading: Reading, mark: str | None) -> list[dict[str, str]]:
    """The keys for the decimal mark under which the first capacities can be read."""
    if reading.capacities is None:
        return [{}]
    start, found = reading.sheet.only(range(min(len(reading.sheet.lines), 2000))), []
    for given in [mark] if mark else [None, "point", "comma"]:
        with suppress(InputError):
            capacities_in(start, start.columns[reading.capacities.position], given)
            if given == mark:
                return [{}]
            found.append({"decimal": str(given)})
    return found


def _opening(sheet: Sheet) -> list[str]:
    """The first rows in aligned columns, below their names or numbers."""
    cells = [[f"{cell!r:.24}".strip("'") for cell in (c.name, *c.cells[:4])] for c in sheet.columns]
    rows = zip(*([cell.ljust(max(map(len, c))) for cell in c] for c in cells[:20]), strict=True)
    return [f"  {'' if i else 'column':8}{'  '.join(row)}".rstrip() for i, row in enumerate(rows)]


def _pasteable(keys: Mapping[str, Any]) -> str:
    words = (f"problem.{key}={json.dumps(value)}" for key, value in keys.items())
    return "  " + shlex.join(re.sub('[ "]', "", word) for word in words)
