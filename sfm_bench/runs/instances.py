"""Building a job's instances, recognising them on any machine, and certifying each only once.

Certificates are kept in the store, under a digest of the problem's config, input files, code and
some of its values. Those of the user's problem serve one command. One that is missing or damaged
is simply computed again.
"""

import contextlib
import inspect
import json
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sfm_bench.arrays import Floats, Mask
from sfm_bench.digests import digest
from sfm_bench.errors import FunctionError, InputError, describe
from sfm_bench.functions.base import SetFunction
from sfm_bench.private import public_text
from sfm_bench.problems.base import DEFAULT_ROUNDS, Problem, Stream
from sfm_bench.problems.elements import Elements
from sfm_bench.runs.driver import random_stream
from sfm_bench.runs.job import Job
from sfm_bench.runs.surroundings import seed_globals
from sfm_bench.scoring.certify import certify
from sfm_bench.scoring.comparators import Comparators, Totals
from sfm_bench.scoring.optimum import Optimum
from sfm_bench.store.files import atomic_write


@dataclass(frozen=True)
class Instance:
    built: Problem | Stream
    seed: int | None  # None where every seed gives this instance
    rounds: int | None  # None unless it depends on the horizon
    horizon: int | None = None  # the rounds to play of a stream
    doubted: int = 0  # those that are vetted first

    @cached_property
    def signature(self) -> list[float]:
        """Of a user's stream. Raises FunctionError if its rounds do not stay the same."""
        return self.built.vet(self.doubted) if isinstance(self.built, Stream) else []

    @property
    def first(self) -> SetFunction:
        return self.built.function(0) if isinstance(self.built, Stream) else self.built.function


def build(job: Job, seed: int) -> Instance:
    settings, factory = job.settings, job.codes["problem"].load()
    seed = seed if settings.instance_seed is None else settings.instance_seed
    rng = random_stream("instance", seed)
    offered = {"rng": rng, "rounds": int(settings.limits.iterations or DEFAULT_ROUNDS)}
    given: dict[str, Any] = {
        k: v for k, v in offered.items() if k in inspect.signature(factory).parameters
    }
    settings.problem.check_call(factory, **given)
    if not settings.problem.built_in:
        seed_globals(random_stream("instance", seed))
    untouched = rng.bit_generator.state
    try:
        built = job.with_options("problem")(**given)
    except (InputError, FunctionError):
        raise
    except Exception as error:
        raise InputError(f"problem {settings.problem.name} raised {describe(error)}") from error
    for named in job.our_files.values():
        named.require_unchanged()
    if isinstance(built, SetFunction):
        nodes = built.element_names or []
        built = Problem(built, elements=Elements(ids=[str(node) for node in nodes]))
    if not isinstance(built, Problem | Stream):
        raise InputError(
            f"problem {settings.problem.name} returned {type(built).__name__}, not a SetFunction "
            "or a Stream; wrap a plain function as sfm_bench.BlackBox(f, n)"
        )
    # A user's function may draw later, or spawn; ours show by now whether they are random.
    fixed = (
        rng.bit_generator.state == untouched if settings.problem.built_in else "rng" not in given
    )
    horizon = built.horizon(settings.limits.iterations) if isinstance(built, Stream) else None
    doubted = 0 if settings.problem.built_in else settings.limits.to_vet(horizon or 0)
    return Instance(built, None if fixed else seed, given.get("rounds"), horizon, doubted)


class Certificates:
    """What is known about one instance, in the store."""

    def __init__(self, job: Job, instance: Instance) -> None:
        f, rng = instance.first, np.random.default_rng(0)
        sets = rng.random((3, f.n)) < [[0.2], [0.5], [0.8]]
        sample = [f(mask) for mask in (*sets, *~sets)]  # each element is both in and out
        which = job.problem_id, job.problem_code, instance.seed, instance.rounds
        self.key = name = digest(*which, f.n, sample)
        if not job.settings.problem.built_in:  # two of the user's streams may start alike
            name = f"{digest(self.key, instance.signature)}-{job.command_id}"
        self._secrets = job.secrets
        self._path = job.store / "optima" / f"{name}.json"

    @property
    def stored(self) -> bool:
        return self._load() is not None

    def _load(self) -> Any:
        try:
            checksum, content = json.loads(self._path.read_bytes())
        except (OSError, ValueError, TypeError):
            return None
        return content if checksum == digest(content) else None

    def _save(self, content: Any) -> None:
        with contextlib.suppress(OSError), atomic_write(self._path) as file:
            file.write(json.dumps([digest(content), content]).encode())

    def optimum(self, f: SetFunction) -> Optimum:
        if content := self._load():
            bits = np.frombuffer(bytes.fromhex(content["set"]), np.uint8)
            return Optimum(**content | {"set": np.unpackbits(bits, count=f.n).astype(bool)})
        optimum = certify(f)
        self.keep_optimum(optimum)
        return optimum

    def keep_optimum(self, optimum: Optimum) -> None:
        plain = {
            "set": np.packbits(optimum.set).tobytes().hex(),
            "certified": bool(optimum.certified),
            "how": public_text(optimum.how, self._secrets),
        }
        self._save(asdict(optimum) | plain)

    def comparators(self, stream: Stream) -> Comparators:
        known = {int(rounds): Totals(**row) for rounds, row in (self._load() or {}).items()}
        self._loaded = len(known)
        return Comparators(stream, known)

    def keep_comparators(self, comparators: Comparators) -> None:
        if len(comparators.known) > self._loaded:
            self._save({str(rounds): asdict(row) for rounds, row in comparators.known.items()})


_DIGITS, _TOLERANCE = 9, 1e-6
_GOLDEN = (5**0.5 - 1) / 2


def fingerprint(instance: Instance, start: Floats) -> str:
    """n, a sum over the start in the solver's numbering, and the values of a few fixed sets.

    They are kept as numbers and not as a hash, since another machine rounds in another way.
    A stream gives those of its first, middle and last rounds.
    """
    built, n = instance.built, len(start)
    if isinstance(built, Stream):
        last = (instance.rounds or 1) - 1
        functions = [built.function(k) for k in (0, last // 2 + 0.5, last)]
    else:
        functions = [built.function]
    spread = np.arange(1, n + 1) * _GOLDEN % 1  # needs no random generator, which may change
    sets: list[Mask] = [spread < share for share in (0.0, 0.3, 1.0)]
    values = [f(mask) for f in functions for mask in (*sets, ~sets[1])]
    return json.dumps([n, *(float(f"{x:.{_DIGITS}g}") for x in (start @ spread, *values))])


def same_task(one: str, other: str) -> bool:
    """False too where either is empty, as it is for a user's problem or an early run."""
    a, b = (np.array(json.loads(text or "[]")) for text in (one, other))
    if len(a) != len(b) or not len(a):
        return False
    return np.allclose(a, b, _TOLERANCE, _TOLERANCE * 1e-3 * float(np.median(np.abs(a))))
