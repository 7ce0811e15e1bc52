"""METIS graphs and hMETIS hypergraphs: a line of counts, then a line for each node or edge.

METIS begins with `NODES EDGES [FORMAT [WEIGHTS]]`, and line i lists the neighbours of node i.
hMETIS begins with `EDGES NODES [FORMAT]`, and each line lists the members of an edge. From the
right, the format's digits say whether there are weights of edges, weights of nodes, and (in METIS)
sizes of nodes. The last two serve to balance a partition, and play no part in a cut.

Neither has a signature, so a file is told from an edge list by whether its counts come true.
"""

import re
from array import array
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from sfm_bench.arrays import Floats, Ints
from sfm_bench.errors import InputError
from sfm_bench.readers.files import MAX_BYTES, fault, line_batches, note, shown
from sfm_bench.readers.networks.network import KONECT, Network, check_size

_COUNTS = re.compile(r"\s*(\d{1,18})\s+(\d{1,18})(?:\s+0*([01]{1,3})(?:\s+(\d{1,9}))?)?\s*")
_NUMBERS = re.compile(r"[\d.\s]*")
_AS_EDGES = "to read it as an edge list, set problem.header=false"


@dataclass(frozen=True)
class _Listing:
    """A line of counts, and the numbers on the lines below it. Comments are left out."""

    path: str | Path
    counts: tuple[int, int]
    code: str  # the format, in three digits
    constraints: int  # how many weights each node has, or 0 if the file does not say
    numbers: Floats
    widths: Ints  # how many numbers each line has
    lines: Ints  # where each line is in the file

    def places(self) -> tuple[Ints, Ints]:
        """For each number, its line and its place on that line, both from 0."""
        rows = np.repeat(np.arange(len(self.widths)), self.widths)
        return rows, np.arange(len(rows)) - (self.widths.cumsum() - self.widths)[rows]

    def refuse(self, rows: Ints, cause: str) -> None:
        """Raise for the first of these lines, if there is one."""
        if len(rows):
            raise fault(self.path, int(self.lines[rows[0]]), cause)

    def nodes(self, numbers: Floats, rows: Ints, count: int) -> Ints:
        """These numbers as nodes, counted from 0."""
        wrong = (numbers < 1) | (numbers > count) | (numbers % 1 != 0)
        self.refuse(rows[wrong], f"a node must be a whole number from 1 to {count:,}")
        return numbers.astype(np.int64) - 1


def metis_if_any(path: str | Path) -> Network | None:
    """The graph of a METIS file, or None for an edge list. Anything between is refused."""
    suffixes = Path(path).suffixes
    if ".hgr" in suffixes:
        raise fault(path, None, "this is an hMETIS hypergraph: use problem=hypergraph")
    graph = listing = _attempt(_read_listing, path, "METIS", "NODES EDGES [FORMAT [WEIGHTS]]")
    if isinstance(listing, _Listing) and isinstance(graph := _attempt(_graph, listing), Network):
        note(path, f"a METIS graph of {graph.nodes:,} nodes and {listing.counts[1]:,} edges")
        return graph
    if ".metis" in suffixes:
        raise graph
    if isinstance(listing, InputError):
        return None
    if ".graph" not in suffixes and not isinstance(_attempt(_hypergraph, listing), InputError):
        cause = "the first line counts the lines and nodes below it, as in an hMETIS hypergraph"
        raise fault(path, None, f"{cause}: use problem=hypergraph; {_AS_EDGES}")
    if len(set(listing.widths.tolist()) - {0}) > 1:  # no edge list has rows of two lengths
        raise InputError(f"{graph} (the file was taken for METIS; {_AS_EDGES})")
    return None


def read_hmetis(path: str | Path) -> tuple[Any, Floats]:
    """A sparse matrix with a row for each node and a column for each edge, and their capacities."""
    listing = _read_listing(path, "hMETIS", "EDGES NODES [FORMAT]")
    if ".hgr" not in Path(path).suffixes and isinstance(_attempt(_graph, listing), Network):
        cause = "this is a METIS graph: use problem=dimacs, or if it is hMETIS, name it .hgr"
        raise fault(path, None, cause)
    members, capacities = _hypergraph(listing)
    note(path, f"an hMETIS hypergraph of {members.shape[0]:,} nodes and {len(capacities):,} edges")
    return members, capacities


def _attempt(read: Any, *arguments: Any) -> Any:
    """What `read` returns, or the error that it raises."""
    try:
        return read(*arguments)
    except InputError as error:
        return error


