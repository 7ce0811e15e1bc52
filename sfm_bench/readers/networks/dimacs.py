"""DIMACS maximum-flow files: `p max NODES ARCS`, `n ID s`, `n ID t` and `a TAIL HEAD CAPACITY`."""

import math
import re
from array import array
from itertools import chain, islice
from pathlib import Path

import numpy as np

from sfm_bench.readers.files import fault, line_batches, shown, warn
from sfm_bench.readers.networks.network import (
    MAX_BYTES,
    NEGATIVE,
    Network,
    check_size,
    find_terminals,
)

_OWN_LINE = re.compile(r"\s*(p\s+[a-z]+\s+\d\S*\s+\d|n\s+\d+\s+[st]\b)", re.IGNORECASE)
_LINE = re.compile(
    r"\s*(?:p\s+max\s+(\d{1,99})\s+(\d{1,99})|n\s+(\d{1,99})\s+([st])|a\s+(\d{1,99})\s+(\d{1,99})"
    r"\s+(?:([-+]?(?:\d++\.?\d*+|\.\d+)(?:e[-+]?\d+)?)|\+?inf(?:inity)?|∞))(?:\s+[c#%].*)?\s*",
    re.IGNORECASE,
)
_FORMS = {
    "p": "'p max NODES ARCS'",
    "n": "'n NODE s' or 'n NODE t'",
    "a": "'a TAIL HEAD CAPACITY', with whole nodes and a decimal point if any",
}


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
            if not (found := _LINE.fullmatch(text)):
                if (first := text.lstrip()[:1]) not in "cC#%":
                    form = _FORMS.get(first.lower(), "a line that begins with c, p, n or a")
                    raise fault(path, line, f"expected {form}, not {shown(text.strip())}")
                continue
            count, arcs, node, role, tail, head, size = found.groups()
            if bool(count) == bool(start):
                raise fault(path, line, f"one line {_FORMS['p']} must come before the others")
            if count:
                start, nodes, declared = line, int(count), int(arcs)
                check_size(path, line, nodes, declared)
                continue
            one, other = int(tail or node), int(head or node)
            if not (0 < one <= nodes and 0 < other <= nodes):
                cause = f"there is no node {other if 0 < one <= nodes else one}"
                raise fault(path, line, f"{cause}: line {start} declares nodes 1 to {nodes}")
            if role:
                if marked.setdefault(role.lower(), str(one)) != str(one):
                    raise fault(path, line, f"node {one} is the second marked {role}: keep one")
                continue
            if size and not 0 <= float(size) < math.inf:
                cause = NEGATIVE if size[0] == "-" else "is not finite as a float: write inf"
                raise fault(path, line, f"the capacity {shown(size)} {cause}")
            tails.append(one - 1)
            heads.append(other - 1)
            capacities.append(float(size or "inf"))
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
