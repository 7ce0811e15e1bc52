"""Making Python import a checked-out revision, whatever else is installed under its names.

    python imports.py CHECKOUT ORIGINAL FOLDER SCRIPT [ARGUMENT ...]

runs a script in that way: the gate's worker, or asv's. In sfm-bench's own repository `sfm_bench`
itself must come from the revision, so this file imports none of it.
"""

import contextlib
import importlib.util
import inspect
import json
import os
import re
import runpy
import site
import sys
import tomllib
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from importlib import metadata
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

PROJECT_FILES = ("pyproject.toml", "setup.py", "setup.cfg")
_OURS = ("__main__", "__mp_main__", "sfm_bench")


def prefer(checkout: Path, original: Path, folder: Path) -> None:
    """Put `checkout`, a revision of the repository at `original`, before installed packages.

    `folder` is where in the checkout the user works. Entries of the path that lead into the
    working tree, as those of an editable install do, lead into the checkout instead. The same
    holds in a Python program that this one starts.
    """
    for place, entry in enumerate(sys.path):
        if _in_working_tree(path := Path(entry).resolve(), checkout, original):
            sys.path[place] = str(checkout / path.relative_to(original))
    tops = dict.fromkeys((folder, checkout, *projects(checkout)))
    _insert([root for top in tops for root in (top, top / "src") if root.is_dir()])
    preferred = set()
    for name, homes in top_level_names(checkout).items():
        with contextlib.suppress(ImportError, ValueError):
            spec = None if name in sys.modules else importlib.util.find_spec(name)
            copy = Path(spec.origin) if spec and spec.origin else None
            if copy and _is_stray(name, copy, checkout, original):
                preferred.add(name)
                if len(homes) == 1:  # of several, none is guessed: `strays` reports the copy
                    _insert(homes, before=copy.parents[copy.stem == "__init__"])
    sys.meta_path.insert(0, _PathFirst(preferred))
    own = [entry for entry in sys.path if Path(entry).is_relative_to(checkout)]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [*own, os.environ.get("PYTHONPATH")]))


def strays(checkout: Path, original: Path, exempt: Collection[str] = ()) -> Iterator[str]:
    """A message for each loaded module that should have come from the checkout, and did not.

    `exempt` names packages that are meant to come from the working tree.
    """
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        judged = isinstance(file, str) and name.partition(".")[0] not in (*_OURS, *exempt)
        if judged and _is_stray(name, file, checkout, original):
            yield (
                f"{name} was imported from {file}, and not from the revision; if the revision "
                "has it, put the folder that holds it in PYTHONPATH"
            )


def projects(checkout: Path) -> list[Path]:
    """The folders that pip could install: the top one, and those up to two levels below it."""
    patterns = [f"{depth}{name}" for depth in ("", "*/", "*/*/") for name in PROJECT_FILES]
    files = (path for pattern in patterns for path in sorted(checkout.glob(pattern)))
    return list(dict.fromkeys(path.parent for path in files))


@cache
def top_level_names(checkout: Path) -> dict[str, list[Path]]:
    """For each package or module that is not part of a package, the folders that hold one."""
    found = defaultdict(list)
    for folder, folders, files in os.walk(checkout):
        packages = [name for name in folders if Path(folder, name, "__init__.py").is_file()]
        for name in [*packages, *set(filter(None, map(inspect.getmodulename, files)))]:
            if name.isidentifier() and name not in (*_OURS, *sys.stdlib_module_names):
                found[name].append(Path(folder))
        folders[:] = [name for name in folders if name not in packages and name[0] != "."]
    return dict(found)


def installs_of(project: Path, in_working_tree: Path) -> list[metadata.Distribution]:
    """The installed distributions that have a project's name, or that pip made from its folder."""
    named = [metadata.distributions(name=name) for name in set(_stated_names(project)) if name]
    made = [each for each, folder in _local_installs() if folder == in_working_tree]
    return [each for group in (*named, made) for each in group if _is_installed(each)]


