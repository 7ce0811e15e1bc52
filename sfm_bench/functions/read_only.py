"""The rule that a built function's data cannot change, since its fast paths are prepared from it.

The data is whatever a built-in constructor assigns, but for the elements' names. Other attributes,
such as those of a user's subclass, stay free. Arrays are frozen in place, so a constructor must
keep copies of its arguments.
"""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any

from numpy import ndarray
from scipy.sparse import csr_array


class ReadOnly:
    """Seals an object's data when its built-in constructor returns."""

    _data: dict[str, Any] = {}  # noqa: RUF012 (it is replaced, never changed)
    _assigned: dict[str, Any] | None = None  # while a constructor runs

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if cls.__module__.startswith(f"{__package__}.") and not inspect.isabstract(cls):
            cls.__init__ = _sealing(cls.__init__)  # type: ignore[method-assign]

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self._data:
            raise self._refusal(name)
        if self._assigned is not None and name != "element_names":
            self._assigned[name] = value
        object.__setattr__(self, name, value)

    def __delattr__(self, name: str) -> None:
        if name in self._data:
            raise self._refusal(name)
        super().__delattr__(name)

    def _refusal(self, name: str) -> AttributeError:
        return AttributeError(f"{type(self).__name__}.{name} is read-only: build a new function")

    def _seal(self, **data: Any) -> None:
        """Give this data to a function that has not been handed out yet."""
        _freeze(data.values())
        vars(self).update(data, _data=_Data(self._data, **data))


class _Data(dict[str, Any]):
    """A copied or unpickled array is writable, so it is frozen again as this is rebuilt."""

    def __setitem__(self, name: str, value: Any) -> None:
        _freeze([value])
        super().__setitem__(name, value)


def _sealing(construct: Callable[..., None]) -> Callable[..., None]:
    @wraps(construct)
    def build(self: ReadOnly, *arguments: Any, **options: Any) -> None:
        own, outer = vars(self), self._assigned
        assigned: dict[str, Any] = {}
        own["_assigned"] = assigned
        construct(self, *arguments, **options)
        own["_assigned"], own["_data"] = outer, _Data(assigned, **self._data)
        _freeze(assigned.values())

    return build


def _freeze(values: Iterable[Any]) -> None:
    for value in values:
        if isinstance(value, ndarray):
            value.setflags(write=False)
        elif isinstance(value, (list, tuple)):
            _freeze(value)
        elif type(value) is csr_array:
            _freeze((value.data, value.indices, value.indptr))
