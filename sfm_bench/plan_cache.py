"""A cache that lasts for one plan, so that a thousand jobs read each file once."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar, cast

_F = TypeVar("_F", bound=Callable[..., Any])
_cache: ContextVar[dict[Any, Any] | None] = ContextVar("cache", default=None)


@contextlib.contextmanager
def plan_cache() -> Iterator[None]:
    """Within this, a `per_plan` function is called once for each set of arguments."""
    outer = _cache.get()
    token = _cache.set({} if outer is None else outer)
    try:
        yield
    finally:
        _cache.reset(token)


def per_plan(function: _F) -> _F:
    """Cache a function's results inside `plan_cache`. Outside it, every call is made."""

    @wraps(function)
    def cached(*arguments: Any) -> Any:
        if (cache := _cache.get()) is None:
            return function(*arguments)
        if (key := (function, arguments)) not in cache:
            cache[key] = function(*arguments)
        return cache[key]

    return cast(_F, cached)
