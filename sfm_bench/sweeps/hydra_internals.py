"""All our use of the private parts of Hydra. A new Hydra needs changes only here.

`Loader` is Hydra's config loader with one rule changed: in a config group, the user's file wins
over a built-in one of the same name.
"""

import contextlib
import copy
import logging
import math
import random
import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from hydra import version
from hydra._internal.callbacks import Callbacks
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import ConfigRepository
from hydra._internal.grammar import grammar_functions
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core import utils
from hydra.core.default_element import ConfigDefault, GroupDefault, ResultDefault
from hydra.core.hydra_config import HydraConfig
from hydra.core.object_type import ObjectType
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, Override
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus, setup_globals
from hydra.errors import HydraException
from hydra.plugins.config_source import ConfigResult, ConfigSource
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf

from sfm_bench import catalogue
from sfm_bench.errors import InputError

__all__ = ["Callbacks"]

Tree = dict[str, Any]
_ROOT = "config"
_USER = "user"  # the provider of --config-dir
_BUILT_IN = " (built-in)"  # after a config's path, it names the file that the user's hides


def _set_up() -> None:
    version.setbase("1.3")
    setup_globals()


def _is_users(provider: str) -> bool:
    return provider == _USER or provider.startswith("hydra.searchpath")


class _Repository(ConfigRepository):
    """Finds the user's file first, except as the parent of a built-in file or of itself."""

    def _find_object_source(
        self, config_path: str, object_type: ObjectType | None
    ) -> ConfigSource | None:
        if object_type == ObjectType.CONFIG and "/" in config_path:
            for source in self.sources:
                if _is_users(source.provider) and source.is_config(config_path):
                    return source
        return super()._find_object_source(config_path, object_type)

    def built_in(self) -> "_Repository":
        others = copy.copy(self)
        others.sources = [source for source in self.sources if not _is_users(source.provider)]
        return others

    def hides(self, path: str) -> bool:
        source = self._find_object_source(path, ObjectType.CONFIG)
        return bool(source and _is_users(source.provider) and self.built_in().config_exists(path))

    def load_config(self, config_path: str) -> ConfigResult | None:
        path = config_path.removesuffix(_BUILT_IN)
        ours = path != config_path or path == "hydra/config"
        file = ConfigRepository.load_config(self.built_in() if ours else self, path)
        for entry in (file and file.defaults_list) or ():
            if file and isinstance(entry, ConfigDefault) and entry.path and not entry.is_self():
                name = entry.path.removesuffix(".yaml")
                parent = (Path(path).parent / name).as_posix().lstrip("/")
                itself = parent == path.removesuffix(".yaml")
                if (itself or not _is_users(file.provider)) and self.hides(parent):
                    entry.path = name + _BUILT_IN
        return file


@dataclass(frozen=True)
class Layer:
    """One of the files that are merged into a config."""

    path: str
    tree: Tree  # its content, at its place in the config
    users: bool
    group: str  # the group for which the root config chose it, if it did
    structured: bool  # it is a dataclass, or chooses its parents by interpolation
    overrides: tuple[tuple[str, Any], ...] = ()  # its lines `override GROUP: NAME`


class Loader(ConfigLoaderImpl):
    """The built-in configs and a user's folder. It leaves a caller's own Hydra app alone."""

    repository: _Repository

    def __init__(self, folder: Path | None) -> None:
        _set_up()
        self.config_search_path = create_config_search_path(f"file://{catalogue.built_in_folder()}")
        if folder is not None and folder != catalogue.built_in_folder().resolve():
            self.config_search_path.prepend(_USER, f"file://{folder}", anchor="schema")
        self.repository = _Repository(self.config_search_path)
        self._layers: list[Layer] = []

    def search_also(self, places: Sequence[str]) -> None:
        """Have the look-ups below see `hydra.searchpath`, which Hydra adds only as it composes."""
        path = copy.deepcopy(self.config_search_path)
        for place in places:
            path.prepend("hydra.searchpath", place, anchor="schema")
        self.repository.initialize_sources(path)

    def is_group(self, name: str) -> bool:
        return self.repository.group_exists(name)

    def has(self, path: str) -> bool:
        return self.repository.config_exists(path)

    def is_users(self, path: str) -> bool:
        file = self.repository.load_config(path)
        return bool(file and _is_users(file.provider))

    def hides_built_in(self, path: str) -> bool:
        return self.repository.hides(path)

    def options(self, group: str) -> list[str]:
        return self.repository.get_group_options(group)

    def plain_file(self, group: str, name: str) -> Layer | None:
        """A group's file, if it is plain YAML that inherits nothing and fills only that group."""
        file = self.repository.load_config(path := f"{group}/{name}")
        if not file or file.defaults_list or file.header["package"] not in (None, group):
            return None
        if file.is_schema_source or OmegaConf.get_type(file.config) is not dict:
            return None
        return Layer(path, {group: plain(file.config)}, _is_users(file.provider), group, False)

    def compose(self, words: Sequence[str]) -> tuple[DictConfig, list[Layer]]:
        """A config, and the files in it other than Hydra's own. A group may be left at `???`."""
        self._layers = []
        try:
            config = self.load_configuration(_ROOT, list(words), RunMode.MULTIRUN)
        except (AssertionError, AttributeError, KeyError, TypeError) as error:  # its own slips
            raise HydraException(f"Hydra cannot compose {shlex.join(words)}") from error
        for name in config.hydra.job.env_copy:  # Hydra has copied its value, and would save that
            config.hydra.job.env_set[name] = f"${{oc.env:{name}}}"
        return config, self._layers

    def _load_single_config(self, default: ResultDefault, repo: Any) -> ConfigResult:
        file, path = super()._load_single_config(default, repo), str(default.config_path)
        if file.provider != "hydra":
            group = str(default.override_key or "") if default.parent == _ROOT else ""
            dynamic = any("${" in repr(entry) for entry in file.defaults_list or ())
            structured = dynamic or (file.is_schema_source and not path.startswith("hydra/"))
            users = _is_users(file.provider)
            overrides = tuple(
                (str(entry.group).lstrip("/"), entry.value)
                for entry in file.defaults_list or ()
                if isinstance(entry, GroupDefault) and entry.is_override()
            )
            self._layers.append(
                Layer(path, plain(file.config), users, group, structured, overrides)
            )
        return file

    def show_info(self, topic: str, words: Sequence[str]) -> None:
        """Hydra's `--info`, which prints through the root logger."""
        root = logging.getLogger()
        handlers, level = root.handlers[:], root.level
        try:
            Hydra("sfm-bench", self).show_info(topic, _ROOT, list(words))
        finally:
            root.handlers[:] = handlers
            root.setLevel(level)


