"""Making Python import a checked-out revision, whatever else is installed under its names.

The gate loads this file before any revision of the package, so it imports none of it.
"""

import os
import site
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

_PROJECT_FILES = ("pyproject.toml", "setup.py", "setup.cfg")
_OURS = ("__main__", "__mp_main__", "sfm_bench")


def prefer(checkout: Path, original: Path, folder: Path) -> None:
    """Put `checkout`, a revision of the repository at `original`, before installed packages.

    `folder` is where in the checkout the user works. Entries of the path that lead into the
    working tree, as those of an editable install do, lead into the checkout instead.
    """
    for place, entry in enumerate(sys.path):
        if _in_working_tree(path := Path(entry).resolve(), checkout, original):
            sys.path[place] = str(checkout / path.relative_to(original))
    projects = [
        path.parent
        for name in _PROJECT_FILES
        for depth in ("*", "*/*")
        for path in sorted(checkout.glob(f"{depth}/{name}"))
    ]
    roots = [str(path) for root in (folder, checkout, *projects) for path in (root, root / "src")]
    libraries = [place for place, entry in enumerate(sys.path) if _installed(Path(entry))]
    first = min(libraries, default=len(sys.path))
    sys.path[first:first] = [root for root in dict.fromkeys(roots) if Path(root).is_dir()]


def strays(checkout: Path, original: Path, targets: Iterable[str]) -> Iterator[str]:
    """A message for each loaded module that should have come from the checkout, and did not."""
    wanted = {target.partition(".")[0] for target in targets} - {"sfm_bench"}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if not isinstance(file, str) or name.partition(".")[0] in _OURS:
            continue
        path = Path(file)
        if not path.is_absolute() or path.is_relative_to(checkout):
            continue
        shadowed = name in wanted and any(
            any(checkout.rglob(pattern)) for pattern in (f"{name}.py", f"{name}/__init__.py")
        )
        if (shadowed and _installed(path)) or _in_working_tree(path, checkout, original):
            yield (
                f"{name} was imported from {path}, and not from the revision; if the revision "
                "has it, put the folder that holds it in PYTHONPATH"
            )


def _in_working_tree(path: Path, checkout: Path, original: Path) -> bool:
    if not path.is_relative_to(original) or path.is_relative_to(checkout):
        return False
    pythons = {Path(prefix).resolve() for prefix in (sys.prefix, sys.base_prefix)}
    inside = [prefix for prefix in pythons if prefix.is_relative_to(original)]
    return not (_installed(path) or any(map(path.is_relative_to, set(inside) - {original})))


def _installed(path: Path) -> bool:
    roots = [*site.getsitepackages(), site.getusersitepackages()]
    return any(
        path.is_relative_to(form) for root in roots for form in (root, os.path.realpath(root))
    )
