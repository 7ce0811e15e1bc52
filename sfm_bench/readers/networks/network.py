"""A flow network as every reader gives it, and the rules that all of its formats share."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.errors import suggest
from sfm_bench.memory import require_memory
from sfm_bench.readers.files import fault, warn

MAX_NODES = 50_000_000
MAX_ARCS = 200_000_000
NEGATIVE = "is negative: a cut is submodular only with capacities of 0 or more"
KONECT = re.compile(r"% ?(a?sym|bip)\b")  # how the first line of such a file begins

_BYTES_PER_ARC = 32
_WHOLE = re.compile(r"-?\d{1,18}|(-?\d{1,9}\.0+|\d(\.\d+)?[eE]\+0\d)")


@dataclass(frozen=True)
class Network:
    """A flow network with its arcs as the file lists them. Nodes are numbered from 0."""

    nodes: int
    tails: Ints
    heads: Ints
    capacities: Floats
    source: int = 0
    sink: int = 0
    names: Sequence[int | str] = ()  # the file's own, unless they are the numbers from 1
    symmetric: bool = False  # the format itself gives each arc's reverse, so it is here already
    undirected: Mask | None = None  # for each arc, if the file declares directions
    mirrored: bool | None = None  # whether an undirected arc and its reverse are one edge

    def surplus(self, counted: Mask | bool = True) -> Floats:
        """For each arc: of those with its ends and capacity, how many more lead up than down."""
        pairs = np.minimum(self.tails, self.heads) * self.nodes + np.maximum(self.tails, self.heads)
        pairs, sizes = (np.unique(key, return_inverse=True)[1] for key in (pairs, self.capacities))
        kinds = np.unique(pairs * len(sizes) + sizes, return_inverse=True)[1]
        return np.bincount(kinds, counted * np.sign(self.heads - self.tails))[kinds].astype(float)


def check_size(path: str | Path, line: int | None, nodes: int, arcs: int) -> None:
    """Refuse a network beyond the limits, or one that would not fit in memory."""
    for count, limit, what in ((nodes, MAX_NODES, "nodes"), (arcs, MAX_ARCS, "arcs")):
        if count > limit:
            raise fault(path, line, f"{count:,} {what} are more than the limit of {limit:,}")
    require_memory(f"{path}, with {arcs:,} arcs,", _BYTES_PER_ARC * arcs)


def check_capacities(path: str | Path, capacities: Floats) -> None:
    """Refuse capacities whose sum is no float, and warn of those that may have been rounded."""
    large = capacities[np.isfinite(capacities) & (capacities >= 2**53)]
    if math.isinf(sum(large.tolist())):
        raise fault(path, None, "the sum of the capacities overflows: scale them down")
    if len(large):
        warn(path, None, "capacities above 2^53 are rounded to the nearest 64-bit float")


def node_number(name: str) -> int | None:
    """The whole number in 7, 7.0 or numpy.savetxt's 7.0e+00. None for any other name."""
    found = _WHOLE.fullmatch(name)
    value = math.nan if found is None else float(name) if found[1] else int(name)
    return int(value) if value % 1 == 0 else None


def find_terminals(
    path: str | Path, names: Sequence[int | str], source: str, sink: str
) -> tuple[int, int]:
    """The places of the source and the sink among the nodes' names."""
    numbered, places = isinstance(names[0], int), []
    for role, name in (("source", source), ("sink", sink)):
        node = node_number(name) if numbered else unicodedata.normalize("NFC", name)
        if not numbered and name.isdecimal() and node not in names:  # 7 may stand for 007
            padded = [other for other in names if str(other).lstrip("0") == name.lstrip("0")]
            node = padded[0] if len(padded) == 1 else None
        if node is None or node not in names:
            hint = "" if numbered else suggest(name, map(str, names))
            if numbered or len(hint) > 200:
                hint = f"the nodes run from {names[0]} to {names[-1]}"
            raise fault(path, None, f"no node is problem.{role}={name}: {hint}")
        places.append(names.index(node))
    if places[0] == places[1]:
        raise fault(path, None, f"the source and the sink are the same node, {source}")
    return places[0], places[1]
