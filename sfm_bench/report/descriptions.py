"""Whose each solver and problem is, and a line that says what it is.

A name does not tell whose it is, since a user's config may have the name of a built-in one. So a
run counts as a built-in's only if it also has the `_target_` that the built-in file gives.
"""

import json
from functools import cache

import pandas as pd

from sfm_bench import catalogue
from sfm_bench.store.versions import is_built_in


def built_in_names(runs: pd.DataFrame, side: str) -> dict[str, str]:
    """For each label of a "solver" or "problem", its built-in name, or "" if it is the user's."""
    return {
        label: node["name"] if is_built_in(side, node["name"], node.get("_target_")) else ""
        for label, node in _nodes(runs, side).items()
    }


def descriptions(runs: pd.DataFrame, side: str) -> dict[str, str]:
    """For each label, the first comment of its built-in file, or else whose code it names."""
    names = built_in_names(runs, side)
    return {
        label: _description(side, names[label]) if names[label] else _users(side, node)
        for label, node in _nodes(runs, side).items()
    }


def _users(side: str, node: dict[str, str]) -> str:
    target = node.get("_target_")
    return f"Your own {side}: {target}" if target else f"Your own {side}"


def _nodes(runs: pd.DataFrame, side: str) -> dict[str, dict[str, str]]:
    """For each label, the solver's or the problem's part of one of its runs' configs."""
    configs = dict(zip(runs[f"{side}_label"].tolist(), runs["config"].tolist(), strict=True))
    return {label: json.loads(config)[side] for label, config in configs.items()}


@cache
def _description(group: str, name: str) -> str:
    return catalogue.description(catalogue.choices(group)[name])
