"""Compiled kernels, and the LAPACK routines they may call.

A kernel is compiled for one signature when its module is imported, so never during a run.
numba's cache notices edits to a kernel's own file only; ours lives in a folder named after
every file that holds kernels, so an edit to a callee elsewhere is noticed too.
"""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from numba.extending import get_cython_function_address

from sfm_bench.errors import InputError

_F = TypeVar("_F", bound=Callable[..., Any])


@cache
def _cache_folder() -> str:
    package = Path(__file__).parent
    sources = (path.read_bytes() for path in sorted(package.rglob("*.py")))
    digest = hashlib.sha256(b"".join(text for text in sources if b"@kernel" in text))
    name = f"kernels-{digest.hexdigest()[:16]}"
    home = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "sfm-bench")
    roots = os.environ.get("NUMBA_CACHE_DIR"), package / "__pycache__", os.path.expanduser(home)  # noqa: PTH111
    if not (folder := next(filter(_can_write, (Path(r, name) for r in roots if r)), None)):
        raise InputError("no folder can hold the compiled kernels: name one in NUMBA_CACHE_DIR")
    if not any(folder.iterdir()) and os.isatty(2):
        print("sfm-bench: compiling kernels, which takes about 20 s, once", file=sys.stderr)
    return str(folder)


def cache_root() -> Path:
    """The folder that holds the caches of compiled code, ours and the user's."""
    return Path(_cache_folder()).parent.resolve()


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def kernel(signature: str, *, reassociate: bool = False, fuse: bool = False) -> Callable[[_F], _F]:
    """Use as `@kernel("f8(f8[::1])")`. `reassociate` lets sums be vectorised.

    `fuse` keeps their order, and only lets a·b + c be rounded once. An array that is marked as in
    `const f8[::1]` may be read-only.
    """
    signature = re.sub(r"const (.*?\])", r"\1.copy(readonly=True)", signature)

    def compile_now(function: _F) -> _F:
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _cache_folder()
        try:
            fastmath = {"reassoc", "contract"} if reassociate else fuse and {"contract"}
            compiler = numba.njit(signature, cache=True, fastmath=fastmath, error_model="numpy")
            return cast(_F, compiler(function))
        finally:
            numba.config.CACHE_DIR = usual

    return compile_now


def fortran(library: str, name: str, arguments: int) -> Any:
    """A routine of SciPy's "blas" or "lapack" for kernels to call, every argument a pointer.

    It is linked by name, since a kernel that holds an address cannot be cached.
    """
    symbol = f"sfm_bench_{name}"
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    llvmlite.binding.add_symbol(symbol, address)
    return numba.types.ExternalFunction(symbol, numba.void(*[numba.types.voidptr] * arguments))
