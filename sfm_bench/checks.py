"""Checks of options at the front door. Each returns the value in its proper type."""

import math
from collections.abc import Collection
from inspect import Parameter, Signature
from numbers import Real

from sfm_bench.arrays import as_python
from sfm_bench.errors import InputError, TooLarge, suggest


def real(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number in [low, high]."""
    value = as_python(value)
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    number = float(value)
    if not low <= number <= high:
        allowed = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"{name} must be {allowed}, not {value!r}")
    return number


def positive(name: str, value: object, high: float = math.inf) -> float:
    """A finite number in (0, high]."""
    if real(name, value) <= 0:
        raise InputError(f"{name} must be above 0, not {value!r}")
    return real(name, value, 0, high)


def whole(name: str, value: object, low: int = 1, high: float = math.inf) -> int:
    """An integer in [low, high]; 1e6 counts as one."""
    number = real(name, value, low, high)
    if not number.is_integer():
        raise InputError(f"{name} must be a whole number, not {value!r}")
    return value if isinstance(value, int) else int(number)


def flag(name: str, value: object) -> bool:
    """True or false."""
    value = as_python(value)
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return value


def choice(name: str, value: object, known: Collection[str]) -> str:
    """One of a few words."""
    if not isinstance(value, str) or value not in known:
        raise InputError(f"{name} cannot be {value!r}: {suggest(str(value), known)}")
    return value


def options_after_two(signature: Signature) -> dict[str, Parameter]:
    """A function's other parameters, as keywords. A TypeError if it cannot take two arguments."""
    taken = signature.bind_partial(None, None).arguments
    return {
        name: one if one.kind is one.VAR_KEYWORD else one.replace(kind=one.KEYWORD_ONLY)
        for name, one in signature.parameters.items()
        if name not in taken and one.kind not in (one.POSITIONAL_ONLY, one.VAR_POSITIONAL)
    }


def size_limit(n: int, max_n: object, why: str) -> None:
    """Refuse more elements than a solver's key `max_n`, unless that is None."""
    if max_n is not None and n > (most := whole("solver.max_n", max_n)):
        limit = f"above the solver's max_n = {most:,}, since {why}"
        raise TooLarge(
            f"n = {n:,} is {limit}; to run it anyway, set max_n to null (None in Python)", limit
        )
