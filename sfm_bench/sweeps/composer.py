"""Composing configs with Hydra, with its errors put in our words."""

import re
import shlex
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.utils import setup_globals
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from sfm_bench import catalogue
from sfm_bench.errors import BenchWarning, InputError, suggest
from sfm_bench.sweeps.overrides import Setting, parse, product

_COMPONENTS = ("problem", "solver", "extension")
_CONFIG_ERRORS = (HydraException, OmegaConfBaseException, yaml.YAMLError, OSError, ValueError)


class Composer:
    """The built-in configs and a user's folder. It leaves a caller's own Hydra app alone."""

    def __init__(self, config_dir: str | Path | None = None) -> None:
        folder = catalogue.user_folder(config_dir)
        for clash in catalogue.clashes(folder):
            warnings.warn(clash, BenchWarning, stacklevel=2)
        version.setbase("1.3")
        setup_globals()
        search_path = create_config_search_path(f"file://{catalogue.built_in_folder()}")
        places = [Path.cwd()]
        if folder is not None:
            search_path.prepend("user", f"file://{folder}", anchor="schema")
            places = [folder, folder / "solver", folder / "problem", *places, folder.parent]
        self.code_folders = [str(place) for place in dict.fromkeys(places) if place.is_dir()]
        self.loader = ConfigLoaderImpl(search_path)
        self._parser = OverridesParser.create(self.loader)
        self._choices = {group: catalogue.choices(group, folder) for group in catalogue.GROUPS}
        self._composed: dict[tuple[str, ...], DictConfig] = {}
        self._plain = cache(lambda words: _unresolved(self.compose(words)))

    def compose(self, words: Sequence[str]) -> DictConfig:
        """One job's config, with Hydra's own node."""
        if tuple(words) not in self._composed:
            try:
                config = self.loader.load_configuration("config", list(words), RunMode.RUN)
            except _CONFIG_ERRORS as error:
                raise InputError(_in_our_words(error)) from error
            self._composed[tuple(words)] = config
        return self._composed[tuple(words)]

    def expand(self, words: Sequence[str], multirun: bool = True) -> list[list[str]]:
        """The overrides of every job. The command line's take the place of an experiment's."""
        given = [parse(word, self._parser) for word in words]
        for setting in given:
            if len(setting.words) > 1 and not multirun:
                raise InputError(f"{setting.key} has several values: add -m to sweep over them")
        jobs = []
        for chosen in product(
            [setting for setting in given if setting.key.lstrip("+") == "experiment"]
        ):
            chosen = [word.lstrip("+") for word in chosen]
            rest = [setting for setting in given if setting.key.lstrip("+") != "experiment"]
            for line in self._lines(self._base(chosen)):
                jobs += [chosen + words for words in product([*line, *rest])]
        return self._without_foreign_keys(jobs)

    def _lines(self, config: DictConfig) -> Iterator[list[Setting]]:
        swept = [f"{key}={value}" for key, value in (config.hydra.sweeper.params or {}).items()]
        for line in config.sweep or [""]:
            yield [parse(word, self._parser) for word in (*swept, *shlex.split(str(line)))]

    def _base(self, words: Sequence[str]) -> DictConfig:
        """The config with the groups that these words choose, and nothing else of theirs."""
        return self.compose([word for word in words if self._group_of(word)])

    def _group_of(self, word: str) -> str | None:
        """The group in which a word makes a choice, if it does."""
        group, _, name = word.partition("=")
        if group not in self._choices:
            return None
        if name.strip("'\"") not in self._choices[group] and word != "experiment=null":
            raise InputError(f"there is no {group} {name}: {suggest(name, self._choices[group])}")
        return group

    def _keys_of(self, words: Sequence[str]) -> set[str]:
        """A job's keys, a group at a time: far fewer configs to compose than one for each job."""
        chosen = {group: word for word in words if (group := self._group_of(word))}
        experiment = (chosen.pop("experiment"),) if "experiment" in chosen else ()
        config = dict(self._plain(experiment))
        for group, choice in chosen.items():
            if any(word.startswith(f"{group}.") for word in words):
                config[group] = self._plain((*experiment, choice))[group]
        return set(_keys(config))

    def _without_foreign_keys(self, jobs: list[list[str]]) -> list[list[str]]:
        """In a sweep, `solver.mu` is for the solvers that have it; a key that none has is wrong."""
        keys = [self._keys_of(words) for words in jobs]
        known = set().union(*keys) | set(catalogue.GROUPS)
        kept: list[list[str]] = []
        for words, own in zip(jobs, keys, strict=True):
            kept.append([])
            for word in words:
                key = word.partition("=")[0]
                if key in own or key in catalogue.GROUPS or re.match(r"[+~]|hydra[./]|.*\.\d", key):
                    kept[-1].append(word)
                elif key not in known:
                    group = key.partition(".")[0]
                    near = [k for k in known if k.startswith(f"{group}.") and "_target_" not in k]
                    raise InputError(f"there is no key {key}: {suggest(key, near or known)}")
                else:
                    group = key.partition(".")[0]
                    name = next((w for w in words if w.startswith(f"{group}=")), f"the {group}")
                    warnings.warn(
                        f"{name} has no {key}, and runs without it", BenchWarning, stacklevel=2
                    )
        return kept

    def job_config(self, words: Sequence[str]) -> dict[str, Any]:
        config = self.compose(words)
        return resolved(config, config.hydra.runtime.choices)


def _unresolved(config: DictConfig) -> Any:
    return OmegaConf.to_container(
        OmegaConf.masked_copy(config, [str(k) for k in config if k != "hydra"])
    )


def resolved(config: DictConfig, choices: Mapping[str, str]) -> dict[str, Any]:
    """Plain data, in which each component is named after its file."""
    try:
        values = {str(key): config[key] for key in config if key != "hydra"}
        plain: dict[str, Any] = {
            key: OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
            if OmegaConf.is_config(value)
            else value
            for key, value in values.items()
        }
    except OmegaConfBaseException as error:
        raise InputError(_in_our_words(error)) from error
    known = OmegaConf.load(catalogue.built_in_folder() / "config.yaml")
    expected = {str(key) for key in known if key not in ("defaults", "hydra")} | set(_COMPONENTS)
    for key in plain.keys() - expected:
        raise InputError(f"there is no key {key}: {suggest(key, expected)}")
    for key in expected - plain.keys():
        raise InputError(f"the key {key} cannot be removed")
    for group in _COMPONENTS:
        if isinstance(plain[group], dict):
            plain[group] = {"name": choices.get(group, group)} | plain[group]
    return plain


def _keys(node: Any, prefix: str = "") -> Iterator[str]:
    if isinstance(node, dict):
        for key, value in node.items():
            yield f"{prefix}{key}"
            yield from _keys(value, f"{prefix}{key}.")


def _in_our_words(error: Exception) -> str:
    if isinstance(error, MissingConfigException) and error.missing_cfg_file:
        name = error.missing_cfg_file
        return f"there is no config {name}: {suggest(name.rpartition('/')[2], error.options or ())}"
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    if isinstance(error, yaml.YAMLError):
        return "a config is not valid YAML: " + " ".join(lines)
    cause = str(error.__cause__ or "").partition("\n")[0]
    return ": ".join(filter(None, [lines[0].rstrip(".") if lines else type(error).__name__, cause]))
