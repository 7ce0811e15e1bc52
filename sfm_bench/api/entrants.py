"""The problems and solvers given to `benchmark`, as parts of a config and live objects."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from sfm_bench import catalogue
from sfm_bench.arrays import as_python
from sfm_bench.errors import InputError, suggest
from sfm_bench.functions.base import BlackBox, SetFunction
from sfm_bench.names import aligned, row_names
from sfm_bench.private import without_secrets
from sfm_bench.problems.base import Stream
from sfm_bench.runs.settings import HIDDEN
from sfm_bench.sweeps.composer import Composer

LIVE = "(an object)"  # the `_target_` of something that no YAML names
_FORMS = {
    "problem": "a name, a set function, a Stream, (f, n), or a function of rng that builds one",
    "solver": "a name, a generator function or a routine",
    "extension": "a name or a surrogate",
}


@dataclass(frozen=True)
class Entrant:
    """A group's node in the config, and the object that stands in for its target, if one does."""

    node: dict[str, Any]
    objects: dict[str, Callable[..., Any]] = field(default_factory=dict)


def entrants(group: str, given: Any, composer: Composer, n: int | None = None) -> list[Entrant]:
    """From a dict by name, or from a list or a single one, which are named after themselves."""
    if not isinstance(given, Mapping):
        several = isinstance(given, list | tuple) and not _is_pair(given)
        named = [(_name(one), one) for one in (given if several else [given])]
    else:
        named = [(str(name), one) for name, one in given.items()]
    names = [name for name, _ in named]
    if not names:
        raise InputError(f"give at least one {group}")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two {group}s are called {twice[0]}: give a dict, with a name for each")
    found = []
    for name, one in named:
        try:
            entrant = _entrant(group, one, composer, n)
        except InputError as error:
            raise InputError(f"{group} {name}: {error}") from error
        found.append(Entrant(entrant.node | {"name": name}, entrant.objects))
    return found


def _is_pair(one: Any) -> bool:
    """Something with its options, or a function with its n."""
    is_two = isinstance(one, list | tuple) and len(one) == 2
    return is_two and isinstance(as_python(one[1]), Mapping | Integral)


def _name(one: Any) -> str:
    what = one[0] if _is_pair(one) else one
    what = what.func if isinstance(what, partial) else what
    name = what if isinstance(what, str) else getattr(what, "__name__", type(what).__name__)
    options = one[1] if _is_pair(one) and isinstance(one[1], Mapping) else {}
    shown = ", ".join(
        f"{key}={without_secrets(str(value)).rpartition(os.sep)[2]:.40}"
        for key, value in options.items()
    )
    return name.strip("<>") + (f" ({shown})" if shown else "")


def _entrant(group: str, one: Any, composer: Composer, n: int | None) -> Entrant:
    if isinstance(one, Mapping) and "name" in one:
        one = one["name"], {key: value for key, value in one.items() if key != "name"}
    what, more = one if _is_pair(one) else (one, {})
    options = dict(more) if isinstance(more, Mapping) else {}
    if isinstance(what, str) and isinstance(more, Mapping):
        return _configured(group, what, options, composer)
    if group == "problem":
        what = _factory(what, n if isinstance(more, Mapping) else more, options)
    elif not (callable(what) and isinstance(more, Mapping)):
        raise InputError(f"{one!r:.60} is not {_FORMS[group]}, alone or with a dict of options")
    # Options that a config cannot hold, such as arrays, travel with the function.
    bound = {key: value for key, value in options.items() if key == "name" or not _is_plain(value)}
    node = {"_target_": LIVE} | {key: value for key, value in options.items() if key not in bound}
    if not getattr(what, "plays_streams", True):
        node["online"] = False
    return Entrant(node, {group: partial(what, **bound) if bound else what})


def _configured(group: str, name: str, options: dict[str, Any], composer: Composer) -> Entrant:
    if not name.replace("_", "").replace("/", "").replace("-", "").replace(".", "").isalnum():
        known = catalogue.choices(group)
        raise InputError(
            f"there is no {group} {name}, and options go in a dict beside the name: "
            + suggest(name, known)
        )
    try:
        (words,) = composer.expand([f"{group}={name}"])
    except InputError as error:
        raise InputError(str(error).replace("--config-dir ", "config_dir=")) from None
    node = composer.job_config(words, options)[group]
    keys = [key for key in node if key not in ("name", "_target_", HIDDEN)]
    if unknown := [key for key in options if key not in keys]:
        raise InputError(f"{name} has no key {unknown[0]}: {suggest(str(unknown[0]), keys)}")
    node = node | {key: plain(key, value) for key, value in options.items()}
    return Entrant(composer.for_its_file(node, words, options))


def _factory(what: Any, n: Any, options: dict[str, Any]) -> Callable[..., Any]:
    """A function that builds the problem."""
    if isinstance(what, SetFunction | Stream):
        if options:
            raise InputError(f"a {type(what).__name__} is built already, and takes no options")
        return partial(_itself, what)
    if not callable(what):
        raise InputError(f"{what!r:.60} is not {_FORMS['problem']}")
    try:
        parameters = inspect.signature(what).parameters.values()
        wanted = [p.name for p in parameters if p.default is p.empty and p.kind < p.VAR_POSITIONAL]
    except ValueError:  # a compiled function, which does not say
        wanted = ["mask"]
    if options or set(wanted) <= {"rng", "rounds"}:
        builder: Callable[..., Any] = what
        return builder
    if n is None:
        raise InputError("a plain function needs its number of elements: give (f, n), or n=...")
    if len(wanted) == 2:
        return partial(_itself, Stream(n, partial(partial, what)))
    return partial(_itself, BlackBox(what, n))


def _itself(problem: SetFunction | Stream) -> SetFunction | Stream:
    return problem


def _is_plain(value: Any) -> bool:
    if type(value) is list:
        return all(map(_is_plain, value))
    return value is None or type(value) in (bool, int, float, str)


def plain(key: str, value: Any) -> Any:
    """A value as a config holds it. A Series with names is a dict."""
    if (names := row_names(value)) and names != list(range(len(names))):
        value = dict(zip(names, as_python(aligned(key, value, None)[0]), strict=True))
    value = value.item() if isinstance(value, np.generic) else as_python(value)
    if isinstance(value, list | tuple | range):
        return [plain(key, item) for item in value]
    if isinstance(value, Mapping):
        return {str(name): plain(key, item) for name, item in value.items()}
    value = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not _is_plain(value):
        raise InputError(f"{key} must be a number, text or a list of them, not {value!r:.60}")
    return value
