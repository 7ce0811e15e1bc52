"""Sparing a checkout of this very package the compiling of kernels that have not changed.

numba files a compiled kernel under its source's folder and time of change, and a fresh checkout
has neither. At worst the copies go unused, and the checkout compiles its own.
"""

import contextlib
import os
import shutil
from pathlib import Path

from numba.core.caching import UserProvidedCacheLocator

_PACKAGE = Path(__file__).parents[2]


def lend_kernels(package: Path, cache: Path) -> None:
    """Fill `cache`, the NUMBA_CACHE_DIR of the checkout `package`, from the running package's."""
    ours = Path(os.environ.get("NUMBA_CACHE_DIR") or _PACKAGE / "__pycache__")
    filed_under = UserProvidedCacheLocator.get_suitable_cache_subpath
    for source in _PACKAGE.rglob("*.py"):
        twin = package / source.relative_to(_PACKAGE)
        with contextlib.suppress(OSError):
            if twin.read_bytes() != source.read_bytes():
                continue
            shutil.copystat(source, twin)
            # Each of these folders is named after the text of every kernel, so none can be stale.
            for file in ours.glob(f"kernels-*/{filed_under(str(source))}/{source.stem}.*"):
                folder = cache / file.parents[2].name / filed_under(str(twin))
                folder.mkdir(parents=True, exist_ok=True)
                shutil.copy(file, folder)
