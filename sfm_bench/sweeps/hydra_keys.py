"""Which keys of Hydra's own node work here. Any other is refused by name, so none is ignored."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from sfm_bench.errors import BenchWarning, InputError
from sfm_bench.sweeps.fast_compose import Composed, root_config
from sfm_bench.sweeps.hydra_internals import Tree
from sfm_bench.sweeps.overrides import is_hydras, key_of, parse_one

BASIC_SWEEPER, OPTUNA_SWEEPER = "BasicSweeper", "OptunaSweeper"
BASIC_LAUNCHER, JOBLIB_LAUNCHER, SLURM_LAUNCHER = "BasicLauncher", "JoblibLauncher", "SlurmLauncher"
GET_OPTUNA = "the extra sfm-bench[optuna]: pip install 'hydra-optuna-sweeper<1.4' 'sqlalchemy<2'"
_WORKING = (
    *("mode", "searchpath", "launcher", "sweeper", "callbacks", "output_subdir"),
    *("run.dir", "sweep.dir", "sweep.subdir"),
    *("job.name", "job.env_set", "job.env_copy", "job.config"),
)
_LOGGING = "runs are made in a worker process, so set up logging in your own module"
_REASONS = {
    "verbose": _LOGGING,
    "job_logging": _LOGGING,
    "hydra_logging": "sfm-bench prints its own progress",
    "job.chdir": "runs stay in the working directory, where your relative paths start",
    "help": "`sfm-bench run --help` has a text of its own",
    "hydra_help": "`sfm-bench run --help` has a text of its own",
}
_GRID_KEYS = {"_target_", "params", "max_batch_size"}
_OFF = ("verbose", "job.chdir")  # false is how it is already


def kind(plugin: Any) -> str:
    """The class of a launcher or a sweeper."""
    return str(plugin.get("_target_")).rpartition(".")[2] if isinstance(plugin, dict) else "null"


def written_keys(composed: Composed, words: Sequence[str], own_only: bool = False) -> Tree:
    """What the overrides and the files set in Hydra's node, by dotted key."""
    layers = [layer for layer in composed.layers if layer.users or not own_only]
    written = {k: v for layer in layers for k, v in _leaves("", layer.tree.get("hydra", {}))}
    for word in words:
        if is_hydras(word) and "/" not in key_of(word):
            written |= _leaves(key_of(word)[len("hydra.") :], parse_one(word).value())
    return written


def _leaves(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if not isinstance(value, dict):
        yield key, value
        return
    for name, inner in value.items():
        yield from _leaves(f"{key}.{name}".lstrip("."), inner)


def _within(key: str, part: str) -> bool:
    return f"{key}.".startswith(f"{part}.")


def check(composed: Composed, words: Sequence[str]) -> None:
    """Refuse whatever a job sets in Hydra's node that would have no effect."""
    if (node := composed.hydra) is None:
        return
    # Hydra lets the root config's choice of logging win over a file's, without a word.
    asked = dict(pair for layer in composed.layers if layer.users for pair in layer.overrides)
    asked |= {key_of(word): composed.choices.get(key_of(word)) for word in words}
    for part in ("job_logging", "hydra_logging"):
        if (choice := asked.get(f"hydra/{part}")) not in ("none", "disabled", None):
            raise InputError(f"hydra/{part}={choice} is not supported: {_REASONS[part]}")
    for key, value in written_keys(composed, words).items():
        if not any(_within(key, part) for part in _WORKING) and (key not in _OFF or value):
            why = next((text for part, text in _REASONS.items() if _within(key, part)), None)
            known = ", ".join(_WORKING)
            raise InputError(f"hydra.{key} is not supported: {why or f'its keys here are {known}'}")
    if kind(node.get("sweeper")) not in (BASIC_SWEEPER, OPTUNA_SWEEPER):
        check_sweeper(kind(node.get("sweeper")))
    if kind(node["sweeper"]) == BASIC_SWEEPER and (extra := node["sweeper"].keys() - _GRID_KEYS):
        raise InputError(
            f"hydra.sweeper.{min(extra)} is no key of the basic sweeper, which has params and "
            "max_batch_size: for a search, add hydra/sweeper=optuna"
        )
    launcher = kind(node.get("launcher"))
    # Ray is left out, since it contacts cloud metadata addresses when it starts.
    if launcher.startswith("Ray") or not launcher.endswith("Launcher"):
        choice = composed.choices.get("hydra/launcher")
        raise InputError(f"hydra/launcher={choice} is not supported: use cores or slurm")
    if launcher == BASIC_LAUNCHER and (extra := node["launcher"].keys() - {"_target_"}):
        raise InputError(f"hydra.launcher.{min(extra)} needs hydra/launcher=cores or slurm")
    for part in ("run", "sweep"):
        if node.get(part, {}).get("dir") != root_config()["hydra"][part]["dir"]:
            message = (
                f"hydra.{part}.dir does not move results: it holds only Hydra's own files, and "
                "runs go to the store, which out=FOLDER names"
            )
            warnings.warn(message, BenchWarning, stacklevel=2)


def check_sweeper(name: str) -> None:
    if name not in ("basic", "optuna"):
        raise InputError(f"hydra/sweeper={name} is not supported: use basic or optuna")


def is_hydras_for_any_command(word: str) -> bool:
    """Whether it is one of Hydra's keys that shape a job's config, and not how jobs are run."""
    return key_of(word).startswith(("hydra.searchpath", "hydra.job.env_"))


def warn_of_unused_hydra_keys(words: Sequence[str], command: str) -> None:
    for word in words:
        shapes_jobs = is_hydras_for_any_command(word) or "hydra.sweeper.params" in key_of(word)
        if is_hydras(word) and not shapes_jobs:
            message = f"{word} has no effect on `{command}`; `run` uses it"
            warnings.warn(message, BenchWarning, stacklevel=2)


def require_same(master: Tree, jobs: Sequence[Tree]) -> None:
    """One launcher, sweeper and set of callbacks serve all the jobs of a sweep."""
    whole, first = _shared(master), _shared(jobs[0])
    whole["launcher"] = first["launcher"]  # which alone is read from the jobs
    for job in jobs:
        if differing := [part for part, value in _shared(job).items() if value != whole[part]]:
            raise InputError(
                f"hydra.{differing[0]} is one for the whole sweep, and cannot be swept: give it "
                "once, on the command line or in the experiment's hydra node"
            )


def _shared(node: Tree) -> Tree:
    launcher, sweeper = (dict(node.get(part) or {}) for part in ("launcher", "sweeper"))
    if kind(launcher) == SLURM_LAUNCHER:  # each task asks for its own resources
        launcher = {"_target_": SLURM_LAUNCHER}
    sweeper.pop("params", None)  # each experiment has its own grid
    return {
        "launcher": {} if kind(launcher) == BASIC_LAUNCHER else launcher,
        "sweeper": sweeper if kind(sweeper) == OPTUNA_SWEEPER else sweeper.get("max_batch_size"),
        "callbacks": node.get("callbacks") or {},
        "mode": node.get("mode"),
    }
