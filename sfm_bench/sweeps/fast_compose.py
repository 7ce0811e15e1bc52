"""Composing a sweep's jobs on plain dicts, hundreds of times faster than Hydra does.

Hydra composes whatever has structure: an experiment, a file with a defaults list, its own node.
Here plain files are swapped into that and values are set. Any other job goes to Hydra whole.
"""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import yaml
from hydra.errors import HydraException
from omegaconf import DictConfig

from sfm_bench import catalogue
from sfm_bench.sweeps.hydra_internals import Layer, Loader, Tree, plain
from sfm_bench.sweeps.overrides import is_hydras, key_of, parse_one

COMPONENTS = ("problem", "solver", "extension")
_ASSIGNMENT = re.compile(r"(\+{0,2})([A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*)=(.*)", re.DOTALL | re.ASCII)
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?", re.ASCII)


class _NeedsHydra(Exception):
    """Only Hydra can say what this config is, or what is wrong with it."""


@dataclass(frozen=True)
class Composed:
    """A config before interpolation. Its parts are shared between jobs: change none in place."""

    tree: Tree  # without Hydra's node
    choices: dict[str, Any]
    layers: Sequence[Layer]
    hydra: Tree | None = None  # None if it is as the root config leaves it
    typed_hydra: DictConfig | None = None  # the same, as Hydra's own functions need it


@cache
def root_config() -> Any:
    return yaml.safe_load((catalogue.built_in_folder() / "config.yaml").read_bytes())


class FastComposer:
    def __init__(self, loader: Loader) -> None:
        self._loader = loader
        for name in ("is_choice", "by_hydra", "_plain_file", "_chosen", "_assignment"):
            setattr(self, name, cache(getattr(self, name)))
        self._is_group = cache(loader.is_group)

    def compose(self, words: Sequence[str], with_hydra: bool = False) -> Composed:
        """`with_hydra` asks for Hydra's node even where nothing changes it."""
        structure, swaps, values = [], [], []
        for word in words:
            if not self.is_choice(word) and not is_hydras(word):
                values.append(word)
            elif self._plain_file(word):
                swaps.append(word)
            else:
                structure.append(word)
        with contextlib.suppress(_NeedsHydra):
            base = self._chosen(tuple(structure), tuple(swaps), with_hydra)
            tree = base.tree
            for word in values:
                tree = _assigned(tree, *self._assignment(word))
            return Composed(tree, base.choices, base.layers, base.hydra, base.typed_hydra)
        return self.by_hydra(tuple(words))

    def by_hydra(self, words: tuple[str, ...]) -> Composed:
        config, layers = self._loader.compose(words)
        tree = plain(config)
        hydra = tree.pop("hydra")
        return Composed(tree, hydra["runtime"]["choices"], layers, hydra, config.hydra)

    def is_choice(self, word: str) -> bool:
        """Whether it chooses a group's file. A dict sets keys, as in `solver={step:1}`."""
        group = key_of(word).partition("@")[0]
        return not word.partition("=")[2].startswith("{") and self._is_group(group)

    def _plain_file(self, word: str) -> Layer | None:
        group, _, name = word.partition("=")
        if group not in COMPONENTS or not re.fullmatch(r"[A-Za-z_][\w-]*", name, re.ASCII):
            return None
        return self._loader.plain_file(group, name)

    def _defaults(self) -> Composed | None:
        """The root config with its default files, if those are plain."""
        root = root_config()
        chosen = [item for entry in root["defaults"][1:] for item in entry.items()]
        choices = {group: name for group, name in chosen if group in catalogue.GROUPS}
        files = [self._plain_file(f"{group}={choices[group]}") for group in COMPONENTS]
        own = {key: value for key, value in root.items() if key != "defaults"}
        layers = [Layer("config", own, False, "", False), *filter(None, files)]
        return Composed({}, choices, layers) if all(files) else None

    def _chosen(
        self, structure: tuple[str, ...], swaps: tuple[str, ...], with_hydra: bool
    ) -> Composed:
        try:
            base = (not structure and not with_hydra and self._defaults()) or self.by_hydra(
                structure
            )
        except HydraException as error:  # the other words may be what makes it whole
            raise _NeedsHydra from error
        words = {word.partition("=")[0]: word for word in swaps}
        if words.keys() & set(map(key_of, structure)) or any(x.structured for x in base.layers):
            raise _NeedsHydra
        if any(not is_hydras(word) and word.startswith("~") for word in structure):
            raise _NeedsHydra
        swappable = {
            layer.group: place
            for place, layer in enumerate(base.layers)
            if self._plain_file(f"{layer.group}={layer.path.partition('/')[2]}")
        }
        if not words.keys() <= swappable.keys():  # the file to be replaced has structure
            return self.by_hydra((*structure, *swaps))
        layers = list(base.layers)
        for group, word in words.items():
            layers[swappable[group]] = self._plain_file(word) or layers[swappable[group]]
        tree: Tree = {}
        for layer in layers:
            tree = _merged(tree, {k: v for k, v in layer.tree.items() if k != "hydra"})
        names = {group: word.partition("=")[2] for group, word in words.items()}
        return replace(base, tree=tree, choices=base.choices | names, layers=layers)

    def _assignment(self, word: str) -> tuple[str, list[str], Any]:
        if not (match := _ASSIGNMENT.fullmatch(word)):
            raise _NeedsHydra
        if number := _NUMBER.fullmatch(match[3]):
            value: Any = float(match[3]) if number[2] or number[3] else int(match[3])
        else:
            value = parse_one(word).value()
        return match[1], match[2].split("."), value


def _merged(old: Any, new: Any) -> Any:
    """As OmegaConf merges, where that is plain."""
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {k: _merged(old[k], v) if k in old else v for k, v in new.items()}
    if new == "???" or (isinstance(new, dict | list) and not isinstance(old, type(new) | None)):
        raise _NeedsHydra
    return new


def _assigned(tree: Any, prefix: str, path: Sequence[str], value: Any) -> Tree:
    """As Hydra applies `key=value`, `+key=value` and `++key=value`, where that is plain."""
    key, *rest = path
    if not isinstance(tree, dict) or not (prefix or key in tree):
        raise _NeedsHydra
    if rest:
        return tree | {key: _assigned(tree.get(key, {}), prefix, rest, value)}
    old = tree.get(key)
    if (prefix == "+" and old is not None) or (isinstance(value, dict) and old is not None):
        raise _NeedsHydra
    return tree | {key: _merged(old, value)}
