"""From a command's overrides to the config of each job, with Hydra's errors put in our words."""

import contextlib
import copy
import re
import shlex
import warnings
from collections.abc import Collection, Iterator, Sequence
from functools import cache, partial, reduce
from operator import getitem
from pathlib import Path
from typing import Any

import yaml
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict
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
from sfm_bench.problems.options import refuse_replaced_keys, with_file_defaults
from sfm_bench.sweeps import hydra_keys, overrides
from sfm_bench.sweeps.environment import unresolved, variables_read, with_hidden
from sfm_bench.sweeps.fast_compose import COMPONENTS, Composed, FastComposer, root_config
from sfm_bench.sweeps.hydra_internals import Loader, Tree, as_current
from sfm_bench.sweeps.overrides import Setting, in_force, is_hydras, key_of, parse_all, product

_CONFIG_ERRORS = (HydraException, OmegaConfBaseException, yaml.YAMLError, OSError, ValueError)
_UNRESOLVED = re.compile(r"\$\{|\?\?\?")
_READS_HYDRA = re.compile(r"\$\{[^}]*hydra[.:]")
_HYDRA_RESOLVER = re.compile(r"(?<!\\)\$\{hydra:\s*([\w.]+)\s*\}")


class Composer:
    """The configs of one command. They share `${now:}`, and its jobs are numbered from 0."""

    def __init__(self, config_dir: str | Path | None = None) -> None:
        folder = catalogue.user_folder(config_dir)
        for message in catalogue.ignored_files(folder):
            warnings.warn(message, BenchWarning, stacklevel=2)
        places = [Path.cwd()]
        if folder is not None:
            places = [folder, folder / "solver", folder / "problem", *places, folder.parent]
        self.code_folders = [str(place) for place in dict.fromkeys(places) if place.is_dir()]
        self.loader = Loader(folder)
        self.multirun = False  # whether the command is a sweep, in Hydra's sense
        self.master: list[str] = []  # its overrides that have one value, for the whole sweep
        self.needs_output_dir = False  # whether a job has named Hydra's folder for it
        self._fast = FastComposer(self.loader)
        self._latest = OmegaConf.create({})  # its cache holds the command's ${now:}
        self._has_folder = folder is not None
        self._numbers: dict[tuple[str, ...], int] = {}
        self._jobs = 0
        for name in ("_keys_with", "_is_choice", "_as_typed"):
            setattr(self, name, cache(getattr(self, name)))

    def composed(self, words: Sequence[str], with_hydra: bool = False) -> Composed:
        with our_errors():
            return self._fast.compose(words, with_hydra)

    # From a command to its jobs

    def expand(self, words: Sequence[str], multirun: bool = True) -> list[list[str]]:
        """The overrides of every job. The command line's take the place of an experiment's."""
        grids = self.grids(words, multirun)
        if self.tunes:
            raise InputError("hydra/sweeper=optuna works only in `sfm-bench run` and sfm_bench.run")
        return self.jobs(grids)

    def grids(self, words: Sequence[str], multirun: bool = True) -> list[list[Setting]]:
        """For each experiment and each line of its `sweep`, the settings to be combined."""
        self._extend_search_path(words)
        given = [setting for _, setting in in_force(parse_all(words, self.glob_choices))]
        experiments = [setting for setting in given if setting.key == "experiment"]
        rest = [setting for setting in given if setting not in experiments]
        grids, masters = [], []
        for chosen in product(experiments):
            chosen = [word.lstrip("+") for word in chosen if word != "experiment=null"]
            master = self._master(chosen, [one.words[0] for one in rest if len(one.words) == 1])
            built_in = self._keys_with(self._choices(master))[1]
            masters.append([self._as_typed(word, built_in) for word in master])
            first = [Setting(word, (word,)) for word in chosen]
            grids += [[*first, *line, *rest] for line in self._lines(masters[-1])]
        for setting in (setting for grid in grids for setting in grid):
            is_read = setting in given and len(setting.words) == 1
            if setting.key.startswith("hydra.sweeper.params") and not is_read:
                raise InputError(
                    f"{setting.word} would have no effect: hydra.sweeper.params is one for the "
                    "whole sweep. Sweep the key itself, or put the values in inner quotes"
                )
        self.master = masters[0]
        self._set_mode(multirun, given, grids)
        return grids

    @property
    def tunes(self) -> bool:
        """Whether the command searches with Optuna."""
        node = self.composed(self.master).hydra or {}
        return hydra_keys.kind(node.get("sweeper")) == hydra_keys.OPTUNA_SWEEPER

    def jobs(self, grids: Sequence[Sequence[Setting]]) -> list[list[str]]:
        overrides.require_size("this", sum(map(overrides.count, grids)))
        jobs = self._fitted([words for settings in grids for words in product(settings)])
        self._check_files_and_hydra(jobs)
        for words in jobs:
            self._numbers.setdefault(tuple(words), self._jobs)
            self._jobs += 1
        return jobs

    def _check_files_and_hydra(self, jobs: Sequence[Sequence[str]]) -> None:
        """Once for each choice of files and of Hydra's keys, which many jobs share."""
        kinds = {tuple(w for w in job if is_hydras(w) or self._is_choice(w)): job for job in jobs}
        with_node = {}  # a job for each Hydra node
        for job in kinds.values():
            composed = self.composed(job)
            self._warn_of_replaced_files(composed)
            with_node[id(composed.hydra)] = job
        for job in with_node.values():
            hydra_keys.check(self.composed(job), job)
        nodes = [self.composed(job).hydra or {} for job in with_node.values()]
        hydra_keys.require_same(self.composed(self.master).hydra or {}, nodes)

    def _extend_search_path(self, words: Sequence[str]) -> None:
        given = [word for word in words if word.startswith("hydra.searchpath=[")]
        for setting in parse_all(given, self.glob_choices):
            places: Any = overrides.parse_one(setting.words[0]).value()
            with our_errors():
                self.loader.search_also([str(place) for place in places])

    def _master(self, chosen: list[str], single: list[str]) -> list[str]:
        """The words that fit the config of the whole sweep. Others may suit only some jobs."""
        needed = chosen + [word for word in single if key_of(word) == "hydra/sweeper"]
        choices = self._choices([*needed, *single])
        with contextlib.suppress(InputError):
            keys = self._keys_with(choices)[0]
            words = chosen + [word for word in single if self._fits(word, keys, single)]
            self.composed(words)
            return words
        words = needed + [word for word in single if key_of(word) == "hydra.searchpath"]
        self.composed(words)
        for word in sorted(single, key=lambda word: not self._is_choice(word)):
            with contextlib.suppress(InputError):
                if word not in words:
                    self.composed([*words, word])
                    words.append(word)
        return words

    def _lines(self, master: list[str]) -> Iterator[list[Setting]]:
        hydra_keys.check(self.composed(master), master)
        with variables_read() as read:
            params = self.value(master, "hydra", "sweeper", "params") or {}
            lines = self.value(master, "sweep") or [""]
        swept = [f"{key}={value}" for key, value in params.items()]
        if not isinstance(lines, list):
            raise InputError("sweep must be a list of lines, each with some overrides")
        for line in lines:
            with our_errors():
                words = [unresolved(word, read) for word in (*swept, *shlex.split(str(line)))]
                yield parse_all(words, self.glob_choices)

    def glob_choices(self, group: str) -> list[str]:
        """What `glob()` chooses among. Our `external` is left out: it has no program of its own."""
        names = self.loader.options(group)
        if group == "solver" and not self.loader.hides_built_in("solver/external"):
            return [name for name in names if name != "external"]
        return names

    def _set_mode(self, multirun: bool, given: list[Setting], grids: list[list[Setting]]) -> None:
        """An experiment sweeps without -m, and the command line with -m or `hydra.mode`."""
        mode = self.value(self.master, "hydra", "mode")
        sweeps = len(grids) > 1 or overrides.count(grids[0]) != 1 or self.tunes
        if mode == RunMode.RUN and multirun:
            message = "hydra.mode=RUN has no effect with -m"
            warnings.warn(message, BenchWarning, stacklevel=2)
        elif mode == RunMode.RUN and sweeps:
            raise InputError("hydra.mode=RUN allows one job, and this is a sweep: add -m")
        for setting in given:
            if len(setting.words) > 1 and not multirun and mode != RunMode.MULTIRUN:
                raise InputError(
                    f"{setting.key} has several values: add -m to sweep over them, or for one "
                    f"value with a comma in it write \"{setting.key}='...'\""
                )
        self.multirun = multirun or sweeps or mode == RunMode.MULTIRUN

    def _is_choice(self, word: str) -> bool:
        """Whether it chooses a file of a config group. An unknown file is an error."""
        if not self._fast.is_choice(word):
            return False
        group, name = key_of(word), word.partition("=")[2].strip("'\"")
        several = group == "experiment" and name.startswith("[")
        named = group in catalogue.GROUPS and not (word[0] == "~" or several or "${" in name)
        if named and not self.loader.has(f"{group}/{name}"):
            message = f"there is no {group} {name}: {self._hint(group, name)}"
            raise UnknownChoice(message, group=group, name=name)
        if group == "hydra/sweeper" and not self.loader.is_users(f"{group}/{name}"):
            hydra_keys.check_sweeper(name)
        return True

    def _choices(self, words: Sequence[str]) -> tuple[str, ...]:
        """The words that decide which files are read."""
        chosen = (w for w in words if self._is_choice(w) or key_of(w) == "hydra.searchpath")
        return tuple(dict.fromkeys(chosen))

    def _hint(self, group: str, name: str) -> str:
        near = ("", "*/", "*/*/") if re.fullmatch(r"[\w/-]+", name) else ()
        if files := [f for up in near for f in sorted(Path().glob(f"{up}{group}/{name}.yaml"))]:
            folder = files[0].parents[name.count("/") + 1]
            return f"to use {files[0]}, add --config-dir {shlex.quote(str(folder))}"
        yours = "" if self._has_folder else " (for your own, add --config-dir FOLDER)"
        return suggest(name, self.loader.options(group)) + yours

    def _keys_with(self, choices: tuple[str, ...]) -> tuple[set[str], frozenset[str]]:
        """The dotted keys of a config with these files, and the groups that run our code."""
        tree = self.composed(choices).tree
        targets = {g: tree[g].get("_target_") for g in COMPONENTS if isinstance(tree.get(g), dict)}
        ours = (group for group in targets if str(targets[group]).startswith("sfm_bench."))
        return set(_keys(tree)), frozenset(ours)

    def _fits(self, word: str, keys: set[str], words: Sequence[str]) -> bool:
        """Whether its key is among `keys`, or is for Hydra to judge."""
        key = word.partition("=")[0]
        if key in keys or is_hydras(word) or self._is_choice(word) or re.match(r"[+~]|.*\.\d", key):
            return True
        return any(w.startswith("+") and key.startswith(f"{key_of(w)}.") for w in words)

    def _as_typed(self, word: str, built_in: frozenset[str]) -> str:
        return overrides.as_typed(word, key_of(word).partition(".")[0] in built_in)

    def _fitted(self, jobs: list[list[str]]) -> list[list[str]]:
        """In a sweep, `solver.mu` is for the solvers that have it; a key that none has is wrong."""
        found = [self._keys_with(self._choices(words)) for words in jobs]
        known = set(catalogue.GROUPS).union(*{id(keys): keys for keys, _ in found}.values())
        kept: list[list[str]] = []
        for words, (keys, built_in) in zip(jobs, found, strict=True):
            kept.append([])
            for word in words:
                if self._fits(word, keys, words):
                    kept[-1].append(self._as_typed(word, built_in))
                    continue
                key = key_of(word)
                group = key.partition(".")[0]
                if key not in known:
                    near = [k for k in known if k.startswith(f"{group}.") and "_target_" not in k]
                    raise unknown_key(key, near or known)
                name = next((w for w in words if w.startswith(f"{group}=")), f"the {group}")
                message = f"{name} has no {key}, and runs without it"
                warnings.warn(message, BenchWarning, stacklevel=2)
        return kept

    def _warn_of_replaced_files(self, composed: Composed) -> None:
        """A built-in experiment chooses by name, so it too gets the user's file of that name."""
        if not any(x.path.startswith("experiment/") and not x.users for x in composed.layers):
            return
        for path in (layer.path for layer in composed.layers if layer.users):
            if path.partition("/")[0] in COMPONENTS and self.loader.hides_built_in(path):
                message = f"this experiment runs your {path}.yaml in place of the built-in one"
                warnings.warn(message, BenchWarning, stacklevel=2)

    # From a job's overrides to its config

    def job_config(self, words: Sequence[str], options: Collection[str] = ()) -> dict[str, Any]:
        """Plain data, in which each component is named after its file."""
        composed = self.composed(words)
        if unset := [group for group, name in composed.choices.items() if name == "???"]:
            choices = suggest("", self.loader.options(unset[0].partition("@")[0]))
            raise MissingValue(f"{unset[0]} needs a value: {choices}", key=unset[0])
        with variables_read() as read:
            plain: Tree = self._resolved(composed, words, ())
        expected = root_config().keys() - {"defaults", "hydra"} | set(COMPONENTS)
        if "experiment" in plain:
            raise InputError("an experiment's file must begin with the line `# @package _global_`")
        if unknown := plain.keys() - expected:
            raise unknown_key(min(map(str, unknown)), expected)
        if removed := expected - plain.keys():
            raise InputError(f"the key {min(removed)} cannot be removed")
        for group in COMPONENTS:
            if isinstance(plain[group], dict):
                plain[group] = {"name": composed.choices.get(group, group)} | plain[group]
                if read:
                    plain[group] = self._hiding(plain[group], composed, words, group)
        plain["problem"] = self.for_its_file(plain["problem"], words, options)
        if variables := self._resolved(composed, words, path := ("hydra", "job", "env_set")):
            texts = {name: str(value) for name, value in variables.items()}
            plain["env_set"] = self._hiding(texts, composed, words, *path)
        return plain

    def _hiding(self, node: Tree, composed: Composed, words: Sequence[str], *path: str) -> Tree:
        tree = composed.tree
        if path[0] == "hydra" or _READS_HYDRA.search(repr(tree)):
            tree = tree | {"hydra": self._filled_hydra_node(words, repr(tree))}
        written = reduce(getitem, path, tree)
        return with_hidden(node, written, lambda *keys: self._interpolated(tree, (*path, *keys)))

    def for_its_file(self, node: Any, words: Sequence[str], options: Collection[str]) -> Any:
        """A problem with the defaults for a file. `options` are keys that were given in Python."""
        given = [*options, *(key_of(word).removeprefix("problem.") for word in words)]
        changed = with_file_defaults(node, given)
        if changed != node:
            layers = self.composed(words).layers
            own = [layer.tree.get("problem") for layer in layers if layer.users]
            written = [key for part in own if isinstance(part, dict) for key in part]
            refuse_replaced_keys(node, changed, written)
        return changed

    def value(self, words: Sequence[str], *path: str) -> Any:
        """A resolved part of a job's config. It is None in a Hydra node that nothing changes."""
        return self._resolved(self.composed(words), words, path)

    def hydra_node(self, words: Sequence[str], resolve: bool) -> Tree:
        """Hydra's node for a job, as `--cfg hydra` shows it."""
        config = self.hydra_config(words)
        with open_dict(config.hydra):
            del config.hydra["help"], config.hydra["hydra_help"]
        with our_errors(), as_current(config):
            node: Any = OmegaConf.to_container(config.hydra, resolve=resolve)
        return dict(node)

    def hydra_config(self, words: Sequence[str]) -> DictConfig:
        """A job's config as Hydra's own functions take it, with Hydra's node."""
        composed = self.composed(words, with_hydra=True)
        self._resolved(composed, words, ("hydra", "sweep", "dir"))  # fixes the sweep's ${now:}
        config, node = OmegaConf.create(composed.tree), self._hydra_node(composed, words)
        config.hydra = copy.deepcopy(composed.typed_hydra)
        with open_dict(config.hydra):
            config.hydra.merge_with({key: node[key] for key in ("job", "overrides", "mode")})
            config.hydra.runtime.choices = composed.choices
        OmegaConf.set_struct(config, True)
        OmegaConf.copy_cache(self._latest, config)
        return config

    def _resolved(self, composed: Composed, words: Sequence[str], path: Sequence[str]) -> Any:
        tree, in_hydra = composed.tree, "hydra" in path[:1]
        part: Any = {"hydra": composed.hydra} if in_hydra else tree
        for key in path:
            part = part.get(key) if isinstance(part, dict) else None
        if not _UNRESOLVED.search(text := repr(part)):  # OmegaConf would take 5 ms to copy it
            return copy.deepcopy(part)
        if in_hydra or _READS_HYDRA.search(repr(tree)):
            tree = tree | {"hydra": self._filled_hydra_node(words, text + repr(tree))}
        if path:
            return self._interpolated(tree, path)[0]
        return dict(zip(part, self._interpolated(tree, *([key] for key in part)), strict=True))

    def _interpolated(self, tree: Tree, *paths: Sequence[str]) -> list[Any]:
        """The parts of `tree` at these paths, as OmegaConf resolves them."""
        with our_errors(), as_current(config := OmegaConf.create(tree)):
            OmegaConf.copy_cache(self._latest, config)
            self._latest = config
            nodes = (reduce(getitem, path, config) for path in paths)
            as_data = partial(OmegaConf.to_container, resolve=True, throw_on_missing=True)
            return [as_data(node) if OmegaConf.is_config(node) else node for node in nodes]

    def _hydra_node(self, composed: Composed, words: Sequence[str]) -> Tree:
        """Hydra's node with what Hydra and its launcher would put in it for this job."""
        node, number = composed.hydra or {}, self._numbers.get(tuple(words), 0)
        task = [word for word in words if not is_hydras(word)]
        style = node["job"]["config"]["override_dirname"]
        shown = sorted(word for word in task if key_of(word) not in style["exclude_keys"])
        shown = [word for word in shown if "job.override_dirname" not in word]  # it would recurse
        dirname = style["item_sep"].join(shown).replace("=", style["kv_sep"])
        job = {"num": number, "override_dirname": dirname}
        if hydra_keys.kind(node["launcher"]) == hydra_keys.BASIC_LAUNCHER:
            job["id"] = str(number)  # another launcher chooses it only after planning
        return node | {
            "mode": RunMode.MULTIRUN if self.multirun else RunMode.RUN,
            "job": node["job"] | job,
            "overrides": node["overrides"] | {"task": task},
            "runtime": node["runtime"] | {"choices": composed.choices},
        }

    def _filled_hydra_node(self, words: Sequence[str], text: str) -> Tree:
        """The node for the interpolations in `text`. Hydra would give None for a missing key."""
        composed = self.composed(words, with_hydra=True)
        node = self._hydra_node(composed, words)
        if "runtime.output_dir" in text:
            if "runtime.output_dir" in str(composed.tree.get("out")):
                raise InputError("out cannot use hydra:runtime.output_dir, which lies inside out")
            self.needs_output_dir = True
            paths = [("sweep", "dir"), ("sweep", "subdir")] if self.multirun else [("run", "dir")]
            tree = composed.tree | {"hydra": node}
            parts = map(str, self._interpolated(tree, *(("hydra", *path) for path in paths)))
            runtime = node["runtime"] | {"output_dir": str(Path(*parts).absolute())}
            node = node | {"runtime": runtime}
        for key in _HYDRA_RESOLVER.findall(text):
            value: Any = node
            for name in key.split("."):
                value = value.get(name, "???") if isinstance(value, dict) else value
            if value == "???":
                raise InputError(f"${{hydra:{key}}} has no value when the jobs are planned")
        return node


