"""A job: one config, its seeds, and the identity of each of its runs."""

import contextlib
import json
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from sfm_bench import checks
from sfm_bench.digests import digest, package_code
from sfm_bench.errors import BenchWarning, InputError
from sfm_bench.plan_cache import remembered
from sfm_bench.runs import code
from sfm_bench.runs.identity.file_audit import Touches, watching
from sfm_bench.runs.identity.named_files import NamedFiles, option_texts
from sfm_bench.runs.identity.other_reads import OtherReads, changed
from sfm_bench.runs.identity.provenance import commit, provenance, user_repository
from sfm_bench.runs.settings import Settings
from sfm_bench.store import files
from sfm_bench.store.schema import SCORING

_HOW_TO_RUN = ("seeds", "first_seed", "out", "dry_run", "isolate", "stall_seconds", "sweep")
_IF_SET = ("noise_kind", "repeats", "price")
_GROUPS = ("solver", "problem", "extension")
_real = remembered(Path.resolve)


class Job:
    def __init__(
        self,
        config: Mapping[str, Any],
        folders: Sequence[str] = (),
        command: str = "",
        objects: Mapping[str, code.Function] | None = None,
    ) -> None:
        """`config` is resolved, and `folders` may hold the user's code.

        `objects` stand in for their groups' targets, and such a job is never served a stored
        run. Jobs that are given the very same problem share its certificates.
        """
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
        if config.get("noise_kind", settings.noise_kind) != settings.noise_kind:
            message = "noise_kind has no effect on the runs with noise=0"
            warnings.warn(message, BenchWarning, stacklevel=2)
        self.variables: dict[str, str] = config.get("env_set", {})
        self.stored_as: dict[int, str] = {}  # the ID of each seed that this process has stored
        self._command = command
        self._touches, self._other_reads = Touches(), OtherReads(_real(self.store))
        self._outdated: set[int] = set()  # seeds whose stored run has read a file that has changed

        self.codes: dict[str, code.Code] = {}
        self.functions = self._find(tuple(folders), objects or {})
        with code.variables(self.variables):
            own = {
                group: found.signed(self._texts(group))
                for group, found in self.codes.items()
                if found.signature
            }
        targets = tuple(self.codes[group] for group in own if self.codes[group].target)
        self._commits = {"commit": commit(), **user_repository(targets, tuple(folders))}
        self.package_code = package_code()
        self._code = digest(self.package_code, own) if own else self.package_code
        self.problem_code = digest(self.package_code, own.get("problem"))

        self.config = {k: v for k, v in config.items() if k not in (*_HOW_TO_RUN, *_IF_SET)}
        self.config |= {"budget": asdict(settings.limits), "shuffle": settings.shuffle}
        self.config |= settings.noise_options
        self._files = {
            group: NamedFiles(getattr(settings, group), own.get(group, ""), _real(self.store))
            for group in _GROUPS
        }
        self._sign()

    def _find(
        self, folders: tuple[str, ...], objects: Mapping[str, code.Function]
    ) -> dict[str, code.Function]:
        functions = dict(objects)
        for group in _GROUPS:
            part = getattr(self.settings, group)
            try:
                if group in objects:
                    self.codes[group] = code.of_object(objects[group], self.isolate)
                else:
                    with code.variables(self.variables):
                        found = code.of_target(part.target, folders, self.isolate)
                    functions[group], self.codes[group] = found
            except InputError as error:
                raise InputError(f"{group} {part.name}: {error}") from error
            self.codes[group] = code.with_named_modules(self.codes[group], self._texts(group))
        return functions

    def _texts(self, group: str) -> list[str]:
        return [text for _, text in option_texts(group, getattr(self.settings, group).options)]

    @cached_property
    def functions(self) -> dict[str, code.Function]:
        """In another process, they are loaded when they are first needed."""
        return {group: found.load() for group, found in self.codes.items()}

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "functions"}

    def _sign(self) -> None:
        self._inputs: dict[str, str] = {}
        for group, named in self._files.items():
            self.config[group] = {**self.config[group], **named.options()}
            self._inputs |= named.inputs()
        if self.variables and self.codes["problem"].signature:
            self._inputs["problem.env_set"] = digest(self.variables)
        read = {key: value for key, value in self._inputs.items() if key.startswith("problem.")}
        self.problem_id = digest(self.config["problem"], read, self.settings.instance_seed)
        self.key = digest(self.config, self._inputs, self._code)

    @contextlib.contextmanager
    def watching_files(self) -> Iterator[None]:
        """Around the user's code. A file that it turns out to write leaves the job's identity."""
        self._touches = touches = Touches()
        watched = any(found.signature for found in self.codes.values())
        for named in self._files.values():
            named.touches = touches
        with watching(touches) if watched else contextlib.nullcontext():
            yield

    def other_reads(self) -> str:
        """The digests of the files that its runs have read here, and that no option names."""
        return self._other_reads.add(
            self._touches.read - self._touches.written,
            lambda: {path for named in self._files.values() for path in named.paths()},
        )

    def retire_outdated(self) -> None:
        """Hide those stored runs, which would otherwise outlast a failure to make them again."""
        while self._outdated:
            files.retire(files.run_path(self.store, self.run_id(self._outdated.pop())))

    def require_same_inputs(self, groups: Sequence[str] = ("problem",)) -> None:
        try:
            for group in groups:
                self._files[group].review()
        finally:
            if any(self._files[group].watched for group in groups):
                self._sign()

    def recall_outputs(self) -> None:
        """Take in what runs in other processes have shown to be outputs."""
        if any(named.watched for named in self._files.values()):
            for named in self._files.values():
                named.recall()
            self._sign()

    def run_id(self, seed: int) -> str:
        return digest(self.key, seed)

    def identity(self, seed: int) -> dict[str, Any]:
        return {
            "run_id": self.run_id(seed),
            "problem_id": self.problem_id,
            "config": json.dumps(self.config),
            "inputs": json.dumps(self._inputs),
        }

    def row(self, seed: int) -> dict[str, Any]:
        """The columns that are known before a run starts."""
        settings = self.settings
        return {
            **self.identity(seed),
            "problem": settings.problem.name,
            "solver": settings.solver.name,
            "extension": settings.extension.name,
            "noise": settings.noise,
            "noise_kind": settings.noise_kind,
            "repeats": settings.repeats,
            "price": settings.price,
            "seed": seed,
            "online": settings.solver.online,
            "scoring": SCORING,
            "code": self._code,
            "package_code": self.package_code,
            "threads": settings.threads,
            "command": self._command,
            "created": datetime.now(UTC).isoformat(timespec="microseconds"),
            **provenance(),
            **self._commits,
        }

    def pending(self, seeds: Sequence[int] | None = None) -> list[int]:
        """Of these seeds, or of all, those that have no finished run in the store."""
        seeds = self.seeds if seeds is None else seeds
        if not (self.store / "runs").exists():
            return list(seeds)
        return [seed for seed in seeds if not self._finished(seed)]

    def _finished(self, seed: int) -> bool:
        try:
            run, *_ = files.read(files.run_path(self.store, self.run_id(seed)))
        except FileNotFoundError:
            return False
        except files.DamagedFile as error:
            warnings.warn(f"{error}; it will be run again", BenchWarning, stacklevel=2)
            return False
        for name in changed(run.get("reads", "{}")):
            message = (
                f"{name} has changed since stored runs read it, so they are made again. Seeds that "
                "this sweep leaves out keep their old results: name the file in an option to keep "
                "the versions apart"
            )
            warnings.warn(message, BenchWarning, stacklevel=2)
            self._outdated.add(seed)
        return seed not in self._outdated

    def file_of(self, seed: int) -> Path | None:
        """Where the run is stored, finished or failed."""
        run_id = self.stored_as.get(seed) or self.run_id(seed)
        paths = (files.run_path(self.store, run_id, ok) for ok in (True, False))
        return next((path for path in paths if path.exists()), None)
