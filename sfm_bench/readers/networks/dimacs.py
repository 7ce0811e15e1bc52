"""DIMACS maximum-flow files: `p max NODES ARCS`, `n ID s`, `n ID t` and `a TAIL HEAD CAPACITY`."""

import math
import re
from array import array
from decimal import Decimal
from pathlib import Path

import numpy as np

from sfm_bench.errors import InputError
from sfm_bench.readers.files import fault, line_batches, shown, warn
from sfm_bench.readers.networks.network import (
    INFINITY,
    MAX_BYTES,
    NEGATIVE,
    Network,
    check_size,
    find_terminals,
)

_EXACT_BELOW = 2.0**53
_COMMENT = "cC#%"
_OWN_LINE = re.compile(r"\s*(p\s+[a-z]+\s+\d\S*\s+\d|n\s+\d+\s+[st]\b)", re.IGNORECASE)
_ROLES = {"s": "source", "t": "sink"}


def is_dimacs(path: str | Path) -> bool:
    """Whether the file has a problem line, or a terminal's line, within its first comments."""
    seen = 0
    for lines in line_batches(path, MAX_BYTES):
        for text in filter(str.strip, lines):
            if _OWN_LINE.match(text):
                return True
            seen += not re.match(r"\s*([#%]|[cC]\b)", text)
            if seen > 1000:
                return False
    return not seen


def read_dimacs(path: str | Path, source: str | None = None, sink: str | None = None) -> Network:
    """Read a DIMACS maximum-flow file. A `source` or `sink` replaces the file's own."""
    parser = _Parser(path)
    for lines in line_batches(path, MAX_BYTES):
        parser.take_lines(lines)
    return parser.finish({"source": source, "sink": sink})


