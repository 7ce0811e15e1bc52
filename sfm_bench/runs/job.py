"""A job: one config and its seeds, with the code and input files as they were planned."""

import contextlib
import hashlib
import json
import uuid
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from sfm_bench import checks
from sfm_bench.digests import digest
from sfm_bench.errors import BenchWarning, InputError
from sfm_bench.plan_cache import per_plan
from sfm_bench.runs import code
from sfm_bench.runs.identity import libraries
from sfm_bench.runs.identity.named_files import NamedFiles, option_texts, possible_paths
from sfm_bench.runs.identity.provenance import commit, provenance, user_repository
from sfm_bench.runs.identity.reads import NoRecorder, Recorder, changed
from sfm_bench.runs.identity.sources import Importer
from sfm_bench.runs.settings import OPTIONAL_KEYS, Component, Settings
from sfm_bench.store.schema import SCORING, certain_reads

_HOW_TO_RUN = ("seeds", "first_seed", "out", "dry_run", "isolate", "stall_seconds", "sweep")
_GROUPS = ("problem", "solver", "extension")  # in the order in which they are imported
_real = per_plan(Path.resolve)


@dataclass(frozen=True, eq=False)
class Job:
    settings: Settings
    config: dict[str, Any]  # resolved, without the keys that say how to run
    seeds: Sequence[int]
    out: Path  # as the user gave it
    store: Path
    dry_run: bool
    isolate: bool
    stall_seconds: float
    variables: dict[str, str]  # that the config sets in the environment
    codes: dict[str, code.Code]  # by group
    own_code: dict[str, str]  # for each group that is the user's, a hash of its code
    libraries: dict[str, str]  # the release of each that the job depends on
    package_code: str
    our_files: NamedFiles  # those that options of built-ins name
    users_files: NamedFiles
    origin: dict[str, Any]  # the columns for the command and the commits
    _descriptions: dict[str, dict[str, str]] = field(default_factory=dict, init=False)  # a cache

    @classmethod
    def parse(
        cls,
        config: Mapping[str, Any],
        folders: Sequence[str] = (),
        command: str = "",
        objects: Mapping[str, code.Function] | None = None,
    ) -> "Job":
        """`config` is resolved, and `folders` may hold the user's code.

        `objects` stand in for their groups' targets. Jobs that are given the very same problem
        share its certificates.
        """
        settings = Settings.parse(config)
        first = checks.whole("first_seed", config["first_seed"], 0, 2**52)
        seeds = range(first, first + checks.whole("seeds", config["seeds"], 1, 1e7))
        if config["out"] in (None, "") or isinstance(config["out"], list | dict):
            raise InputError("out must name the store's folder")
        out = Path(str(config["out"])).expanduser()
        isolate = checks.flag("isolate", config["isolate"])
        if config.get("noise_kind", settings.noise_kind) != settings.noise_kind:
            message = "noise_kind has no effect on the runs with noise=0"
            warnings.warn(message, BenchWarning, stacklevel=2)
        variables = config.get("env_set", {})
        parts: list[Component] = [getattr(settings, group) for group in _GROUPS]

        codes, own_code, releases = {}, {}, dict(libraries.numerical_releases())
        with code.variables(variables):
            for part in parts:
                found = codes[part.group] = _code_of(part, tuple(folders), objects or {}, isolate)
                if found.signature:
                    texts = tuple(text for _, text in option_texts(part.group, part.options))
                    named, read = code.libraries_named(texts), found.sources.environment(texts)
                    own_code[part.group] = digest(found.signature, named, read)
                    releases |= found.sources.libraries | named
        libraries.upgraded(releases)  # notes the releases that this process has now imported

        paths: dict[bool, dict[str, str]] = {True: {}, False: {}}
        for part in parts:
            paths[part.built_in] |= possible_paths(part.group, part.options, part.built_in)
        our_files = NamedFiles(paths[True], None)
        kept = {k: v for k, v in config.items() if k not in (*_HOW_TO_RUN, *OPTIONAL_KEYS)}
        kept |= {"budget": asdict(settings.limits), "shuffle": settings.shuffle}
        targets = tuple(codes[g] for g in ("solver", "problem", "extension") if codes[g].home)
        return cls(
            settings=settings,
            config=our_files.shortened(kept | settings.options_if_set),
            seeds=seeds,
            out=out,
            store=out.absolute(),
            dry_run=checks.flag("dry_run", config["dry_run"]),
            isolate=isolate,
            stall_seconds=checks.positive("stall_seconds", config["stall_seconds"]),
            variables=variables,
            codes=codes,
            own_code=own_code,
            libraries=releases,
            package_code=libraries.package_code(),
            our_files=our_files,
            users_files=NamedFiles(paths[False], _real(out.absolute())),
            origin={"command": command, "commit": commit()}
            | user_repository(targets, tuple(folders)),
        )

    def with_horizon(self, rounds: int | None) -> "Job":
        """A job that leaves its rounds to the stream, once that has been built."""
        if not rounds or self.settings.limits.iterations:
            return self
        limits = replace(self.settings.limits, iterations=rounds)
        settings = replace(self.settings, limits=limits)
        return replace(self, settings=settings, config=self.config | {"budget": asdict(limits)})

    @property
    def functions(self) -> dict[str, code.Function]:
        """By group. Within `loaded`, they come from the code as it was planned."""
        return {group: found.load() for group, found in self.codes.items()}

    @property
    def live(self) -> list[str]:
        """The groups whose function is live, so that no stored run stands in for a new one."""
        return [group for group, found in self.codes.items() if found.live]

    @property
    def certificates(self) -> Path:
        return self.store / "optima"

    @cached_property
    def homes(self) -> dict[str, Path]:
        """The folders of the user's code, by their names in the column `reads`."""
        return {f"{{{group}}}": found.home for group, found in self.codes.items() if found.home}

    @contextlib.contextmanager
    def loaded(self, planning: bool = False) -> Iterator[Recorder]:
        """Import the user's code afresh, or when `planning` use the plan's import of it.

        Gives a recorder that holds what the import has loaded.
        """
        with contextlib.ExitStack() as stack:
            stack.enter_context(code.variables(self.variables))
            if not (self.own_code or self.settings.solver.is_users):
                yield NoRecorder()
                return
            sources = [found.sources for found in self.codes.values()]
            imported = [found.importer for found in self.codes.values() if found.importer]
            own = {name for found in self.codes.values() for name in found.own_packages}
            here = any(found.live and found.function for found in self.codes.values())
            for importer in imported if planning else [Importer(sources, own)]:
                stack.enter_context(importer.active(afresh=not (planning or here)))
            stack.enter_context(code.numba_cache(self._numba_key(planning)))
            carried = {path for one in sources for path in one.paths.values()}
            known = carried | self.our_files.paths()
            recorder = Recorder(
                self.homes, known, self.users_files, self.certificates, code.move_numba_cache
            )
            recorder.watch(() if planning else {path for one in sources for path in one.quoted})
            for group, found in self.codes.items():
                with recorder.active(for_problem=group == "problem"):
                    found.load()
            yield recorder

    def _numba_key(self, planning: bool) -> str:
        """A kernel may have frozen any constant that the code, or a file that it reads, defines."""
        read = {k: v for found in self.codes.values() for k, v in found.import_reads.items()}
        unsure = self.live or (not planning and changed(read, {}))
        return uuid.uuid4().hex if unsure else digest(self.own_code, self.variables, read)

    @cached_property
    def code(self) -> str:
        return digest(self.package_code, self.own_code) if self.own_code else self.package_code

    @cached_property
    def problem_code(self) -> str:
        return digest(self.package_code, self.own_code.get("problem"))

    @cached_property
    def key(self) -> str:
        """A hash of the config, the Python code and the built-ins' input files."""
        return digest(self.config, self.our_files.inputs(), self.code)

    def run_id(self, seed: int) -> str:
        """The ID of a run that loads nothing else. That of one which does starts with it."""
        return hashlib.sha256(f"{self.key} {seed}".encode()).hexdigest()[:20]

    def inputs(self) -> dict[str, str]:
        """A hash for each option that names input. It shrinks if a file turns out to be output."""
        found = self.our_files.inputs() | self.users_files.inputs()
        if self.variables and "problem" in self.own_code:
            found["problem.env_set"] = digest(self.variables)
        return found

    @property
    def problem_id(self) -> str:
        return self._description()["problem_id"]

    def _description(self) -> dict[str, str]:
        inputs = json.dumps(found := self.inputs())
        if inputs not in self._descriptions:
            config = self.users_files.shortened(self.config)
            read = {key: value for key, value in found.items() if key.startswith("problem.")}
            self._descriptions[inputs] = {
                "problem_id": digest(config["problem"], read, self.settings.instance_seed),
                "config": json.dumps(config),
                "inputs": inputs,
            }
        return self._descriptions[inputs]

    def identity(self, seed: int, reads: Mapping[str, str]) -> dict[str, Any]:
        """The columns that say which run this is, given what it has loaded."""
        run_id, loaded = self.run_id(seed), self.users_files.inputs() | certain_reads(reads)
        run_id += f"-{digest(loaded)[:8]}" if loaded else ""
        return {"run_id": run_id, "reads": json.dumps(reads), **self._description()}

    def row(self, seed: int) -> dict[str, Any]:
        """The columns that are known before a run starts."""
        settings = self.settings
        return {
            **self.identity(seed, {}),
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
            "code": self.code,
            "package_code": self.package_code,
            "threads": settings.threads,
            "created": datetime.now(UTC).isoformat(timespec="microseconds"),
            **provenance(),
            **self.origin,
        }


def _code_of(
    part: Component, folders: tuple[str, ...], objects: Mapping[str, code.Function], isolate: bool
) -> code.Code:
    try:
        if part.group in objects:
            return code.of_object(objects[part.group], isolate)
        return code.of_target(part.target, folders)
    except InputError as error:
        raise InputError(f"{part.group} {part.name}: {error}") from error
