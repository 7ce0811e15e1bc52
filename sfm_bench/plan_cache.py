"""Looking at the disk once for a whole plan, and afresh for the next."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar, cast

_F = TypeVar("_F", bound=Callable[..., Any])
_answers: ContextVar[dict[Any, Any] | None] = ContextVar("answers", default=None)


@contextlib.contextmanager
def plan_cache() -> Iterator[None]:
    """Within this, a `remembered` function answers each question once."""
    outer = _answers.get()
    token = _answers.set({} if outer is None else outer)
    try:
        yield
    finally:
        _answers.reset(token)


def remembered(function: _F) -> _F:
    @wraps(function)
    def answer(*arguments: Any) -> Any:
        if (answers := _answers.get()) is None:
            return function(*arguments)
        if (key := (function, arguments)) not in answers:
            answers[key] = function(*arguments)
        return answers[key]

    return cast(_F, answer)
