"""A job: one config and its seeds, with the code and input files as they were planned."""

import contextlib
import copy
import hashlib
import json
import os
import shutil
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from sfm_bench import checks, private
from sfm_bench.digests import digest
from sfm_bench.errors import BenchWarning, InputError
from sfm_bench.plan_cache import per_plan
from sfm_bench.runs import code, surroundings
from sfm_bench.runs.identity import libraries
from sfm_bench.runs.identity.named_files import Named, as_input, hashes, named_by, shortened
from sfm_bench.runs.identity.provenance import commit, provenance, user_repository
from sfm_bench.runs.identity.sources import Importer
from sfm_bench.runs.settings import HIDDEN, Component, Settings, without_hidden
from sfm_bench.solvers.external import words_of
from sfm_bench.store.schema import PAID_ROUNDING, SCORING

_HOW_TO_RUN = (
    *("seeds", "first_seed", "out", "resume", "dry_run"),
    *("isolate", "take_turns", "stall_seconds", "sweep"),
)
_GROUPS = ("problem", "solver", "extension")  # in the order in which they are imported


@per_plan
def new_command_id() -> str:
    """A later command has a greater ID."""
    return f"{time.time_ns():016x}{os.urandom(2).hex()}"


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


@dataclass(frozen=True, eq=False)
class Job:
    settings: Settings
    config: dict[str, Any]  # as it is saved, without the keys that say how to run
    secrets: dict[str, str]  # the mark for each text that came from the environment
    seeds: Sequence[int]
    out: Path  # as the user gave it
    store: Path
    resume: bool
    dry_run: bool
    isolate: bool
    take_turns: bool
    stall_seconds: float
    env_set: dict[str, str]
    variables: dict[str, str]  # those, and the others that its runs have in their environment
    codes: dict[str, code.Code]  # by group
    package_code: str
    our_files: dict[str, Named]  # that options of built-ins name
    users_files: dict[str, Named]
    program_files: dict[str, Named]  # that the command of `external` names
    origin: dict[str, Any]  # the columns for the command and the commits
    command_id: str  # empty unless it `is_fresh`
    nudge: float = 0.0  # a relative error in the start and the answers, to learn what rounding does

    @classmethod
    def parse(
        cls,
        config: Mapping[str, Any],
        folders: Sequence[str] = (),
        command: str = "",
        objects: Mapping[str, code.Function] | None = None,
        command_id: str = "",
    ) -> "Job":
        """`config` is resolved, and `folders` may hold the user's code.

        `objects` stand in for their groups' targets. `command_id` joins several plans into one
        command.
        """
        nodes = (node for node in config.values() if isinstance(node, dict) and HIDDEN in node)
        secrets = {k: v for node in nodes for k, v in node[HIDDEN]["secrets"].items()}
        saved, config = without_hidden(config, saved=True), without_hidden(config)
        settings = Settings.parse(config)
        first = checks.whole("first_seed", config["first_seed"], 0, 2**52)
        seeds = range(first, first + checks.whole("seeds", config["seeds"], 1, 1e7))
        if config["out"] in (None, "") or isinstance(config["out"], list | dict):
            raise InputError("out must name the store's folder")
        out = Path(str(config["out"])).expanduser()
        isolate = checks.flag("isolate", config["isolate"])
        if config["noise_kind"] != settings.noise_kind:
            message = "noise_kind has no effect on the runs with noise=0"
            warnings.warn(message, BenchWarning, stacklevel=2)
        parts: list[Component] = [getattr(settings, group) for group in _GROUPS]
        take_turns, variables = (
            checks.flag("take_turns", config["take_turns"]),
            config.get("env_set", {}),
        )
        if fresh := take_turns or any(part.is_users for part in parts):
            variables = surroundings.with_numba_cache(variables)

        codes, files = {}, {True: dict[str, Named](), False: dict[str, Named]()}
        for part in parts:
            try:
                codes[part.group] = (
                    code.of_object(objects[part.group], isolate)
                    if objects and part.group in objects
                    else code.of_target(part.target, tuple(folders), tuple(variables.items()))
                )
            except InputError as error:
                raise InputError(f"{part.group} {part.name}: {error}") from error
            files[part.built_in] |= named_by(part.group, part.options, part.built_in)
        kept = {k: v for k, v in saved.items() if k not in _HOW_TO_RUN}
        kept |= {"budget": asdict(settings.limits), "shuffle": settings.shuffle}
        kept |= {"noise_kind": settings.noise_kind}
        filed = tuple(codes[g] for g in ("solver", "problem", "extension") if codes[g].file)
        return cls(
            settings=settings,
            config=private.public_config(shortened(kept, files[True])),
            secrets=secrets,
            seeds=seeds,
            out=out,
            store=out.absolute(),
            resume=checks.flag("resume", config["resume"]),
            dry_run=checks.flag("dry_run", config["dry_run"]),
            isolate=isolate,
            take_turns=take_turns,
            stall_seconds=checks.positive("stall_seconds", config["stall_seconds"]),
            env_set=config.get("env_set", {}),
            variables=variables,
            codes=codes,
            package_code=libraries.package_code(),
            our_files=files[True],
            users_files=files[False],
            program_files=_program_files(settings.solver),
            origin={"command": _public_command(command, *secrets.items()), "commit": commit()}
            | user_repository(filed, tuple(folders)),
            command_id=(command_id or new_command_id()) if fresh else "",
        )

    def with_horizon(self, rounds: int | None) -> "Job":
        """A job that leaves its rounds to the stream, once that has been built."""
        if not rounds or self.settings.limits.iterations:
            return self
        limits = replace(self.settings.limits, iterations=rounds)
        settings = replace(self.settings, limits=limits)
        return replace(self, settings=settings, config=self.config | {"budget": asdict(limits)})

    @property
    def is_fresh(self) -> bool:
        """Whether each command makes its runs anew, and each in a fork of its own.

        That is so if it runs any code or program of the user's, and if it takes turns: a time
        from an earlier command, or from a warmer process, could not be compared with the others.
        """
        return bool(self.command_id)

    @property
    def functions(self) -> dict[str, code.Function]:
        """By group. Within `loaded`, they come from the code as it was planned."""
        return {group: found.load() for group, found in self.codes.items()}

    def with_options(self, group: str) -> "partial[Any]":
        """A group's function, with copies of its options for it to change as it likes."""
        bound = partial(self.codes[group].load(), **getattr(self.settings, group).options)
        for key, value in bound.keywords.items():
            if hasattr(value, "__setitem__") or isinstance(value, set):
                with contextlib.suppress(Exception):  # it holds a lock, or the like
                    bound.keywords[key] = copy.deepcopy(value)
        return bound

    @contextlib.contextmanager
    def loaded(self, planning: bool = False) -> Iterator[None]:
        """Import the user's code afresh, or when `planning` use the plan's import of it."""
        with contextlib.ExitStack() as stack:
            if self.is_fresh or self.variables:
                stack.enter_context(surroundings.kept(self.variables))
                codes = self.codes.values()
                imported = [found.importer for found in codes if found.importer]
                own = {name for found in codes for name in found.own_packages}
                here = any(found.live and found.function for found in codes)
                for importer in (
                    imported if planning else [Importer([c.sources for c in codes], own)]
                ):
                    stack.enter_context(importer.active(afresh=not (planning or here)))
                for found in codes:
                    found.load()
            yield

    @cached_property
    def key(self) -> str:
        """A hash of the config and the built-ins' input files."""
        return digest(self.config, hashes(self.our_files))

    @cached_property
    def code(self) -> str:
        own = {group: found.signature for group, found in self.codes.items() if found.signature}
        return digest(self.package_code, own) if own else self.package_code

    @cached_property
    def problem_code(self) -> str:
        return digest(self.package_code, self.codes["problem"].signature)

    @cached_property
    def _planned(self) -> dict[str, str]:
        return self._description(self.users_files, self.program_files)

    @property
    def problem_id(self) -> str:
        return self._planned["problem_id"]

    @property
    def inputs(self) -> dict[str, str]:
        """A hash for each option that named a file when the job was planned."""
        return dict(json.loads(self._planned["inputs"]))

    def _description(self, named: dict[str, Named], program: dict[str, Named]) -> dict[str, str]:
        """The columns that depend on which files are input. `run_id` lacks the seed."""
        config, inputs = shortened(self.config, named), hashes(self.our_files | named)
        if "env_set" in config and not self.settings.problem.built_in:
            inputs["problem.env_set"] = digest(config["env_set"])
        read = {key: value for key, value in inputs.items() if key.startswith("problem.")}
        # An object has no file to tell its versions apart, so its next run replaces this one.
        filed = [found.signature for found in self.codes.values() if found.target]
        method = [self.codes[group].signature for group in ("solver", "extension")]
        return {
            "solver_code": digest(method, hashes(program)) if any(method) or program else "",
            "run_id": digest(config, inputs, self.package_code, filed, hashes(program)),
            "problem_id": digest(config["problem"], read, self.settings.instance_seed),
            "config": json.dumps(config),
            "inputs": json.dumps(inputs),
            "reads": json.dumps(hashes(program)),
            "code": digest(self.code, hashes(program)) if program else self.code,
        }

    def run_id(self, seed: int) -> str:
        """If none of the files that the job names is written."""
        return _with_seed(self._planned["run_id"], seed)

    def file_name(self, seed: int) -> str:
        """Of a run in the store, without its ending. `runs.resume` explains it."""
        if self.is_fresh:
            return f"{_with_seed(self.key, seed)}-{self.command_id}"
        return self.run_id(seed)

    def identity(self, run: Mapping[str, Any]) -> dict[str, str]:
        """The columns that say which run this is, now that it has ended."""
        found = self._planned
        if self.users_files or self.program_files:
            # A run that failed may not have got as far as its output.
            started = (
                datetime.fromisoformat(run["created"]).timestamp() if run["status"] == "ok" else 0
            )
            named, program = (as_input(f, started) for f in (self.users_files, self.program_files))
            for key, file in (named | program).items():
                if file.sha != (self.users_files | self.program_files)[key].sha:
                    name = private.without_secrets(file.text, self.secrets)
                    message = f"{name} changed during the sweep: later runs are another version"
                    warnings.warn(message, BenchWarning, stacklevel=2)
            found = self._description(named, program)
        return found | {"run_id": _with_seed(found["run_id"], run["seed"])}

    @cached_property
    def _sources(self) -> str:
        own = {group: found for group, found in self.codes.items() if found.signature}
        return json.dumps({g: None if c.live else c.sources.files for g, c in own.items()})

    def row(self, seed: int) -> dict[str, Any]:
        """The columns that are known before a run starts."""
        settings = self.settings
        return {
            **self._planned,
            "run_id": self.run_id(seed),
            **{group: str(self.config[group]["name"]) for group in _GROUPS},
            "sources": self._sources,
            "noise": settings.noise,
            "noise_kind": settings.noise_kind,
            "repeats": settings.repeats,
            "price": settings.price,
            "seed": seed,
            "online": settings.solver.online,
            "scoring": PAID_ROUNDING if settings.pays_for_rounding else SCORING,
            "package_code": self.package_code,
            "threads": settings.threads,
            "take_turns": self.take_turns,
            "command_id": self.command_id,
            "created": now(),
            **provenance(),
            **self.origin,
        }


@per_plan
def _public_command(command: str, *secrets: tuple[str, str]) -> str:
    return private.public_command(command, dict(secrets))


def _with_seed(key: str, seed: int) -> str:
    return hashlib.sha256(f"{key} {seed}".encode()).hexdigest()[:20]


def _program_files(solver: Component) -> dict[str, Named]:
    """The program of `external`, and the files among its arguments."""
    if solver.built_in and solver.is_users:
        with contextlib.suppress(InputError):  # the plan's check of the solver reports it
            program, *arguments = words_of(solver.options["command"])
            return named_by("solver.command", [shutil.which(program), *arguments])
    return {}
