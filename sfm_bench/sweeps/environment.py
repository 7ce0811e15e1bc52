"""Which of a config's values came from the environment, and what is saved in their place."""

import contextlib
import os
import re
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from omegaconf import OmegaConf
from omegaconf.resolvers import oc

from sfm_bench import catalogue, private
from sfm_bench.runs.settings import HIDDEN, decoded


@contextlib.contextmanager
def variables_read() -> Iterator[dict[str, str]]:
    """Gives the name for each value that `oc.env` finds meanwhile, by whatever route."""
    names: dict[str, str] = {}

    def noting(key: str, *default: Any) -> str | None:
        if os.environ.get(key):
            names[os.environ[key]] = key
        return oc.env(key, *default)

    OmegaConf.register_new_resolver("oc.env", noting, replace=True)
    try:
        yield names
    finally:
        OmegaConf.register_new_resolver("oc.env", oc.env, replace=True)


def unresolved(word: str, names: dict[str, str]) -> str:
    """An override of a sweep's line, which names its variables again in place of their values.

    A variable that lists several values, or chooses a file, is the sweep's to read.
    """
    key, equals, value = word.partition("=")
    if "." not in key or not names:
        return word
    if value in names and isinstance(decoded(value), int | float):
        return f"{key}='${{oc.decode:${{oc.env:{names[value]}}}}}'"
    single = [t for t in names if len(t) >= 4 and not re.search(r"[,(\[]|^[\d.e+-]+$", t)]
    pattern = "|".join(map(re.escape, sorted(single, key=len, reverse=True))) or "(?!)"
    return key + equals + re.sub(pattern, lambda hit: f"${{oc.env:{names[hit[0]]}}}", value)


def with_hidden(node: dict[str, Any], written: Any, resolve: Callable[..., Any]) -> dict[str, Any]:
    """A resolved node, which lists its options that hold anything from the environment.

    `written` is the node before it was resolved, and `resolve` gives the value at a path in it.
    Numbers and choices that are given to a built-in say what was measured, and are not hidden.
    """
    built_in = str(node.get("_target_")).startswith("sfm_bench.")
    secrets: dict[str, str] = {}

    def saved(value: Any, text: Any, *path: Any) -> Any:
        if isinstance(text, dict):
            return {key: saved(value[key], text[key], *path, key) for key in text}
        if isinstance(text, list):
            return [saved(value[i], inner, *path, i) for i, inner in enumerate(text)]
        if "${" not in str(text):
            return value
        with variables_read() as names:
            resolve(*path)
        texts = _texts(value)
        if not names or (built_in and path[0] != "command" and _our_words().issuperset(texts)):
            return value
        secrets.update({found: private.mark(name, found) for found, name in names.items()})
        if isinstance(value, str) and all(found in value for found in names):
            return private.marked(value, names)
        (first, name), *others = names.items()
        if not others and decoded(first) == value:
            sign = private.mark(name, first, private.DECODED)
        else:
            sign = private.mark("+".join(sorted(names.values())), repr(value), private.DERIVED)
        secrets.update(dict.fromkeys([*texts, str(value)], sign))
        return sign

    keys = [key for key in node if key != "_target_"]
    parts = written if isinstance(written, dict) else dict.fromkeys(keys, written)
    public = {key: saved(node[key], parts[key], key) for key in keys if key in parts}
    options = {key: (node[key], sign) for key, sign in public.items() if sign != node[key]}
    return node | {HIDDEN: {"options": options, "secrets": secrets}} if secrets else node


def _texts(value: Any) -> list[str]:
    found: list[str] = []
    private.mapped(value, found.append)
    return found


@cache
def _our_words() -> frozenset[str]:
    """Those of the built-in configs and their comments, which name every choice."""
    files = catalogue.built_in_folder().rglob("*.yaml")
    return frozenset(re.findall(r"\w+", " ".join(path.read_text("utf-8") for path in files)))
