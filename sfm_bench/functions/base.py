"""What a set function is, and the one that wraps any Python callable."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import compress
from math import isfinite
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy import ndarray

from sfm_bench import checks
from sfm_bench.arrays import Floats, Ints, Mask, as_array, as_python, is_array, last_digit
from sfm_bench.errors import FunctionError, InputError, describe
from sfm_bench.functions.read_only import ReadOnly
from sfm_bench.functions.shortcuts import guard_shortcuts
from sfm_bench.names import aligned

BOOL = np.dtype(bool)


class SetFunction(ABC):
    """A function of the subsets of {0, ..., n - 1}, each given as a boolean array.

    A subclass defines `value`, and `chain` too if it has a faster way than n calls of `value`.
    One that replaces a method of a concrete class inherits none of that class's fast paths.
    """

    last_digit = 0.0  # the relative precision of values that came in a type shorter than float64
    element_names: Sequence[Hashable] | None = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        guard_shortcuts(cls, SetFunction)

    def __init__(self, n: int) -> None:
        self.n = checks.whole("n", n)

    @abstractmethod
    def value(self, mask: Mask) -> float:
        """f(S), by its definition."""

    def chain(self, order: Ints) -> Floats:
        """The n values f(order[:1]), f(order[:2]), ..., f(order[:n])."""
        return self._set_by_set(order, np.ones(self.n, bool))

    def chains(self, orders: Ints, wanted: Mask | None = None) -> Floats:
        """A chain for each row of `orders`. Entries outside `wanted` may hold anything."""
        if wanted is not None and self._is_general("chain"):
            return np.array([self._set_by_set(*row) for row in zip(orders, wanted, strict=True)])
        try:
            given = [self.chain(order.copy()) for order in orders]
            values: Floats = as_array("its values", given).astype(np.float64, "C", copy=False)
            self._note_type(given)
        except FunctionError:
            raise
        except Exception as error:
            raise FunctionError(f"the function's chain raised {describe(error)}") from error
        if values.shape != orders.shape:
            raise FunctionError(f"a chain must hold {self.n} values, not shape {values.shape[1:]}")
        return values

    def __call__(self, mask: Mask) -> float:
        """f(S), checked to be a finite number."""
        if not (type(mask) is ndarray and mask.dtype is BOOL and mask.shape == (self.n,)):
            named = aligned("the set's entries", mask, self.element_names)[0]
            mask = as_mask(named, self.n)
        try:
            result: Any = self.value(mask.copy())
        except FunctionError:
            raise
        except Exception as error:
            raise FunctionError(
                f"the function raised {describe(error)} on the set {self._show(mask)}"
            ) from error
        if type(result) is float and isfinite(result):
            return result
        if isinstance(result, float) and isfinite(result):  # NumPy's float64
            return float(result)
        return self._as_number(result, mask)

    def _as_number(self, result: Any, mask: Mask) -> float:
        """A finite real number of any type, or an array or tensor that holds just one."""
        try:
            number = result if isinstance(result, Real) else as_array("it", result).item()
            if isfinite(number):
                self._note_type(result)
                return float(number)
        except (TypeError, ValueError, OverflowError):
            pass
        shown = "NaN" if isinstance(result, float) and math.isnan(result) else f"{result!s:.60}"
        raise FunctionError(
            f"the function returned {shown}, not a finite number, on the set {self._show(mask)}"
        )

    def _note_type(self, values: Any) -> None:
        if (digit := last_digit(values)) > self.last_digit:
            vars(self)["last_digit"] = digit

    def _show(self, mask: Mask) -> str:
        return show(mask, names=self.element_names)

    def _is_general(self, method: str) -> bool:
        return getattr(getattr(self, method), "__func__", None) is getattr(SetFunction, method)

    def _set_by_set(self, order: Ints, wanted: Mask) -> Floats:
        values, mask, call = [], np.zeros(self.n, bool), self.__call__
        for element, is_wanted in zip(
            as_array("an order", order).tolist(), wanted.tolist(), strict=True
        ):
            mask[element] = True
            values.append(call(mask) if is_wanted else 0.0)
        return np.array(values)

    @property
    def rounding(self) -> float:
        """How far a value may be off, where that is more than its last few digits."""
        return 0.0

    @property
    def checked_rounding(self) -> float:
        """`rounding` as a float. A subclass may give it as any number, such as a tensor."""
        given = self.rounding
        return given if isinstance(given, float) else checks.real("a function's rounding", given, 0)

    def rounding_among(self, free: Ints) -> float:
        """The part of `rounding` that does not cancel along a chain while these elements join."""
        return self.checked_rounding

    @property
    def built_in(self) -> bool:
        """Whether it runs none of the user's code, so that unwanted values may be computed too."""
        return False

    @property
    def proven_submodular(self) -> bool:
        """Whether submodularity holds by construction; if not, it is tested before certifying."""
        return False

    def end_gains(self) -> tuple[Floats, Floats]:
        """f({i}) − f(∅) and f(V) − f(V∖i) for each i; every gain of i lies between them."""
        return self.flip_costs(np.zeros(self.n, bool)), -self.flip_costs(np.ones(self.n, bool))

    def flip_costs(self, mask: Mask) -> Floats:
        """How the value changes when each element alone enters or leaves the set."""
        value, elements = self(mask), np.arange(self.n)
        return np.array([self(mask ^ (elements == i)) - value for i in range(self.n)])

    @property
    def has_own_chain(self) -> bool:
        """Whether chains come from the user's code, which may add up gains in its own way."""
        return not (self._is_general("chain") and self._is_general("chains"))

    def reach(self) -> float:
        """A bound on how far apart two values lie, if no infinite capacity is cut."""
        return float(np.abs(self.end_gains()).max(axis=0).sum())

    def with_scaled_penalties(self, others: Callable[[], float]) -> "SetFunction":
        """The same function, with penalties that also outweigh other terms of that `reach`."""
        return self

    def plus(self, other: "SetFunction") -> "SetFunction | None":
        """The sum with `other`, where that is one function of this family, and else None."""
        return None

    def contracted(self, inside: Mask, outside: Mask) -> "SetFunction":
        """S ↦ f(inside ∪ S), on the elements in neither mask, in order. There is at least one.

        This one is as costly as f. A family gives a smaller function instead, which rounds no
        worse than f does.
        """
        return Contraction(self, inside, outside)


