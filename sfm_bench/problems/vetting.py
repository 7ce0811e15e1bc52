"""Whether a user's stream gives one function for each round, whenever and in whatever order asked.

Scoring holds one round while it builds another, and returns to earlier ones. A stream that cannot
bear that would get a wrong regret, so it is refused before it is played.
"""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from sfm_bench.arrays import Floats, Ints
from sfm_bench.errors import FunctionError, InputError
from sfm_bench.functions.base import SetFunction
from sfm_bench.functions.rounding import DOUBLE

Builder = Callable[[Any], SetFunction]
_REVISITED = (
    "Each round is asked for several times and in any order, so it cannot take the next frame of "
    "an iterator, a fresh random number or a running state. Index a list by int(k), or give the "
    "list to Stream.from_frames"
)


class _Signature(NamedTuple):
    """A weighted sum along a chain and its reverse, which any weight or arc moves."""

    total: float
    error: float

    def differs(self, other: "_Signature") -> bool:
        return abs(self.total - other.total) > self.error + other.error


_Held = tuple[int, SetFunction, _Signature]


@lru_cache(1)
def _probes(n: int) -> tuple[Ints, Floats]:
    rng = np.random.default_rng(0)
    order = rng.permutation(n)
    return np.array([order, order[::-1]]), rng.uniform(1, 2, (2, n))


def _sign(f: SetFunction, k: int) -> _Signature:
    orders, weights = _probes(f.n)
    try:
        values = f.chains(orders)
    except FunctionError as error:
        error.args = (f"in round {k}, {error}{advice(k, error.__cause__)}",)
        raise
    error_of_each = 8 * max(DOUBLE, f.last_digit) * np.abs(values) + f.checked_rounding
    return _Signature(float((weights * values).sum()), float((weights * error_of_each).sum()))


def advice(k: float, error: BaseException | None) -> str:
    """What to do if round k has raised this error, as a sentence to append."""
    if isinstance(error, StopIteration):
        return f". {_REVISITED}"
    if k % 1 and isinstance(error, LookupError | TypeError | ValueError | OSError):
        return ". Some solvers ask for the rounds k + ½: index by int(k), or use Stream.from_frames"
    if k and isinstance(error, LookupError | OSError):
        return f". If the stream ends there, state its length: Stream(n, at, rounds={k})"
    return ""


def vet(builders: Sequence[Builder], rounds: int) -> list[float]:
    """Build each round twice, or raise FunctionError. Returns numbers that identify the rounds."""
    last: deque[_Held] = deque(maxlen=len(builders))
    early: list[_Held] = []  # held to the end, in case several buffers take turns
    first: list[tuple[int, Builder, _Signature]] = []
    for k in range(rounds):
        for build in builders:
            f = build(k)
            first.append((k, build, signature := _sign(f, k)))
            _require_unchanged(last)
            last.append((k, f, signature))
            if k.bit_count() <= 1:
                early.append(last[-1])
    for k in {k for k, _, _ in early}:  # only some solvers ask for these, so a stream may lack them
        try:
            once, again = (_sign(builders[0](k + 0.5), k) for _ in range(2))
        except (FunctionError, InputError):
            break
        if once.differs(again):
            raise FunctionError(f"round {k}.5 was another function when asked again. {_REVISITED}")
    _require_unchanged(early)
    for at in np.random.default_rng(0).permutation(len(first)):
        k, build, was = first[at]
        if _sign(build(k), k).differs(was):
            raise FunctionError(f"round {k} was another function when asked again. {_REVISITED}")
    return [signature.total for _, _, signature in first]


def _require_unchanged(held: Iterable[_Held]) -> None:
    for k, f, was in held:
        if not (now := _sign(f, k)).differs(was):
            continue
        if now.differs(_sign(f, k)):
            raise FunctionError(f"round {k} gave one set two values. {_REVISITED}")
        raise FunctionError(
            f"a later round changed the function of round {k}, as when one buffer or object is "
            f"refilled: give each round its own, as with frame.copy(). {_REVISITED}"
        )


def all_alike(functions: Iterable[SetFunction]) -> bool:
    signatures = (_sign(f, k) for k, f in enumerate(functions))
    first = next(signatures)
    return not any(first.differs(other) for other in signatures)
