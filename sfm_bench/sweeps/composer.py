"""Composing configs with Hydra, with its errors put in our words."""

import contextlib
import re
import shlex
import warnings
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from hydra import version
from hydra._internal.utils import create_config_search_path
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.utils import setup_globals
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from sfm_bench import catalogue
from sfm_bench.errors import (
    BenchWarning,
    InputError,
    MissingValue,
    UnknownChoice,
    suggest,
    unknown_key,
)
from sfm_bench.problems.options import warn_of_replaced_keys, with_file_defaults
from sfm_bench.sweeps import own_files
from sfm_bench.sweeps.fast_compose import COMPONENTS, Composed, Loader, NeedsHydra, Shortcut
from sfm_bench.sweeps.overrides import Setting, count, key_of, parse_all, product, require_size
from sfm_bench.sweeps.resolver import Resolver

_IGNORED = {
    ("run", "dir"): "runs go to the store, which out=FOLDER names",
    ("sweep", "dir"): "it holds only a launcher's logs; runs go to the store, which out= names",
    ("job", "chdir"): "runs stay in the working directory",
}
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
            search_path.prepend(own_files.PROVIDER, f"file://{folder}", anchor="schema")
            places = [folder, folder / "solver", folder / "problem", *places, folder.parent]
        self.code_folders = [str(place) for place in dict.fromkeys(places) if place.is_dir()]
        self.loader = Loader(search_path)
        self._parser = OverridesParser.create(self.loader)
        self._choices = {group: catalogue.choices(group, folder) for group in catalogue.GROUPS}
        self._composed: dict[tuple[str, ...], DictConfig] = {}
        self._shortcut, self.resolver = Shortcut(self.loader, self.compose), Resolver()
        self._keys_with = cache(lambda words: set(_keys(self._unresolved(words).tree)))
        self._has_folder = folder is not None

    def compose(self, words: Sequence[str]) -> DictConfig:
        """One job's config as Hydra composes it, with Hydra's own node."""
        if tuple(words) not in self._composed:
            with _our_errors():
                config = self.loader.load_configuration("config", list(words), RunMode.RUN)
            self._composed[tuple(words)] = config
        return self._composed[tuple(words)]

    def hydra_node(self, words: Sequence[str]) -> DictConfig:
        """Quick to have for each job, but its interpolations do not see the job's values."""
        with _our_errors():
            structure = self._shortcut.structure(words)
        try:
            node: DictConfig = self.compose(structure).hydra
        except InputError:
            node = self.compose(words).hydra
        return node

    def launcher_of(self, words: Sequence[str]) -> dict[str, Any]:
        """The launcher's settings for one job, such as the processors for its `threads`."""
        composed, hydra = self._unresolved(words), self.hydra_node(words)
        node: Any = {
            key: OmegaConf.to_container(hydra[key]) for key in ("launcher", "sweep", "job")
        }
        node["runtime"] = {"cwd": hydra.runtime.cwd, "choices": composed.choices}
        config = OmegaConf.create(composed.tree | {"hydra": node})
        with _our_errors(), self.resolver.resolving(config):
            settings: Any = OmegaConf.to_container(config.hydra.launcher, resolve=True)
        return dict(settings)

    def _unresolved(self, words: Sequence[str]) -> Composed:
        with _our_errors(), contextlib.suppress(NeedsHydra):
            return self._shortcut.compose(words)
        return Composed.of(self.compose(words))

    def expand(self, words: Sequence[str], multirun: bool = True) -> list[list[str]]:
        """The overrides of every job. The command line's take the place of an experiment's."""
        given = parse_all(words, self._parser)
        for setting in given:
            if len(setting.words) > 1 and not multirun:
                raise InputError(f"{setting.key} has several values: add -m to sweep over them")
        rest = [setting for setting in given if setting.key.lstrip("+") != "experiment"]
        sweeps = []
        for chosen in product([setting for setting in given if setting not in rest]):
            chosen = [word.lstrip("+") for word in chosen]
            config = self.compose(self._choosing(chosen))
            with _our_errors(), self.resolver.resolving(config):
                sweeps += [(chosen, [*line, *rest]) for line in self._lines(config)]
        require_size("this", sum(count(settings) for _, settings in sweeps))
        jobs = [chosen + words for chosen, settings in sweeps for words in product(settings)]
        jobs = self._without_foreign_keys(jobs)
        for hydra in {id(node): node for node in map(self.hydra_node, jobs)}.values():
            for (part, key), reason in _IGNORED.items():
                values: Any = OmegaConf.to_container(hydra[part])
                if values[key] != _root()["hydra"][part][key]:
                    message = f"hydra.{part}.{key} does not move results: {reason}"
                    warnings.warn(message, BenchWarning, stacklevel=2)
        return jobs

    def _lines(self, config: DictConfig) -> Iterator[list[Setting]]:
        swept = [f"{key}={value}" for key, value in (config.hydra.sweeper.params or {}).items()]
        for line in config.sweep or [""]:
            yield parse_all([*swept, *shlex.split(str(line))], self._parser)

    def _choosing(self, words: Sequence[str]) -> tuple[str, ...]:
        """The words that make a choice in a group."""
        choosing = tuple(word for word in words if word.partition("=")[0] in self._choices)
        for word in choosing:
            group, _, name = word.partition("=")
            if name.strip("'\"") not in self._choices[group] and word != "experiment=null":
                message = f"there is no {group} {name}: {self._hint(group, name)}"
                raise UnknownChoice(message, group=group, name=name)
        return choosing

    def _hint(self, group: str, name: str) -> str:
        near = ("", "*/", "*/*/") if re.fullmatch(r"[\w/-]+", name) else ()
        for file in (f for up in near for f in sorted(Path().glob(f"{up}{group}/{name}.yaml"))):
            folder = file.parents[name.count("/") + 1]
            return f"to use {file}, add --config-dir {shlex.quote(str(folder))}"
        yours = "" if self._has_folder else " (for your own, add --config-dir FOLDER)"
        return suggest(name, self._choices[group]) + yours

    def _without_foreign_keys(self, jobs: list[list[str]]) -> list[list[str]]:
        """In a sweep, `solver.mu` is for the solvers that have it; a key that none has is wrong."""
        keys = [self._keys_with(self._choosing(words)) for words in jobs]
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
                    raise unknown_key(key, near or known)
                else:
                    group = key.partition(".")[0]
                    name = next((w for w in words if w.startswith(f"{group}=")), f"the {group}")
                    warnings.warn(
                        f"{name} has no {key}, and runs without it", BenchWarning, stacklevel=2
                    )
        return kept

    def for_its_file(self, node: Any, words: Sequence[str], options: Collection[str]) -> Any:
        """A problem with the defaults for a file. `options` are keys that were given in Python."""
        given = [*options, *(key_of(word).removeprefix("problem.") for word in words)]
        changed = with_file_defaults(node, given)
        if self._has_folder and changed != node:
            written = own_files.problem_keys(self.loader, self.compose(self._choosing(words)))
            warn_of_replaced_keys(node, changed, written)
        return changed

    def job_config(self, words: Sequence[str], options: Collection[str] = ()) -> dict[str, Any]:
        """Plain data, in which each component is named after its file."""
        composed = self._unresolved(words)
        with _our_errors():
            try:
                plain, variables = self.resolver.plain(composed)
            except NeedsHydra:
                plain, variables = self.resolver.whole(self.compose(words))
        expected = _root().keys() - {"defaults", "hydra"} | set(COMPONENTS)
        for key in plain.keys() - expected:
            raise unknown_key(key, expected)
        for key in expected - plain.keys():
            raise InputError(f"the key {key} cannot be removed")
        for group in COMPONENTS:
            if isinstance(plain[group], dict):
                plain[group] = {"name": composed.choices.get(group, group)} | plain[group]
        plain["problem"] = self.for_its_file(plain["problem"], words, options)
        if variables:
            plain["env_set"] = {str(name): str(value) for name, value in variables.items()}
        return plain


@cache
def _root() -> Any:
    return yaml.safe_load((catalogue.built_in_folder() / "config.yaml").read_bytes())


@contextlib.contextmanager
def _our_errors() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except MissingMandatoryValue as error:
        key = str(error.full_key)
        raise MissingValue(f"{key} needs a value: add {key}=VALUE", key=key) from error
    except _CONFIG_ERRORS as error:
        raise InputError(_in_our_words(error)) from error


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