class Family(ReadOnly, SetFunction):
    """A built-in family: submodular by construction, with chains computed in batches."""

    @abstractmethod
    def chains(self, orders: Ints, wanted: Mask | None = None) -> Floats: ...

    def chain(self, order: Ints) -> Floats:
        # Through the class, so that `super().chain` gives this family's chain to any subclass.
        values: Floats = type(self).chains(self, as_order(order, self.n)[None])[0]
        return values

    @property
    def built_in(self) -> bool:
        return True

    @property
    def proven_submodular(self) -> bool:
        return True

    @property
    def has_own_chain(self) -> bool:
        return False


class Combination(Family):
    """A function made of others, which is submodular if they are."""

    def __init__(self, n: int, *parts: SetFunction) -> None:
        super().__init__(n)
        self.parts = parts

    @property
    def rounding(self) -> float:
        return sum(part.checked_rounding for part in self.parts)

    @property
    def last_digit(self) -> float:  # type: ignore[override]
        return max(part.last_digit for part in self.parts)

    @property
    def has_own_chain(self) -> bool:
        return any(part.has_own_chain for part in self.parts)

    @property
    def built_in(self) -> bool:
        return all(part.built_in for part in self.parts)

    @property
    def proven_submodular(self) -> bool:
        return all(part.proven_submodular for part in self.parts)


class Contraction(Combination):
    """f with some elements fixed in and some fixed out; the others are the ground set."""

    def __init__(self, f: SetFunction, inside: Mask, outside: Mask) -> None:
        self._inside, self._outside = np.flatnonzero(inside), np.flatnonzero(outside)
        self._free = np.flatnonzero(~(inside | outside))
        super().__init__(len(self._free), f)

    def expand(self, mask: Mask) -> Mask:
        """The set of f's that a set of ours stands for."""
        whole = np.zeros(self.parts[0].n, bool)
        whole[self._inside] = whole[self._free[mask]] = True
        return whole

    def value(self, mask: Mask) -> float:
        return self.parts[0](self.expand(mask))

    def chains(self, orders: Ints, wanted: Mask | None = None) -> Floats:
        start, stop = len(self._inside), len(self._inside) + self.n
        whole = np.empty((len(orders), self.parts[0].n), np.int64)
        whole[:, :start], whole[:, stop:] = self._inside, self._outside
        whole[:, start:stop] = self._free[orders]
        needed = np.zeros(whole.shape, bool)
        needed[:, start:stop] = True if wanted is None else wanted
        return self.parts[0].chains(whole, needed)[:, start:stop].copy()