class _Parser:
    """Collects a network line by line, in 24 bytes an arc."""

    def __init__(self, path: str | Path) -> None:
        self.path = path
        self.line = self.problem_line = self.nodes = self.declared_arcs = 0
        self.terminals: dict[str, str] = {}
        self.tails, self.heads, self.capacities = array("q"), array("q"), array("d")
        self.rounded_lines = array("q")

    def take_lines(self, lines: list[str]) -> None:
        """Take the file's next lines."""
        for text in lines:
            self.line += 1
            if not self._take_plain_arc(text):
                self._take(text)
        check_size(self.path, self.line, self.nodes, len(self.tails))

    def finish(self, given: dict[str, str | None]) -> Network:
        """Check the file as a whole and hand over its arrays, without a copy."""
        if not self.problem_line:
            raise fault(self.path, None, "there is no problem line, 'p max NODES ARCS'")
        names = self.terminals | {role: name for role, name in given.items() if name is not None}
        for letter, role in _ROLES.items():
            if role not in names:
                raise fault(self.path, None, f"there is no {role}: add a line 'n NODE {letter}'")
        terminals = find_terminals(self.path, range(1, self.nodes + 1), **names)
        capacities = np.frombuffer(self.capacities, dtype=np.float64)
        with np.errstate(over="ignore"):
            if np.isinf(capacities.sum(where=np.isfinite(capacities))):
                raise fault(self.path, None, "the sum of the capacities overflows: scale them down")
        if (held := len(capacities)) != self.declared_arcs:
            cause = f"the file declares {self.declared_arcs:,} arcs and holds {held:,}"
            result = "it may have been cut short" if held < self.declared_arcs else "all were read"
            warn(self.path, self.problem_line, f"{cause}; {result}")
        if rounded := self.rounded_lines:
            cause = "a capacity above 2^53 was rounded to the nearest 64-bit float"
            warn(self.path, rounded[0], f"{cause} ({len(rounded):,} in all)")
        tails, heads = (np.frombuffer(ends, dtype=np.int64) for ends in (self.tails, self.heads))
        return Network(self.nodes, tails, heads, capacities, *terminals)

    def _take_plain_arc(self, text: str) -> bool:
        """The fast path, for an arc that calls for no message. False leaves the line unread."""
        try:
            kind, first, second, third = text.split()
            tail, head, capacity = int(first), int(second), float(third)
        except ValueError:
            return False
        if (
            kind == "a"
            and 0 < tail <= self.nodes
            and 0 < head <= self.nodes
            and 0 <= capacity < _EXACT_BELOW
            and "_" not in text  # Python reads 1_0 as 10
        ):
            self.tails.append(tail - 1)
            self.heads.append(head - 1)
            self.capacities.append(capacity)
            return True
        return False

    def _take(self, text: str) -> None:
        words = text.lower().split()
        if not words or words[0][0] in _COMMENT:
            return
        kind = words[0]
        if kind not in ("p", "n", "a"):
            raise self._fault(
                f"{shown(text.strip())} is not a DIMACS line, which begins with c, p, n or a; "
                "put 'c' before a comment"
            )
        if kind == "p":
            self._take_problem(text)
        elif not self.problem_line:
            raise self._fault("the problem line, 'p max NODES ARCS', must come before this one")
        elif kind == "n":
            self._take_terminal(text)
        else:
            tail, head, capacity = self._fields(text, "a TAIL HEAD CAPACITY")
            self.tails.append(self._node(tail))
            self.heads.append(self._node(head))
            self.capacities.append(self._capacity(capacity))

    def _take_problem(self, text: str) -> None:
        if self.problem_line:
            raise self._fault(
                f"a second problem line follows that on line {self.problem_line}: "
                "keep one network to a file"
            )
        kind, nodes, arcs = self._fields(text, "p max NODES ARCS")
        if kind.lower() != "max":
            raise self._fault(f"the problem is {shown(kind)}, and only 'p max' files can be read")
        self.problem_line = self.line
        self.nodes = self._whole(nodes, "the number of nodes")
        self.declared_arcs = self._whole(arcs, "the number of arcs")
        check_size(self.path, self.line, self.nodes, self.declared_arcs)

    def _take_terminal(self, text: str) -> None:
        word, letter = self._fields(text, "n NODE s|t")
        role = _ROLES.get(letter.lower())
        if role is None:
            raise self._fault(f"a node is marked s (source) or t (sink), not {shown(letter)}")
        node = str(self._node(word) + 1)
        if (first := self.terminals.setdefault(role, node)) != node:
            raise self._fault(f"node {word} is a second {role}, after node {first}: keep one")
        if self.terminals.get("source") == self.terminals.get("sink"):
            raise self._fault(f"node {word} is both the source and the sink")

    def _fields(self, text: str, form: str) -> list[str]:
        """The words after the first, as many as `form` has. A comment may follow them."""
        words, count = text.split(), len(form.split())
        if len(words) < count or (len(words) > count and words[count][0] not in _COMMENT):
            raise self._fault(f"expected '{form}', not {shown(text.strip())}")
        return words[1:count]

    def _whole(self, word: str, what: str) -> int:
        if not (word.isdecimal() and len(word) < 100):
            raise self._fault(f"{what} must be a whole number in digits, not {shown(word)}")
        return int(word)

    def _node(self, word: str) -> int:
        node = self._whole(word, "a node")
        if not 0 < node <= self.nodes:
            declared = f"line {self.problem_line} declares nodes 1 to {self.nodes}"
            raise self._fault(f"there is no node {node}: {declared}")
        return node - 1

    def _capacity(self, word: str) -> float:
        if INFINITY.fullmatch(word):
            return math.inf
        try:
            capacity = math.nan if "_" in word else float(word)
        except ValueError:
            capacity = math.nan
        if math.isnan(capacity):
            fix = ": write it with a decimal point and no commas" if "," in word else ""
            raise self._fault(f"the capacity {shown(word)} is not a number{fix}")
        if capacity < 0:
            raise self._fault(f"the capacity {shown(word)} {NEGATIVE}")
        if math.isinf(capacity):
            raise self._fault(f"the capacity {shown(word)} is not finite as a float: write inf")
        if capacity >= _EXACT_BELOW and Decimal(word) != int(capacity):
            self.rounded_lines.append(self.line)
        return capacity

    def _fault(self, cause: str) -> InputError:
        return fault(self.path, self.line, cause)