def _read_listing(path: str | Path, name: str, form: str) -> _Listing:
    """It stops as soon as there are more lines than the counts allow, as in most edge lists."""
    every = chain.from_iterable(line_batches(path, MAX_BYTES))
    if KONECT.match(top := next(every, "")):
        raise fault(path, 1, "this is a KONECT edge list: use problem=dimacs")
    numbered = enumerate(chain([top], every), 1)
    texts = ((line, text.partition("%")[0]) for line, text in numbered if text.lstrip()[:1] != "%")
    start, first = next(((line, text) for line, text in texts if text.strip()), (1, ""))
    if not (found := _COUNTS.fullmatch(first)):
        raise fault(path, start, f"{name} files begin with '{form}', not {shown(first.strip())}")
    counts, code = (int(found[1]), int(found[2])), (found[3] or "").zfill(3)
    numbers, widths, lines, room = array("d"), array("q"), array("q"), sum(counts)
    for line, text in texts:
        words = text.split()
        try:
            numbers.extend(map(float, words if _NUMBERS.fullmatch(text) else [""]))
        except ValueError:
            cause = f"{name} files hold numbers of 0 or more, not {shown(text.strip())}"
            raise fault(path, line, cause) from None
        widths.append(len(words))
        lines.append(line)
        if (room := room - bool(words)) < 0:
            raise fault(path, line, f"there are more lines than line {start} declares")
        if len(lines) % 2**14 == 0:
            check_size(path, line, 0, len(numbers) + len(lines))
    arrays = np.asarray(numbers), np.asarray(widths), np.asarray(lines)
    return _Listing(path, counts, code, int(found[4] or 0), *arrays)


def _graph(listing: _Listing) -> Network:
    """A blank line is a node without neighbours. Those at the end of the file may be left out."""
    (nodes, edges), (sized, weighted, valued) = listing.counts, map(int, listing.code)
    check_size(listing.path, None, nodes, 2 * edges)
    skipped, widths = sized + weighted * max(listing.constraints, 1), listing.widths[:nodes]
    rows, places = listing.places()
    listing.refuse(rows[rows >= nodes], f"the file declares {nodes:,} nodes and has more lines")
    misfits = np.flatnonzero((widths < skipped) | ((widths - skipped) % (1 + valued) != 0))
    listing.refuse(misfits, f"a weight is missing, since the format is {listing.code}")
    at = np.flatnonzero((places >= skipped) & ((places - skipped) % (1 + valued) == 0))
    tails, heads = rows[at], listing.nodes(listing.numbers[at], rows[at], nodes)
    capacities = listing.numbers[at + 1] if valued else np.ones(len(at))
    listing.refuse(tails[tails == heads], "a node lists itself as a neighbour")
    network = Network(nodes, tails, heads, capacities, symmetric=True)
    cause = "an edge must be on the lines of both its ends, with one weight"
    listing.refuse(tails[network.surplus() != 0], cause)
    if len(tails) != 2 * edges or not edges:
        cause = f"the file declares {edges:,} edges and holds {len(tails) // 2:,}"
        raise fault(listing.path, None, cause)
    return network


def _hypergraph(listing: _Listing) -> tuple[Any, Floats]:
    """Blank lines are skipped. The nodes' weights, if any, follow the edges, one to a line."""
    (edges, nodes), (sized, weighted, valued) = listing.counts, map(int, listing.code)
    if sized or listing.constraints:
        raise fault(listing.path, None, "the format of an hMETIS file is 0, 1, 10 or 11")
    check_size(listing.path, None, nodes, edges)
    filled, (rows, places) = np.flatnonzero(listing.widths), listing.places()
    if len(filled) != edges + weighted * nodes or not edges:
        needed = f"{edges:,} edges" + (f" and {nodes:,} weights of nodes" if weighted else "")
        raise fault(listing.path, None, f"the file declares {needed}, on {len(filled):,} lines")
    own, rest = filled[:edges], filled[edges:]
    listing.refuse(own[listing.widths[own] <= valued], "the edge has a weight and no members")
    listing.refuse(rest[listing.widths[rest] > 1], "a node's weight stands alone on its line")
    listed = rows <= own[-1]
    at = listed & (places >= valued)
    ends = listing.nodes(listing.numbers[at], rows[at], nodes), np.searchsorted(own, rows[at])
    capacities = listing.numbers[listed & (places == 0)] if valued else np.ones(edges)
    return coo_array((np.ones(at.sum()), ends), (nodes, edges)), capacities