class BlackBox(SetFunction):
    """Any callable that takes a boolean array of length n and returns a number."""

    def __init__(self, function: Callable[[Mask], float], n: int) -> None:
        super().__init__(n)
        if not callable(function):
            raise InputError(f"the function must be callable, not {function!r}")
        self._function = function

    def value(self, mask: Mask) -> float:
        return self._function(mask)

    @staticmethod
    def from_sets(
        function: Callable[[frozenset[Any]], float], elements: Iterable[Hashable] | int
    ) -> "BlackBox":
        """A function that takes a frozenset of these elements, or of 0, ..., n − 1 if given n.

        >>> f = BlackBox.from_sets(lambda S: len(S) - 2 * ("b" in S), ["a", "b", "c"])
        >>> f([True, True, False])
        0.0
        """
        return _OnSets(function, elements)


class _OnSets(BlackBox):
    element_names: list[Hashable]

    def __init__(self, function: Callable[[Any], float], elements: Any) -> None:
        if is_array(elements) and not type(elements).__module__.startswith("pandas"):
            elements = as_python(elements)  # pandas lists its own, and keeps times as times
        if isinstance(elements, Integral):
            elements = range(checks.whole("n", elements))
        try:
            names = [as_python(element) for element in elements]
            if isinstance(elements, set | frozenset):  # its order would differ between processes
                names.sort(key=repr)
            repeated = [name for name, count in Counter(names).items() if count > 1]
        except TypeError as error:
            raise InputError(f"the elements must be a list of hashable things: {error}") from None
        if repeated:
            raise InputError(f"the elements must differ, but {repeated[0]!r} is there twice")
        if not names:
            raise InputError("there must be at least one element")
        super().__init__(function, len(names))
        self.element_names = names

    def value(self, mask: Mask) -> float:
        chosen: Any = frozenset(compress(self.element_names, mask.tolist()))
        return self._function(chosen)


def lipschitz_bound(first: Floats, last: Floats) -> float:
    """A bound on L₀, the largest norm of a subgradient, from the two ends of each entry."""
    return float(np.linalg.norm(np.maximum(np.abs(first), np.abs(last))))


def as_mask(mask: Any, n: int) -> Mask:
    """A set as a boolean array; a list of indices is refused, not misread."""
    if type(mask) is ndarray and mask.dtype is BOOL and mask.shape == (n,):
        return mask
    array = as_array("a set", mask)
    if array.shape != (n,) or (array.dtype != bool and not np.isin(array, (0, 1)).all()):
        raise InputError(f"a set must be a boolean array of length {n}")
    checked: Mask = array.astype(bool)
    return checked


def as_order(order: Any, n: int) -> Ints:
    """A permutation, checked, since kernels index with it unchecked."""
    array = as_array("an order", order)
    if array.shape != (n,) or not np.array_equal(np.sort(array), np.arange(n)):
        raise InputError(f"an order must hold each of 0, ..., {n - 1} once")
    checked: Ints = array.astype(np.int64)
    return checked


def as_vector(name: str, values: Any, n: int) -> Floats:
    """n finite numbers, copied; None is zeros."""
    array: Floats = np.zeros(n) if values is None else as_array(name, values).astype(float)
    if array.shape != (n,):
        raise InputError(f"{name} must hold {n} numbers, not shape {array.shape}")
    if np.count_nonzero(np.isfinite(array)) < n:  # faster than `all`
        raise InputError(f"{name} must be finite, and entry {np.isfinite(array).argmin()} is not")
    return array


def prefix(order: Ints, size: int) -> Mask:
    """The set of the first `size` elements of an order."""
    mask = np.zeros(len(order), bool)
    mask[order[:size]] = True
    return mask


def show(mask: Mask, most: int = 12, names: Sequence[Hashable] | None = None) -> str:
    """A set, for a message."""
    members = np.flatnonzero(mask)
    shown = [str(i) if names is None else repr(names[i]) for i in members[:most]]
    rest = f", ... ({len(members)} elements)" if len(members) > most else ""
    return "{" + ", ".join(shown) + rest + "}"
