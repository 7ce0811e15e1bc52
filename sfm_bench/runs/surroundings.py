"""What the user's code shares with the whole process: its variables, paths and random generators.

In a worker each run is a fork, which shares nothing with the next. The planner, the gate and
`isolate=false` run the user's code in their own process, and put back what it has changed.
"""

import atexit
import contextlib
import decimal
import os
import pickle
import random
import shutil
import sys
import uuid
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numba
import numpy as np

from sfm_bench.compiled import cache_root, kernel
from sfm_bench.digests import digest
from sfm_bench.plan_cache import per_plan
from sfm_bench.processes import LIBC


def set_environment(variables: Mapping[str, str]) -> None:
    """To exactly these."""
    for name in os.environ.keys() - variables.keys():
        del os.environ[name]
    os.environ.update({k: v for k, v in variables.items() if os.environ.get(k) != v})


@contextlib.contextmanager
def kept(variables: Mapping[str, str]) -> Iterator[None]:
    """Within this the environment has these values too. Afterwards all is as it was."""
    with contextlib.ExitStack() as stack:
        stack.callback(set_environment, dict(os.environ))
        stack.callback(setattr, numba.config, "CACHE_DIR", numba.config.CACHE_DIR)
        stack.callback(setattr, sys, "path", sys.path)
        stack.callback(random.setstate, random.getstate())
        stack.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        with contextlib.chdir("."), decimal.localcontext(), np.errstate():
            os.environ.update(variables)
            numba.config.CACHE_DIR, sys.path = os.environ.get("NUMBA_CACHE_DIR", ""), [*sys.path]
            seed_globals(np.random.default_rng(0))
            with warnings.catch_warnings():
                yield


def with_numba_cache(variables: Mapping[str, str]) -> dict[str, str]:
    """These variables, and a folder for `cache=True` that lasts only as long as the plan.

    numba checks only a function's own file, and would miss an edit to a constant in another.
    """
    return {**variables, "NUMBA_CACHE_DIR": f"{_passing_folder()}/{digest(variables)}"}


@per_plan
def _passing_folder() -> str:
    folder = cache_root() / f"user-{uuid.uuid4().hex}"
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return str(folder)


def random_state(rng: np.random.Generator) -> bytes:
    """It changes when anything draws from `rng`, spawns from it, or uses a global generator."""
    bits: Any = rng.bit_generator
    own = bits.state, bits.seed_seq.n_children_spawned
    return pickle.dumps((own, random.getstate(), np.random.get_state()))  # noqa: NPY002


def seed_globals(rng: np.random.Generator) -> None:
    """Seed the global generators of Python, NumPy, numba, C and PyTorch, without using up `rng`."""
    ours, numpys, numbas, others = rng.spawn(1)[0].integers(2**31, size=4).tolist()
    random.seed(ours)
    np.random.seed(numpys)  # noqa: NPY002
    _seed_numba(numbas)
    LIBC.srand(others)
    if manual_seed := getattr(sys.modules.get("torch"), "manual_seed", None):
        manual_seed(others)


@kernel("void(i8)")
def _seed_numba(seed: int) -> None:
    np.random.seed(seed)  # noqa: NPY002
    random.seed(seed + 1)
