"""The keys of the problems that read a file."""

from collections.abc import Collection, Mapping
from typing import Any

from sfm_bench.errors import InputError

_CLUSTERING = "sfm_bench.problems.clustering.clustering"
# A key's default for a generated instance, and its default for a file, which is used as it is.
_DEFAULTS: dict[str, dict[str, tuple[Any, Any]]] = {
    _CLUSTERING: {"n": (50, None)},
    "sfm_bench.problems.logdet.logdet": {"ridge": (0.01, 0.0), "modular": ("planted", "none")},
}


def with_file_defaults(node: Any, given: Collection[str]) -> Any:
    """A config's node, with the defaults for a file if it names one. `given` keys are kept."""
    if not isinstance(node, dict) or node.get("path") is None:
        return node
    return node | {
        key: for_a_file
        for key, (usual, for_a_file) in _DEFAULTS.get(str(node.get("_target_")), {}).items()
        if key not in given and node.get(key) == usual
    }


def refuse_replaced_keys(
    node: Mapping[str, Any], changed: Mapping[str, Any], written: Collection[str]
) -> None:
    """A key that the user has `written` in YAML may be meant, or be left from a copy of ours."""
    for key in (key for key in node if key in written and node[key] != changed[key]):
        used = "null" if changed[key] is None else changed[key]
        raise InputError(
            f"{key}: {node[key]} in your YAML is the default for generated problems. To apply it "
            f"to a file, give problem.{key}={node[key]} on the command line; if not, write "
            f"{key}: {used}"
        )


def text(key: str, value: Any) -> str | None:
    """A name, which the config may hold as a number or as true or false."""
    if isinstance(value, list | tuple | Mapping):
        raise InputError(f"problem.{key} takes one name or number, not {value!r}")
    return None if value is None else str(value)


def texts(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Keys for a reader: all are text but `header`, and the lists of columns or classes."""

    def one(key: str, value: Any) -> Any:
        if key == "header" or value is None:
            return value
        if key in ("features", "classes", "ends"):
            return [text(key, v) for v in (value if isinstance(value, list | tuple) else [value])]
        return text(key, value)

    return {key: one(key, value) for key, value in keys.items()}
