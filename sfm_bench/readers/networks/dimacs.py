"""DIMACS maximum-flow files: `p max NODES ARCS`, `n ID s`, `n ID t` and `a TAIL HEAD CAPACITY`."""

import math
import re
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np

from sfm_bench.arrays import Floats, Ints
from sfm_bench.errors import InputError
from sfm_bench.memory import require_memory
from sfm_bench.readers.files import fault, line_batches, shown, warn

MAX_NODES = 50_000_000
MAX_ARCS = 200_000_000
MAX_BYTES = 2**32

_BYTES_PER_ARC = 32
_EXACT_BELOW = 2.0**53
_COMMENT = "cC#%"
_OWN_LINE = re.compile(r"\s*(p\s+[a-z]+\s+\d\S*\s+\d|n\s+\d+\s+[st]\b)", re.IGNORECASE)
_ROLES = {"s": "source", "t": "sink"}


@dataclass(frozen=True)
class Network:
    """A flow network with its arcs as the file lists them. Nodes are numbered from 0."""

    nodes: int
    source: int
    sink: int
    tails: Ints
    heads: Ints
    capacities: Floats
    names: Sequence[int | str] = ()  # the file's own, unless they are the numbers from 1
    symmetric: bool = False  # the file says so, and each arc's reverse is here already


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


def read_dimacs(path: str | Path, terminals: Mapping[str, str | None] | None = None) -> Network:
    """Read a DIMACS maximum-flow file. A "source" or "sink" in `terminals` replaces its own."""
    parser = _Parser(path)
    for lines in line_batches(path, MAX_BYTES):
        parser.take_lines(lines)
    for role, word in (terminals or {}).items():
        if word is not None and parser.problem_line:
            if not (re.fullmatch(r"\d{1,18}", word) and 0 < int(word) <= parser.nodes):
                cause = f"no node is problem.{role}={word}: the nodes run from 1 to {parser.nodes}"
                raise fault(path, None, cause)
            parser.terminals[role] = int(word) - 1
    return parser.finish()


class _Parser:
    """Collects a network line by line, in 24 bytes an arc."""

    def __init__(self, path: str | Path) -> None:
        self.path = path
        self.line = 0
        self.problem_line = 0
        self.nodes = 0
        self.declared_arcs = 0
        self.terminals: dict[str, int] = {}
        self.tails, self.heads, self.capacities = array("q"), array("q"), array("d")
        self.rounded = 0
        self.first_rounded_line = 0

    def take_lines(self, lines: list[str]) -> None:
        """Take the file's next lines."""
        for text in lines:
            self.line += 1
            if not self._take_plain_arc(text):
                self._take(text)
        self._check_size(len(self.tails))

    def finish(self) -> Network:
        """Check the file as a whole and hand over its arrays, without a copy."""
        if not self.problem_line:
            raise fault(self.path, None, "there is no problem line, 'p max NODES ARCS'")
        for letter, role in _ROLES.items():
            if role not in self.terminals:
                raise fault(self.path, None, f"there is no {role}: add a line 'n NODE {letter}'")
        if self.terminals["source"] == self.terminals["sink"]:
            raise fault(self.path, None, "the source and the sink are the same node")
        capacities = np.frombuffer(self.capacities, dtype=np.float64)
        with np.errstate(over="ignore"):
            if np.isinf(capacities.sum()):
                raise fault(self.path, None, "the sum of the capacities overflows: scale them down")
        if len(capacities) != self.declared_arcs:
            short = len(capacities) < self.declared_arcs
            warn(
                self.path,
                self.problem_line,
                f"the file declares {self.declared_arcs:,} arcs and holds {len(capacities):,}; "
                + ("it may have been cut short" if short else "all were read"),
            )
        if self.rounded:
            warn(
                self.path,
                self.first_rounded_line,
                "a capacity above 2^53 was rounded to the nearest 64-bit float "
                f"({self.rounded:,} in all)",
            )
        return Network(
            nodes=self.nodes,
            source=self.terminals["source"],
            sink=self.terminals["sink"],
            tails=np.frombuffer(self.tails, dtype=np.int64),
            heads=np.frombuffer(self.heads, dtype=np.int64),
            capacities=capacities,
        )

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
        self._check_size(self.declared_arcs)

    def _take_terminal(self, text: str) -> None:
        word, letter = self._fields(text, "n NODE s|t")
        role = _ROLES.get(letter.lower())
        if role is None:
            raise self._fault(f"a node is marked s (source) or t (sink), not {shown(letter)}")
        node = self._node(word)
        if self.terminals.setdefault(role, node) != node:
            raise self._fault(
                f"node {word} is a second {role}, after node {self.terminals[role] + 1}: keep one"
            )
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
            raise self._fault(
                f"there is no node {node}: line {self.problem_line} declares nodes "
                f"1 to {self.nodes}"
            )
        return node - 1

    def _capacity(self, word: str) -> float:
        try:
            capacity = math.nan if "_" in word else float(word)
        except ValueError:
            capacity = math.nan
        if math.isnan(capacity):
            fix = ": write it with a decimal point and no commas" if "," in word else ""
            raise self._fault(f"the capacity {shown(word)} is not a number{fix}")
        if capacity < 0:
            raise self._fault(
                f"the capacity {shown(word)} is negative: a cut is submodular only with "
                "capacities of 0 or more"
            )
        if math.isinf(capacity):
            raise self._fault(
                f"the capacity {shown(word)} is not finite as a 64-bit float: "
                "give a number above the sum of the other capacities"
            )
        if capacity >= _EXACT_BELOW and Decimal(word) != int(capacity):
            self.rounded += 1
            self.first_rounded_line = self.first_rounded_line or self.line
        return capacity

    def _check_size(self, arcs: int) -> None:
        for count, limit, what in ((self.nodes, MAX_NODES, "nodes"), (arcs, MAX_ARCS, "arcs")):
            if count > limit:
                raise self._fault(f"{count:,} {what} are more than the limit of {limit:,}")
        require_memory(f"{self.path}, with {arcs:,} arcs,", _BYTES_PER_ARC * arcs)

    def _fault(self, cause: str) -> InputError:
        return fault(self.path, self.line, cause)
