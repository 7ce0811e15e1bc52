"""The metered oracle: all that a solver sees of its problem."""

import contextlib
import math
from collections.abc import Callable, Iterator
from time import perf_counter

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike

from sfm_bench.arrays import Floats, Ints, Mask, as_python
from sfm_bench.errors import InputError, SolverError, suggest
from sfm_bench.functions.base import BOOL, SetFunction, as_mask
from sfm_bench.functions.combine import SetBySet
from sfm_bench.functions.lovasz import threshold_set
from sfm_bench.functions.rounding import Rounding
from sfm_bench.oracles import arguments, probes
from sfm_bench.oracles.batches import ContractedChains, PartialChain
from sfm_bench.oracles.channel import Channel, Noise, Numbering
from sfm_bench.oracles.meter import Budget, Meter, Metered
from sfm_bench.oracles.views import Extension, View

_KINDS = {"forward": probes.FORWARD, "backward": probes.BACKWARD, "central": probes.CENTRAL}
_SPLIT_KINDS = ("split", "reversed")


class Environment(Metered):
    """The driver's end of an oracle: it sets the function, round by round.

    Points and sets on this side of it, as on the solver's, are in the solver's numbering.
    """

    view: View

    def __init__(
        self,
        meter: Meter,
        extension: Extension,
        noise: Noise | None = None,
        fast_chain: bool = True,
        numbering: Numbering | None = None,
    ) -> None:
        self.meter, self.extension, self.numbering = meter, extension, numbering or Numbering()
        self.exact = extension.exact and noise is None
        self.noisy = noise is not None
        self._channel, self._fast_chain = Channel(meter, noise, self.numbering), fast_chain
        self.played: tuple[Floats, float] | None = None  # online: x_k and its threshold
        self.halfway: SetFunction | None = None  # f_{k+½}, once the solver has asked for it
        self.probed_halfway = False  # whether it has used the reversed oracle
        self._build_halfway: Callable[[], SetFunction] | None = None
        self._halfway_view: View | None = None
        self.told, self.told_empty = 0, False  # since `show`: values other than f(∅), and that one
        self._most_told = 0  # in an earlier round

    def show(self, f: SetFunction, halfway: Callable[[], SetFunction] | None = None) -> None:
        """Make f the function that is queried. Building an approximation is the solver's time."""
        self.meter.clock.start()
        self.view = self._view(f)
        self.meter.clock.stop()
        self._build_halfway, self.halfway, self._halfway_view = halfway, None, None
        self._most_told, self.told, self.told_empty = self.most_told(), 0, False

    def most_told(self) -> int:
        """Values of f or of the extension, in one round. A mean of noisy ones counts them all."""
        return max(self._most_told, (self.told + self.told_empty) * self.meter.repeats)

    def _view(self, f: SetFunction) -> View:
        return self.extension.view(f if self._fast_chain else SetBySet(f), self._channel)

    def halfway_view(self) -> View:
        if self._build_halfway is None:
            raise SolverError("only a stream has a function halfway through the round")
        if self._halfway_view is None:
            self.meter.clock.stop()
            self.halfway = self._build_halfway()
            self.meter.clock.start()
            self._halfway_view = self._view(self.halfway)
        return self._halfway_view


