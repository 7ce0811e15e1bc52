"""DIMACS maximum-flow files: `p max NODES ARCS`, `n ID s`, `n ID t` and `a TAIL HEAD CAPACITY`."""

import math
import re
from array import array
from itertools import chain, islice
from pathlib import Path

import numpy as np

from sfm_bench.readers.files import MAX_BYTES, fault, line_batches, shown, warn
from sfm_bench.readers.networks.network import NEGATIVE, Network, check_size, find_terminals
from sfm_bench.readers.tables.numerals import INFINITY

_COMMENT = "cC#%"
_OWN_LINE = re.compile(r"\s*(p\s+[a-z]+\s+\d\S*\s+\d|n\s+\d+\s+[st]\b)", re.IGNORECASE)
_HEAD = re.compile(r"(?:p max (\d{1,99}) (\d{1,99})|n (\d{1,99}) ([st]))(?: [c#%].*)?")
_FORMS = {"p": "'p max NODES ARCS'", "n": "'n NODE s' or 'n NODE t'"}
_ARC = "'a TAIL HEAD CAPACITY', with whole nodes and a decimal point if any"


def is_dimacs(path: str | Path) -> bool:
    """Whether the file has a problem line, or a terminal's line, among its first."""
    every = chain.from_iterable(line_batches(path, MAX_BYTES))
    texts = (text for text in every if not re.match(r"\s*([#%]|[cC]\b|$)", text))
    return any(map(_OWN_LINE.match, islice(texts, 1000)))


def read_dimacs(path: str | Path, source: str | None = None, sink: str | None = None) -> Network:
    """Read a network, in 24 bytes an arc. A `source` or `sink` replaces the file's own."""
    line = start = nodes = declared = 0
    tails, heads, capacities = array("q"), array("q"), array("d")
    marked: dict[str, str] = {}
    for lines in line_batches(path, MAX_BYTES):
        for text in lines:
            line += 1
            if not (words := text.split()) or words[0][0] in _COMMENT:
                continue
            if start and words[0] in ("a", "A"):
                try:
                    tail, head = int(words[1]), int(words[2])
                    size = math.inf if words[3] == "∞" else float(words[3])
                    odd = "_" in text and "_" in "".join(words[:4])  # Python reads 1_0 as 10
                except (ValueError, IndexError):
                    odd = True
                if odd or math.isnan(size) or (len(words) > 4 and words[4][0] not in _COMMENT):
                    raise fault(path, line, f"expected {_ARC}, not {shown(text.strip())}")
                if not (0 < tail <= nodes and 0 < head <= nodes):
                    cause = f"there is no node {head if 0 < tail <= nodes else tail}"
                    raise fault(path, line, f"{cause}: line {start} declares nodes 1 to {nodes}")
                if size < 0 or (size == math.inf and not INFINITY.fullmatch(words[3])):
                    cause = NEGATIVE if size < 0 else "is not finite as a float: write inf"
                    raise fault(path, line, f"the capacity {shown(words[3])} {cause}")
                tails.append(tail - 1)
                heads.append(head - 1)
                capacities.append(size)
            elif not (found := _HEAD.fullmatch(" ".join(words).lower())) and words[0] not in "aA":
                form = _FORMS.get(words[0].lower(), "a line that begins with c, p, n or a")
                raise fault(path, line, f"expected {form}, not {shown(text.strip())}")
            elif not found or bool(found[1]) == bool(start):
                raise fault(path, line, f"one line {_FORMS['p']} must come before the others")
            elif found[1]:
                start, nodes, declared = line, int(found[1]), int(found[2])
                check_size(path, line, nodes, declared)
            elif marked.setdefault(found[4], found[3]) != found[3]:
                raise fault(path, line, f"node {found[3]} is the second marked {found[4]}")
        check_size(path, line, nodes, len(tails))
    if not start:
        raise fault(path, None, f"there is no problem line, {_FORMS['p']}")
    source, sink = source or marked.get("s"), sink or marked.get("t")
    if source is None or sink is None:
        raise fault(path, None, f"there is no {'sink' if source else 'source'}: add {_FORMS['n']}")
    terminals = find_terminals(path, range(1, nodes + 1), source, sink)
    if (held := len(tails)) != declared:
        result = "it may have been cut short" if held < declared else "all were read"
        warn(path, start, f"the file declares {declared:,} arcs and holds {held:,}; {result}")
    return Network(nodes, np.asarray(tails), np.asarray(heads), np.asarray(capacities), *terminals)
