"""A job: one config, its seeds, and the identity of each of its runs."""

import json
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from sfm_bench import checks
from sfm_bench.errors import BenchWarning, InputError
from sfm_bench.runs import store
from sfm_bench.runs.identity import digest, file_digest, package_code, user_code
from sfm_bench.runs.provenance import provenance, user_repository
from sfm_bench.runs.settings import Settings

_HOW_TO_RUN = ("seeds", "first_seed", "out", "dry_run", "isolate", "stall_seconds", "sweep")
_GROUPS = ("problem", "solver", "extension")


class Job:
    def __init__(
        self, config: Mapping[str, Any], folders: Sequence[str] = (), command: str = ""
    ) -> None:
        """`config` is resolved, and `folders` may hold the user's code."""
        self.settings = settings = Settings.parse(config)
        first = checks.whole("first_seed", config["first_seed"], 0, 2**52)
        self.seeds: Sequence[int] = range(
            first, first + checks.whole("seeds", config["seeds"], 1, 1e7)
        )
        if config["out"] in (None, "") or isinstance(config["out"], list | dict):
            raise InputError("out must name the store's folder")
        self.out = Path(str(config["out"])).expanduser()
        self.store = self.out.absolute()
        self.dry_run = checks.flag("dry_run", config["dry_run"])
        self.isolate = checks.flag("isolate", config["isolate"])
        self.stall_seconds = checks.positive("stall_seconds", config["stall_seconds"])
        self._command = command

        components = {group: getattr(settings, group) for group in _GROUPS}
        self.functions = {group: part.load(folders) for group, part in components.items()}
        own = {
            group: user_code(part.target) for group, part in components.items() if not part.built_in
        }
        targets = (components[group].target for group in ("solver", "problem") if group in own)
        self._repository = user_repository(tuple(targets), tuple(folders))
        self._package_code = package_code()
        self._code = digest(self._package_code, own) if own else self._package_code

        self._files: dict[str, Path] = {}
        self.config = {key: value for key, value in config.items() if key not in _HOW_TO_RUN}
        self.config |= {"budget": asdict(settings.limits), "shuffle": settings.shuffle}
        for group, part in components.items():
            named = {k: v for k, v in part.options.items() if k == "path" or not part.built_in}
            self.config[group] = {**config[group], **self._without_folders(group, named)}
        self._inputs = {key: file_digest(path) for key, path in self._files.items()}
        read = {key: value for key, value in self._inputs.items() if key.startswith("problem.")}
        self.problem_id = digest(self.config["problem"], read, settings.instance_seed)
        self.problem_code = digest(self._package_code, own.get("problem"))
        self.key = digest(self.config, self._inputs, self._code)

    def _without_folders(self, key: str, value: Any) -> Any:
        """Note each file that an option names, and keep only its name: stores move."""
        if isinstance(value, dict):
            return {k: self._without_folders(f"{key}.{k}", v) for k, v in value.items()}
        if isinstance(value, list):
            return [self._without_folders(f"{key}.{i}", v) for i, v in enumerate(value)]
        if value is not None and (isinstance(value, str) or key.endswith(".path")):
            path = os.path.expanduser(str(value))  # noqa: PTH111 (pathlib raises on odd text)
            if os.path.isfile(path):  # noqa: PTH113
                self._files[key] = Path(path)
                return Path(path).name
        return value

    def require_same_inputs(self) -> None:
        for key, path in self._files.items():
            if file_digest(path) != self._inputs[key]:
                raise InputError(f"{path} changed while the sweep was running: start it again")

    def run_id(self, seed: int) -> str:
        return digest(self.key, seed)

    def row(self, seed: int) -> dict[str, Any]:
        """The columns that are known before a run starts."""
        settings = self.settings
        return {
            "run_id": self.run_id(seed),
            "problem": settings.problem.name,
            "solver": settings.solver.name,
            "extension": settings.extension.name,
            "noise": settings.noise,
            "seed": seed,
            "online": settings.solver.online,
            "problem_id": self.problem_id,
            "config": json.dumps(self.config),
            "inputs": json.dumps(self._inputs),
            "code": self._code,
            "package_code": self._package_code,
            "threads": settings.threads,
            "command": self._command,
            "created": datetime.now(UTC).isoformat(timespec="microseconds"),
            **provenance(),
            **self._repository,
        }

    def pending(self) -> list[int]:
        """The seeds that have no finished run in the store."""
        return [seed for seed in self.seeds if not self._finished(seed)]

    def _finished(self, seed: int) -> bool:
        try:
            store.read(store.run_path(self.store, self.run_id(seed)))
        except FileNotFoundError:
            return False
        except store.DamagedFile as error:
            warnings.warn(f"{error}; it will be run again", BenchWarning, stacklevel=2)
            return False
        return True

    def file_of(self, seed: int) -> Path | None:
        """Where the run is stored, finished or failed."""
        paths = (store.run_path(self.store, self.run_id(seed), ok) for ok in (True, False))
        return next((path for path in paths if path.exists()), None)
