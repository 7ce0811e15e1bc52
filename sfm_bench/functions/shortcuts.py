"""The rule that keeps a fast path from outliving the definition that it was written for.

A shortcut is anything that a class says about its function besides `value`: a fast chain, a smaller
contraction, or the promise that it is submodular. It belongs to the first concrete class that has
it. An object keeps that class's shortcuts as long as it replaces none of the class's methods, be it
by a subclass, a mixin or an attribute. Otherwise it gets the general versions in `SetFunction`,
which call `value`. Constructors, properties and new methods change nothing.
"""

import inspect
from functools import lru_cache
from typing import Any, TypeGuard, TypeVar

_Class = TypeVar("_Class")

SHORTCUTS = (
    "chain",
    "chains",
    "flip_costs",
    "end_gains",
    "reach",
    "plus",
    "contracted",
    "built_in",
    "proven_submodular",
    "has_own_chain",
)


def is_plain(f: object, *classes: type[_Class]) -> TypeGuard[_Class]:
    """Whether f is of one of these classes, and replaces none of its methods.

    Code that reads a function's arcs or matrix in place of its values asks this, not `isinstance`.
    """
    return any(isinstance(f, cls) and _keeps_methods(f, cls) for cls in classes)


def _keeps_methods(f: object, owner: type) -> bool:
    methods = _methods(owner)
    if type(f) is not owner:
        for cls in type(f).__mro__:
            if cls not in owner.__mro__ and not methods.isdisjoint(vars(cls)):
                return False
    return methods.isdisjoint(vars(f))


@lru_cache(256)
def _methods(cls: type) -> frozenset[str]:
    names = [name for name in dir(cls) if name == "__call__" or not name.startswith("__")]
    return frozenset(name for name in names if callable(getattr(cls, name, None)))


def guard_shortcuts(cls: type, general: type) -> None:
    """Tie to a new class the shortcuts that belong to no other."""
    if inspect.isabstract(cls):
        return
    for name in SHORTCUTS:
        attribute = _look_up(cls, name)
        if attribute is not vars(general)[name] and not isinstance(attribute, _Shortcut):
            setattr(cls, name, _Shortcut(name, attribute, cls, general))


class _Shortcut:
    """A descriptor that gives its owner's attribute where the rule allows, and else the general."""

    def __init__(self, name: str, attribute: Any, owner: type, general: type) -> None:
        self._name, self._attribute, self._owner, self._general = name, attribute, owner, general

    def __get__(self, f: object, cls: type | None = None) -> Any:
        attribute = self._attribute
        if f is not None and not _keeps_methods(f, self._owner) and not self._is_overridden(f):
            attribute = vars(self._general)[self._name]
        return attribute.__get__(f, cls) if hasattr(attribute, "__get__") else attribute

    def _is_overridden(self, f: object) -> bool:
        """If so, the override has asked for its parent's version through `super()`."""
        return self._name in vars(f) or _look_up(type(f), self._name) is not self


def _look_up(cls: type, name: str) -> Any:
    return next(vars(base)[name] for base in cls.__mro__ if name in vars(base))
