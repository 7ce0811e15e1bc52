"""Composing the jobs of a sweep on plain dicts, hundreds of times faster than Hydra does.

Hydra composes whatever has structure: an experiment, a file with a defaults list, its own node.
Here plain files are swapped into that and values are set. Anything else raises `NeedsHydra`.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import CachingConfigRepository
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.default_element import ResultDefault
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import DictConfig, OmegaConf

from sfm_bench.errors import InputError
from sfm_bench.sweeps.overrides import key_of

COMPONENTS = ("problem", "solver", "extension")
Tree = dict[str, Any]
_ASSIGNMENT = re.compile(r"(\+{0,2})([A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*)=(.*)", re.DOTALL | re.ASCII)
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?", re.ASCII)


class NeedsHydra(Exception):
    """Only Hydra can say what this config is, or what is wrong with it."""


@dataclass(frozen=True)
class Composed:
    """A config before interpolation. Its parts are shared between jobs: change none in place."""

    tree: Tree  # without Hydra's node
    choices: dict[str, str]
    variables: Tree  # hydra.job.env_set

    @classmethod
    def of(cls, config: DictConfig) -> "Composed":
        tree = _plain(OmegaConf.masked_copy(config, [str(k) for k in config if k != "hydra"]))
        return cls(tree, _plain(config.hydra.runtime.choices), _plain(config.hydra.job.env_set))


def _plain(node: Any) -> Any:
    return OmegaConf.to_container(node)


class Loader(ConfigLoaderImpl):
    """Hydra's, keeping the list of files that went into each config."""

    def __init__(self, search_path: ConfigSearchPath) -> None:
        super().__init__(search_path)
        self.defaults: dict[int, list[ResultDefault]] = {}  # by the config's id

    def _compose_config_from_defaults_list(
        self, defaults: list[ResultDefault], repo: Any
    ) -> DictConfig:
        config = super()._compose_config_from_defaults_list(defaults, repo)
        self.defaults[id(config)] = defaults
        return config


class Shortcut:
    def __init__(self, loader: Loader, compose: Callable[[Sequence[str]], DictConfig]) -> None:
        self._loader, self._compose = loader, compose
        self._files = CachingConfigRepository(loader.repository)
        self._parser = OverridesParser.create()
        for name in ("_is_group", "_plain_file", "_layers", "_chosen", "_assignment"):
            setattr(self, name, cache(getattr(self, name)))

    def structure(self, words: Sequence[str]) -> tuple[str, ...]:
        """The words that Hydra must compose. They alone decide its own node."""
        return tuple(
            word
            for word in words
            if re.match(r"[+~]*hydra[./=]", word)
            or (self._is_group(word.partition("=")[0]) and self._plain_file(word) is None)
        )

    def compose(self, words: Sequence[str]) -> Composed:
        structure = self.structure(words)
        rest = [word for word in words if word not in structure]
        swaps = tuple(word for word in rest if self._is_group(word.partition("=")[0]))
        base = self._chosen(structure, swaps)
        tree = base.tree
        for word in rest:
            if word not in swaps:
                tree = _assigned(tree, *self._assignment(word))
        return Composed(tree, base.choices, base.variables)

    def _is_group(self, key: str) -> bool:
        return self._files.group_exists(key.lstrip("+~").partition("@")[0])

    def _plain_file(self, word: str) -> Tree | None:
        """The content of the file that `group=name` chooses, if it only fills its own group."""
        group, _, name = word.partition("=")
        if group not in COMPONENTS or not re.fullmatch(r"[A-Za-z_][\w-]*", name):
            return None
        file = self._files.load_config(f"{group}/{name}")
        if not file or file.defaults_list or file.header["package"] not in (None, group):
            return None
        return _plain(file.config) if OmegaConf.get_type(file.config) is dict else None

    def _layers(self, structure: tuple[str, ...]) -> tuple[Composed, list[tuple[str, Tree]]]:
        """Hydra's config for these words, and each file in it with the group that may swap it."""
        if any("searchpath" in word for word in structure):
            raise NeedsHydra
        try:
            config, layers = self._compose(structure), []
        except InputError as error:  # the other words may be what makes it whole
            raise NeedsHydra from error
        for default in self._loader.defaults[id(config)]:
            path = str(default.config_path)
            if path.startswith("hydra/"):
                continue
            file = self._files.load_config(path)
            if not file or file.is_schema_source:
                raise NeedsHydra
            if any("${" in repr(entry) for entry in file.defaults_list or ()):
                raise NeedsHydra
            tree = _plain(self._loader._load_single_config(default, self._files).config)
            tree.pop("hydra", None)
            group = str(default.override_key)
            swappable = self._plain_file(f"{group}={path.removeprefix(f'{group}/')}") is not None
            layers.append((group if swappable and default.parent == "config" else "", tree))
        return Composed.of(config), layers

    def _chosen(self, structure: tuple[str, ...], swaps: tuple[str, ...]) -> Composed:
        whole, layers = self._layers(structure)
        words = {word.partition("=")[0]: word for word in swaps}
        taken = set(map(key_of, structure))
        if words.keys() & taken:
            raise NeedsHydra
        if not words.keys() <= {group for group, _ in layers}:  # an experiment's has structure
            return Composed.of(self._compose((*structure, *swaps)))
        tree: Tree = {}
        for group, layer in layers:
            tree = _merged(
                tree, {group: self._plain_file(words[group])} if group in words else layer
            )
        names = {group: word.partition("=")[2] for group, word in words.items()}
        return Composed(tree, whole.choices | names, whole.variables)

    def _assignment(self, word: str) -> tuple[str, list[str], Any]:
        if not (match := _ASSIGNMENT.fullmatch(word)):
            raise NeedsHydra
        if number := _NUMBER.fullmatch(match[3]):
            value: Any = float(match[3]) if number[2] or number[3] else int(match[3])
        else:
            value = self._parser.parse_overrides([word])[0].value()
        return match[1], match[2].split("."), value


def _merged(old: Any, new: Any) -> Any:
    """As OmegaConf merges, where that is plain."""
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {k: _merged(old[k], v) if k in old else v for k, v in new.items()}
    if new == "???" or (isinstance(new, dict | list) and not isinstance(old, type(new) | None)):
        raise NeedsHydra
    return new


def _assigned(tree: Any, prefix: str, path: Sequence[str], value: Any) -> Tree:
    """As Hydra applies `key=value`, `+key=value` and `++key=value`, where that is plain."""
    key, *rest = path
    if not isinstance(tree, dict) or not (prefix or key in tree):
        raise NeedsHydra
    if rest:
        return tree | {key: _assigned(tree.get(key, {}), prefix, rest, value)}
    old = tree.get(key)
    if (prefix == "+" and old is not None) or (isinstance(value, dict) and old is not None):
        raise NeedsHydra
    return tree | {key: _merged(old, value)}