class Oracle:
    """Queries of f, or of the current round's f_k, each charged to the run.

    A query is one value f(S). A request that would pass the budget ends the run instead. A value
    of the extension costs `extension_cost`, and everything else costs a query for each set.
    """

    def __init__(self, n: int, environment: Environment) -> None:
        self.n, self._shape = n, (n,)
        self._environment = environment

    @property
    def budget(self) -> Budget:
        """The run's limits on iterations, queries and seconds; infinite where there is none."""
        return self._environment.meter.budget

    @property
    def extension_cost(self) -> int:
        """The queries that one value of f^L costs: n, or 1 with `price=evaluations`."""
        return 1 if self._environment.meter.by_evaluations else self.n

    @property
    def has_sets(self) -> bool:
        """False where the extension is an approximation with no `value`, `chain` or `empty`."""
        return self._environment.extension.has_sets

    @property
    def empty(self) -> float:
        """f(∅): one query, the first time that it or an extension is needed."""
        self._environment.told_empty = True
        return self._environment.view.sets().empty

    def value(self, mask: ArrayLike) -> float:
        """f(S), for a boolean array: one query."""
        if not (type(mask) is ndarray and mask.dtype is BOOL and mask.shape == self._shape):
            mask = as_mask(mask, self.n)  # skipped where it can be, since this is the hot path
        self._environment.told += 1
        return self._environment.view.value(mask)

    def values(self, masks: ArrayLike) -> Floats:
        """f(S) for each row of a boolean array: a query each."""
        return self._told(self._environment.view.sets().values(arguments.masks(masks, self.n)))

    def flips(self, mask: ArrayLike, elements: ArrayLike | None = None) -> Floats:
        """f(S Δ {i}) for each of these elements i, or for all: a query each."""
        chosen = np.arange(self.n) if elements is None else arguments.elements(elements, self.n)
        return self._told(self._environment.view.sets().flips(as_mask(mask, self.n), chosen))

    def chain(self, order: ArrayLike) -> Floats:
        """f(order[:1]), ..., f(order[:n]): n queries."""
        orders = arguments.order(order, self.n)[None]
        return self._told(self._environment.view.sets().chains(orders)[0])

    def along(self, order: ArrayLike) -> Floats:
        """`empty` and then `chain`, so that entry k is f(order[:k]): n queries."""
        orders = arguments.order(order, self.n)[None]
        values, view = np.empty(self.n + 1), self._environment.view.sets()
        values[0], values[1:] = self.empty, self._told(view.chains(orders)[0])
        return values

    def partial(self, order: ArrayLike) -> PartialChain:
        """The chain of an order, indexed by size. Each value is a query when it is first read."""
        checked, view = arguments.order(order, self.n), self._environment.view.sets()
        return PartialChain(checked.copy(), self.empty, self._this_round(view.prefixes(checked)))

    def contracted(self, inside: ArrayLike, free: ArrayLike) -> ContractedChains:
        """Chains that start from the elements `inside`, and add only those that are `free`.

        Each costs a query for each free element, and the first one more for f(inside).
        """
        fixed, moving = arguments.elements(inside, self.n), arguments.elements(free, self.n)
        if not len(moving) or np.isin(moving, fixed).any():
            raise InputError("a contraction needs some free elements, none of which is inside")
        ask = self._environment.view.sets().window(fixed, moving)
        return ContractedChains(self.n, moving, self._this_round(ask))

    def extension(self, x: ArrayLike) -> float:
        """f^L(x) − f(∅), for any x in ℝⁿ: `extension_cost` queries."""
        self._environment.extension.resample()
        points = arguments.point(x, self.n)[None]
        return float(self._told(self._environment.view.extensions(points))[0])

    def subgradient(self, x: ArrayLike) -> Floats:
        """The gains along x's order, a subgradient of f^L at x: n queries."""
        self._environment.extension.resample()
        return self._told(self._environment.view.subgradient(arguments.point(x, self.n)))

    def slopes(
        self,
        x: ArrayLike,
        directions: ArrayLike,
        mu: float,
        kind: str = "forward",
        *,
        reuse: bool = False,
    ) -> Floats:
        """Difference quotients of f^L at x along each of t rows u, with step μ.

        "forward" and "backward" cost t + 1 values of the extension, and "central" 2t. Where each
        is paid for as a chain, `reuse` lets a probe pay only for the level sets that the first
        chain lacks. On a stream, "split" is (f_k(x + μu) − f_{k+½}(x)) / μ, and "reversed" swaps
        the two functions.
        """
        point, rows = arguments.floats("a point", x), arguments.floats("directions", directions)
        mu = float(as_python(mu))
        shaped = point.ndim == 1 and rows.ndim == 2
        if not (shaped and 0 < mu < math.inf and arguments.well_formed(point, rows, self.n)):
            arguments.point(x, self.n)
            if rows.shape[1:] != (self.n,) or not rows.size:
                raise SolverError(f"directions must have shape (t, {self.n}), not {rows.shape}")
            raise SolverError("μ must be above 0, and it and the directions must be finite")
        environment = self._environment
        environment.extension.resample()
        environment.told += 2 * len(rows) if kind == "central" else len(rows) + 1
        if kind in _KINDS:
            return environment.view.slopes(point, rows, mu, _KINDS[kind], reuse)
        if kind not in _SPLIT_KINDS:
            raise SolverError(f"no oracle {kind!r}: {suggest(kind, [*_KINDS, *_SPLIT_KINDS])}")
        probed, based = environment.view, environment.halfway_view()
        if kind == "reversed":
            probed, based, environment.probed_halfway = based, probed, True
        return (probed.extensions(point + mu * rows) - based.extensions(point[None])) / mu

    def lipschitz(self) -> float:
        """An upper bound on the Lipschitz constant L₀ of f^L: 2n + 1 queries."""
        self._environment.told += 1
        return self._environment.view.lipschitz()

    def played(self) -> tuple[Mask, float]:
        """On a stream, the set played in this round and its loss: one query."""
        if self._environment.played is None:
            raise SolverError("a set is played only on a stream")
        mask = threshold_set(*self._environment.played)
        return mask, self.value(mask)

    def rounding(self, chain: ArrayLike, free: ArrayLike | None = None) -> Rounding:
        """How precise f's values are, judged from the n + 1 of a chain in hand: no query.

        With `free`, it is for sets that differ only in those elements. That holds once after each
        query, without noise; otherwise it is the looser bound for all sets.
        """
        chosen = None if free is None else arguments.elements(free, self.n)
        self._environment.told += 1  # the rounding that a function states is a number about it
        return self._environment.view.sets().rounding(self._whole_chain(chain), chosen)

    def assembled(self, order: ArrayLike, values: ArrayLike) -> None:
        """Show a chain that was queried in pieces to `minimize`'s test of submodularity."""
        view = self._environment.view.sets()
        view.assembled(arguments.order(order, self.n), self._whole_chain(values)[1:])

    @contextlib.contextmanager
    def off_clock(self) -> Iterator[None]:
        """Stop the clock for work that is no part of the method, such as importing a library."""
        clock = self._environment.meter.clock
        clock.stop()
        start = perf_counter()
        try:
            yield
        finally:
            clock.excused += perf_counter() - start
            clock.start()

    def _told(self, values: Floats) -> Floats:
        """Every number about f that reaches a solver is counted, for its class on a stream."""
        self._environment.told += len(values)
        return values

    def _this_round(self, ask: Callable[[Ints], Floats]) -> Callable[[Ints], Floats]:
        """Otherwise one function's chain could be read at the rate of a value a round."""
        view = self._environment.view

        def while_shown(request: Ints) -> Floats:
            if self._environment.view is not view:
                raise SolverError("this chain is of an earlier round, which cannot be queried")
            return self._told(ask(request))

        return while_shown

    def _whole_chain(self, values: ArrayLike) -> Floats:
        chain = arguments.floats("a whole chain", values)
        if chain.shape != (self.n + 1,):
            raise InputError(f"a whole chain has {self.n + 1} values, not shape {chain.shape}")
        return chain