def plain(node: Any) -> Any:
    """A node as dicts and lists, with its interpolations left as text."""
    return OmegaConf.to_container(node)


def parser(require_size: Callable[[float], None]) -> OverridesParser:
    """Hydra's, but `range` lists its values and `shuffle` acts at once, so the rest see just those.

    Hydra sorts and casts a range by its ends, which gives other values, and adds up binary steps,
    so that its range(0, 0.9, 0.3) ends with 0.8999999999999999.
    """

    def listed(start: float, stop: float | None = None, step: float = 1) -> ChoiceSweep:
        given = (0, start, step) if stop is None else (start, stop, step)
        if not step:
            raise InputError(f"range({given[0]},{given[1]},0) has a step of 0")
        require_size((given[1] - given[0]) / step)
        first, end, by = (Fraction(str(number)) for number in given)
        kind = int if all(isinstance(number, int) for number in given) else float
        return ChoiceSweep(
            list=[kind(first + i * by) for i in range(math.ceil((end - first) / by))]
        )

    def shuffled(*arguments: Any, **named: Any) -> Any:
        found = grammar_functions.shuffle(*arguments, **named)
        if not isinstance(found, ChoiceSweep):
            return found
        return replace(found, list=random.sample(found.list, len(found.list)), shuffle=False)

    ours = OverridesParser.create()
    ours.functions.functions.update(range=listed, shuffle=shuffled)
    return ours


def parsed_value(override: Override) -> Any:
    """Unlike `value()`, it tells quoted text from bare text."""
    return override._value


@contextlib.contextmanager
def as_current(config: DictConfig) -> Iterator[None]:
    """Within this, `${hydra:}` reads this config's node. A caller's Hydra app keeps its own."""
    holder = HydraConfig.instance()
    usual, holder.cfg = holder.cfg, config  # type: ignore[assignment]
    try:
        yield
    finally:
        holder.cfg = usual


def error_of(outcome: JobReturn) -> BaseException | None:
    """What a job raised. Hydra's own accessor prints and raises it."""
    return None if outcome.status == JobStatus.COMPLETED else outcome._return_value


@dataclass(frozen=True)
class _SameConfig:
    """In the place of a loader, so that a launcher does not compose each job again."""

    def load_sweep_config(self, master: DictConfig, overrides: Sequence[str]) -> DictConfig:
        return copy.deepcopy(master)


def _context(callbacks: Callbacks | None = None) -> HydraContext:
    return HydraContext(_SameConfig(), callbacks or Callbacks())  # type: ignore[arg-type]


def run_job(
    task: Callable[[DictConfig], Any], config: DictConfig, callbacks: Callbacks
) -> JobReturn:
    """Call `task` as Hydra calls a program's main function, in this process."""
    _set_up()
    in_sweep = config.hydra.mode == RunMode.MULTIRUN
    top, own = ("hydra.sweep.dir", "hydra.sweep.subdir") if in_sweep else ("hydra.run.dir", None)
    return utils.run_job(task, config, top, own, _context(callbacks), configure_logging=False)


def launch(config: DictConfig, task: Callable[[int], None], count: int) -> Sequence[JobReturn]:
    """Have the config's launcher plugin call `task` on each number below `count`."""

    def numbered(_: DictConfig) -> None:
        task(HydraConfig.get().job.num)

    # Hydra's work around each job is the task's own, which knows the job's true config.
    config.hydra.output_subdir, config.hydra.sweep.subdir = None, "."
    config.hydra.job.env_set = {}
    launcher = Plugins.instance().instantiate_launcher(_context(), numbered, config)
    return launcher.launch([[]] * count, initial_job_idx=0)


def optuna_sweeper(config: DictConfig, launcher: object) -> Any:
    """The Optuna plugin's sweeper, which hands each batch of trials to `launcher.launch`."""
    plugin: Any = Plugins.instance().instantiate_sweeper(
        hydra_context=_context(), task_function=lambda _: None, config=config
    )
    plugin.sweeper.launcher = launcher
    return plugin.sweeper
