"""Digests of what a run depends on: its config, its input files, and the code that runs."""

import ast
import hashlib
import importlib.util
import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from importlib import metadata
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from sfm_bench.errors import InputError
from sfm_bench.runs import libraries
from sfm_bench.runs.memo import remembered

_PACKAGE = Path(__file__).parents[1]
_NUMERICAL_PARTS = ("functions", "oracles", "solvers", "readers", "problems", "scoring", "runs")
_NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba", "ortools", "scikit-learn", "pillow")
_as_loaded: dict[Path, str] = {}


def digest(*parts: Any) -> str:
    """Of JSON-like data, in which 1 and 1.0 are the same."""
    plain = json.loads(json.dumps(parts), parse_float=_number)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:20]


def _number(text: str) -> float:
    return int(float(text)) if float(text).is_integer() else float(text)


def file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


def _source_digests(paths: Iterable[Path]) -> list[str]:
    """A process keeps the code it has imported, so it must not sign results with newer text."""
    digests = []
    for path in paths:
        digests.append(file_digest(path))
        if _as_loaded.setdefault(path, digests[-1]) != digests[-1]:
            raise InputError(f"{path} has changed since this process loaded it: start again")
    return digests


@cache
def _library_versions() -> list[str]:
    return [metadata.version(name) for name in _NUMERICAL_LIBRARIES]


@remembered
def package_code() -> str:
    """Our own numerical code, with the libraries under it. Reports and fronts are no part."""
    folders = [sorted((_PACKAGE / part).rglob("*.py")) for part in _NUMERICAL_PARTS]
    paths = [_PACKAGE / "compiled.py", *(path for folder in folders for path in folder)]
    return digest(_source_digests(paths), _library_versions())


@remembered
def user_files(target: str) -> tuple[dict[str, Path], list[str]]:
    """The target's module and all it imports: the user's files, and the libraries' versions."""
    module = target.rpartition(".")[0]
    seen: set[str] = set()
    files: dict[str, Path] = {}
    versions: set[str] = set()
    waiting = [module]
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        if not name or name in seen or top in (*sys.stdlib_module_names, "sfm_bench"):
            continue
        seen.add(name)
        waiting.append(name.rpartition(".")[0])
        path = locate(name)
        if path and libraries.released(path) and top != module.partition(".")[0]:
            versions |= {f"{d.name} {d.version}" for d in libraries.distributions(path)}
        elif path:
            files[name] = path
            waiting.extend(_imports(name, path) if path.suffix == ".py" else ())
    return dict(sorted(files.items())), sorted(versions)


@remembered
def user_code(target: str) -> str:
    files, versions = user_files(target)
    return digest(_source_digests(files.values()), versions)


def locate(name: str, folders: Sequence[str] | None = None) -> Path | None:
    """A module's file, found without running any: the one that `import` gives, or in `folders`."""
    top, *rest = name.split(".")
    try:
        spec = (
            importlib.util.find_spec(top) if folders is None else PathFinder.find_spec(top, folders)
        )
    except ValueError:  # __main__, and modules made at run time
        return None
    for part in rest:
        places = list(spec.submodule_search_locations or ()) if spec else []
        spec = PathFinder.find_spec(part, places) if places else None
    return Path(spec.origin) if spec and spec.origin and spec.has_location else None


def _imports(name: str, path: Path) -> Iterator[str]:
    """Every module that a file may import, inside functions too."""
    package = name if path.name == "__init__.py" else name.rpartition(".")[0]
    try:
        tree = ast.parse(path.read_bytes())
    except SyntaxError:  # the import will say so, if it is ever reached
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = (
                package.split(".")[: package.count(".") + 2 - node.level] if node.level else []
            )
            base = ".".join(filter(None, [*parents, node.module]))
            yield from (f"{base}.{alias.name}".lstrip(".") for alias in node.names)