@contextlib.contextmanager
def our_errors() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except MissingMandatoryValue as error:
        key = str(error.full_key)
        raise MissingValue(f"{key} needs a value: add {key}=VALUE", key=key) from error
    except MissingConfigException as error:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        message = (
            f"there is no config {error.missing_cfg_file}: {suggest(name, error.options or ())}"
        )
        if (group, name) == ("hydra/sweeper", "optuna"):
            raise InputError(f"hydra/sweeper=optuna needs {hydra_keys.GET_OPTUNA}") from error
        raise UnknownChoice(message, group=group, name=name) from error
    except RecursionError as error:
        raise InputError("a config inherits from itself, through its defaults list") from error
    except _CONFIG_ERRORS as error:
        raise InputError(_in_our_words(error)) from error


def _keys(node: Any, prefix: str = "") -> Iterator[str]:
    if isinstance(node, dict):
        for key, value in node.items():
            yield f"{prefix}{key}"
            yield from _keys(value, f"{prefix}{key}.")


def _in_our_words(error: Exception) -> str:
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    if isinstance(error, yaml.YAMLError):
        return "a config is not valid YAML: " + " ".join(lines)
    if lines and lines[0].endswith(":"):  # the cause is on the next line
        return " ".join(lines[:2])
    cause = str(error.__cause__ or "").partition("\n")[0]
    return ": ".join(filter(None, [lines[0].rstrip(".") if lines else type(error).__name__, cause]))