def _stated_names(project: Path) -> Iterator[str]:
    """The name that each of a project's files gives it, as far as can be told without a build."""
    toml, script, cfg = (
        path.read_text("utf-8", "replace") if (path := project / name).is_file() else ""
        for name in PROJECT_FILES
    )
    with contextlib.suppress(tomllib.TOMLDecodeError):
        tables = tomllib.loads(toml)
        for table in (tables.get("project", {}), tables.get("tool", {}).get("poetry", {})):
            yield table.get("name", "")
    for text in (script[max(script.rfind("setup("), 0) :], script, cfg):
        if found := re.search(r"""\bname\s*=\s*["']?([\w.-]+)""", text):
            constant = re.search(rf"""^{re.escape(found[1])}\s*=\s*["']([\w.-]+)""", script, re.M)
            yield (constant or found)[1]


class _PathFirst:
    """Finds some packages on `sys.path`, before the hook of an editable install is asked."""

    def __init__(self, names: Collection[str]) -> None:
        self._names = names

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: object = None
    ) -> ModuleSpec | None:
        return PathFinder.find_spec(name, path) if name.partition(".")[0] in self._names else None


def _insert(folders: Sequence[Path], before: Path | None = None) -> None:
    """Put folders on the path after the standard library, and before installed packages."""
    places = (
        i for i, entry in enumerate(map(Path, sys.path)) if entry == before or _in_site(entry)
    )
    first = next(places, len(sys.path))
    sys.path[first:first] = map(str, folders)


@cache
def _is_stray(name: str, origin: str | Path, checkout: Path, original: Path) -> bool:
    """Whether a module is another version of the revision's code.

    It is if it is in the working tree, if pip installed it from there, or if it belongs to no
    distribution and the revision has a package or a module just like it. A library's never is.
    """
    if not (file := Path(origin)).is_absolute() or file.is_relative_to(checkout):
        return False
    if file in _installed_files(checkout, original) or _in_working_tree(file, checkout, original):
        return True
    homes, is_package = top_level_names(checkout).get(name, ()), file.stem == "__init__"
    twins = (home / name / "__init__.py" if is_package else home / f"{name}.py" for home in homes)
    if not any(map(Path.is_file, twins)):
        return False
    ours = {each.name for each, folder in _local_installs() if folder.is_relative_to(original)}
    return set(_providers().get(name, ())) <= ours


@cache
def _installed_files(checkout: Path, original: Path) -> set[Path]:
    """The files that pip has copied from the repository's projects."""
    return {
        Path(str(each.locate_file(file)))
        for project in projects(checkout)
        for each in installs_of(project, original / project.relative_to(checkout))
        if not _origin(each).get("dir_info", {}).get("editable")
        for file in each.files or ()
    }


@cache
def _local_installs() -> list[tuple[metadata.Distribution, Path]]:
    urls = (
        (each, urlsplit(str(_origin(each).get("url", "")))) for each in metadata.distributions()
    )
    return [
        (each, Path(url2pathname(url.path)).resolve()) for each, url in urls if url.scheme == "file"
    ]


def _origin(distribution: metadata.Distribution) -> dict[str, Any]:
    """Where pip took it from. Empty for a package index."""
    return dict(json.loads(distribution.read_text("direct_url.json") or "{}"))


def _is_installed(distribution: metadata.Distribution) -> bool:
    """False for the `.egg-info` that a build leaves among the sources."""
    return distribution.read_text("RECORD") is not None


_providers = cache(metadata.packages_distributions)


def _in_working_tree(path: Path, checkout: Path, original: Path) -> bool:
    if not path.is_relative_to(original) or path.is_relative_to(checkout):
        return False
    pythons = {Path(prefix).resolve() for prefix in (sys.prefix, sys.base_prefix)}
    inside = [prefix for prefix in pythons if prefix.is_relative_to(original)]
    return not (_in_site(path) or any(map(path.is_relative_to, set(inside) - {original})))


def _in_site(path: Path) -> bool:
    roots = [*site.getsitepackages(), site.getusersitepackages()]
    return any(
        path.is_relative_to(form) for root in roots for form in (root, os.path.realpath(root))
    )


if __name__ == "__main__":
    prefer(*map(Path, sys.argv[1:4]))
    del sys.argv[:4]
    runpy.run_path(sys.argv[0], run_name="__main__")
