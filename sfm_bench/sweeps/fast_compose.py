"""Composing and resolving a sweep's jobs on plain dicts, hundreds of times faster than Hydra does.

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
from omegaconf import DictConfig, OmegaConf

from sfm_bench import catalogue
from sfm_bench.sweeps.hydra_internals import Layer, Loader, Tree, interpolated, plain
from sfm_bench.sweeps.overrides import is_hydras, key_of, parse_one

COMPONENTS = ("problem", "solver", "extension")
_ASSIGNMENT = re.compile(r"(\+{0,2})([A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*)=(.*)", re.DOTALL | re.ASCII)
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?", re.ASCII)
_KEY = re.compile(r"\$\{(hydra:)?([A-Za-z_][\w.]*)\}")
_CONSTANT = re.compile(r"\$\{(?:now|oc\.env):[^${}]*\}")  # for the length of a command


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


class Resolver:
    """OmegaConf's interpolation for many similar configs, with one `${now:}` for them all.

    Building an OmegaConf config takes 5 ms, so one is kept, and only what differs is set in it.
    A text that merely quotes other keys is resolved once for each of their values.
    """

    def __init__(self) -> None:
        self.config = OmegaConf.create({})
        self._holds: Tree = {}
        self._known: dict[str, Any] = {}

    def resolve(self, tree: Tree, *path: str) -> Any:
        """A copy of the part of `tree` at `path`, with its interpolations resolved."""
        node: Any = tree
        for key in path:
            node = node[key]
        return self._resolved(tree, path, node)

    def _resolved(self, tree: Tree, path: tuple[Any, ...], node: Any) -> Any:
        if isinstance(node, dict):
            return {key: self._resolved(tree, (*path, key), value) for key, value in node.items()}
        if isinstance(node, list):
            return [self._resolved(tree, (*path, i), value) for i, value in enumerate(node)]
        if not isinstance(node, str) or not ("${" in node or "???" in node):
            return node
        if (inputs := _inputs(tree, node)) is None:
            return self._evaluated(tree, path)
        if inputs not in self._known:
            self._known[inputs] = self._evaluated(tree, path)
        return self._known[inputs]

    def _evaluated(self, tree: Tree, path: tuple[Any, ...]) -> Any:
        if self._holds is not tree:
            held, self._holds = self._holds, {}  # so that an error leaves it to be built afresh
            _update(self.config, held, tree)
            self._holds = tree
        parent: Any = self.config
        for key in path[:-1]:
            parent = parent[key]
        value = interpolated(parent, path[-1])
        if OmegaConf.is_config(value):
            return OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
        return value


def _inputs(tree: Tree, text: str) -> str | None:
    """All that decides the value of `text`, if that is only some keys with plain values."""
    if "${" in _CONSTANT.sub("", _KEY.sub("", text)):
        return None
    values = []
    for in_hydra, key in _KEY.findall(text):
        value: Any = tree.get("hydra") if in_hydra else tree
        for name in key.split("."):
            if not isinstance(value, dict) or name not in value:
                return None
            value = value[name]
        if isinstance(value, dict | list) or "${" in str(value):
            return None
        values.append(value)
    return repr((text, values))


def _update(config: Any, old: Tree, new: Tree) -> None:
    """Make a config that holds `old` hold `new`."""
    if list(old) != list(new):
        old = {}
        for key in list(config):
            del config[key]
    for key, value in new.items():
        if isinstance(value, dict) and isinstance(old.get(key), dict):
            if value is not old[key]:
                _update(config[key], old[key], value)
        elif key not in old or repr(value) != repr(old[key]):
            config[key] = value
