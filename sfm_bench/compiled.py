"""Compiled kernels, and the LAPACK routines they may call.

A kernel is compiled for one signature when its module is imported, so never during a run.
numba's cache notices edits to a kernel's own file only; ours lives in a folder named after
every file that holds kernels, so an edit to a callee elsewhere is noticed too.
"""

import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from numba.extending import get_cython_function_address

_F = TypeVar("_F", bound=Callable[..., Any])


@cache
def _cache_folder() -> str:
    package = Path(__file__).parent
    sources = (path.read_bytes() for path in sorted(package.rglob("*.py")))
    digest = hashlib.sha256(b"".join(text for text in sources if b"@kernel" in text))
    root = os.environ.get("NUMBA_CACHE_DIR") or package / "__pycache__"
    folder = Path(root, f"kernels-{digest.hexdigest()[:16]}")
    if not folder.exists() and os.access(folder.parent, os.W_OK) and os.isatty(2):
        print("sfm-bench: compiling kernels, which takes about 20 s, once", file=sys.stderr)
    return str(folder)


def kernel(signature: str, *, reassociate: bool = False) -> Callable[[_F], _F]:
    """Use as `@kernel("f8(f8[::1])")`. `reassociate` lets sums be vectorised."""

    def compile_now(function: _F) -> _F:
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _cache_folder()
        try:
            fastmath = {"reassoc", "contract"} if reassociate else False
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
