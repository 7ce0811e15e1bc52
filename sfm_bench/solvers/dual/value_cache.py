"""Values that a solver has paid for already, for one whose chains share many sets."""

import numpy as np

from sfm_bench.arrays import Floats, Ints
from sfm_bench.oracles.oracle import Oracle

_MOST_BITS = 22


class Remembered:
    """Chains that pay only for the sets that a table of about 16n² recent values lacks.

    A set's name is the sum of a random 64-bit number for each member, so a look-up takes one set
    for another with a chance of 2⁻⁴² at most.
    """

    def __init__(self, chains: Oracle, rng: np.random.Generator) -> None:
        self._chains, self.n, self.queries = chains, chains.n, 0
        bits = min((16 * self.n**2).bit_length(), _MOST_BITS)
        self._marks = rng.integers(-(2**63), 2**63, self.n)
        self._names, self._values = np.zeros(2**bits, np.int64), np.full(2**bits, np.nan)

    def along(self, order: Ints, near: tuple[Ints, Floats] | None = None) -> Floats:
        """f of an order's n + 1 prefixes. `near` is another order, with its values."""
        chain, names = self._chains.partial(order), self._marks[order].cumsum()
        slots = names & (len(self._names) - 1)
        chain.values[1:] = np.where(self._names[slots] == names, self._values[slots], np.nan)
        if near is not None:
            chain.learn(*near)
        missing = int(np.isnan(chain.values).sum())
        self.queries += missing
        self._names[slots], self._values[slots] = names, chain.whole()[1:]
        if missing < self.n:
            self._chains.assembled(order, chain.values)
        return chain.values
