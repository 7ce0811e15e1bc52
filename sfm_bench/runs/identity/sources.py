"""The user's Python code: taking a copy of its text, and importing exactly that text.

A job carries the copy, so an edit while a sweep waits or runs changes nothing in that sweep.
"""

import ast
import contextlib
import hashlib
import importlib
import importlib.util
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from sfm_bench.digests import digest, file_digest
from sfm_bench.errors import InputError
from sfm_bench.runs.identity import libraries


@dataclass
class Sources:
    """Some modules and all that they import. `paths` and `texts` are by the module's name."""

    paths: dict[str, Path] = field(default_factory=dict)
    texts: dict[str, bytes] = field(default_factory=dict)
    binaries: dict[str, str] = field(default_factory=dict)  # hashes of compiled modules and zips
    late_imports: list[str] = field(default_factory=list)  # the modules that functions import
    unfiled: bool = False  # whether one of them is __main__, or was made at run time

    @cached_property
    def digest(self) -> str:
        texts = {name: hashlib.sha256(text).hexdigest() for name, text in self.texts.items()}
        return digest(texts, self.binaries)

    @property
    def files(self) -> dict[str, str]:
        """The SHA-256 of each, by its path from the folder in which Python found it."""
        found = {}
        for name, sha in self.binaries.items():
            found[self._place(name) if name in self.paths else name] = sha
        texts = {self._place(k): hashlib.sha256(v).hexdigest() for k, v in self.texts.items()}
        return dict(sorted((found | texts).items()))

    def _place(self, name: str) -> str:
        path = self.paths[name]
        depth = name.count(".") + 1 + path.name.startswith("__init__.")
        return "/".join(path.parts[-depth:])


def gather(modules: Iterable[str], own: str = "", read: Mapping[Path, bytes] = {}) -> Sources:
    """Follow import statements, inside functions too, without running anything.

    The package `own` counts by content even if it is installed. `read` has texts to prefer.
    """
    found, seen, waiting = Sources(), {""}, list(modules)
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        if name in seen or top in sys.stdlib_module_names or top == "sfm_bench":
            continue
        seen.add(name)
        waiting.append(name.rpartition(".")[0])
        found.unfiled |= is_unfiled(top)
        if is_unfiled(top) or (path := locate(name)) is None:
            continue
        if libraries.installed(path) and top != own:
            continue
        if archive := next(filter(Path.is_file, path.parents), None):  # a zip file on sys.path
            found.binaries[name] = file_digest(archive)
        elif path.suffix == ".py":
            found.paths[name], found.texts[name] = path, read.get(path) or _text(path)
            package = name if path.name == "__init__.py" else name.rpartition(".")[0]
            with contextlib.suppress(SyntaxError, ValueError):  # an import will say so
                tree = ast.parse(found.texts[name])
                waiting += _imports(tree, package)
                if b"environ" not in found.texts[name]:  # or it may set up a library's import
                    functions = (n for n in ast.walk(tree) if isinstance(n, ast.FunctionDef))
                    found.late_imports += (n for f in functions for n in _imports(f, package))
        else:
            found.paths[name], found.binaries[name] = path, file_digest(path)
    return found


def _text(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


def _imports(tree: ast.AST, package: str) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = absolute(node.module, package, node.level)
            yield from (f"{base}.{alias.name}".lstrip(".") for alias in node.names)


def absolute(module: str | None, package: str, level: int) -> str:
    """The module that `from ..module import` means in this package."""
    parents = package.split(".")[: package.count(".") + 2 - level] if level else []
    return ".".join(filter(None, [*parents, module]))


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


def is_unfiled(top: str) -> bool:
    return top == "__main__" or getattr(sys.modules.get(top), "__spec__", True) is None


def is_users(name: str) -> bool:
    """Whether a loaded module is neither Python's, nor ours, nor an installed library's."""
    top = name.partition(".")[0]
    if top in sys.stdlib_module_names or top in ("sfm_bench", "__main__", "__mp_main__"):
        return False
    names = getattr(sys.modules.get(top), "__dict__", {})
    place = names.get("__file__") or next(iter(getattr(names.get("__path__"), "_path", ())), None)
    return isinstance(place, str) and _is_users_file(place)


def import_libraries(names: Iterable[str]) -> None:
    """Import those of these modules that are not the user's, as far as they can be imported."""
    for name in names:
        with contextlib.suppress(Exception):
            path = None if name in sys.modules else locate(name.partition(".")[0])
            if path and not _is_users_file(str(path)):
                importlib.import_module(name)


@cache
def _is_users_file(place: str) -> bool:
    path = Path(place)
    return not (libraries.installed(path) or path.is_relative_to(sysconfig.get_path("stdlib")))


class _Loader(SourceFileLoader):
    """Compiles a given text, and uses no .pyc, which misses an edit made within a second."""

    def __init__(self, name: str, path: Path, texts: dict[Path, bytes]) -> None:
        super().__init__(name, str(path))
        self._texts = texts

    def get_code(self, fullname: str) -> CodeType:
        if (path := Path(self.path)) not in self._texts:
            self._texts[path] = path.read_bytes()
        return compile(self._texts[path], self.path, "exec", dont_inherit=True)


class Importer:
    """Imports the user's modules from copies of their text, and keeps them out of `sys.modules`.

    So a module that is in `sys.modules` is one that the user has imported, and may have changed.
    """

    def __init__(self, sources: Sequence[Sources] = (), own: Iterable[str] = ()) -> None:
        """The packages `own` are the user's even if they are installed."""
        self._paths = {name: one.paths[name] for one in sources for name in one.texts}
        self.texts = {one.paths[name]: text for one in sources for name, text in one.texts.items()}
        self._own = set(own)
        self.loaded: list[str] = []  # the names that it has been asked for
        self.modules: dict[str, ModuleType] = {}

    def find_spec(self, name: str, *arguments: Any) -> ModuleSpec | None:
        if (path := self._paths.get(name)) is None:
            others = (f for f in sys.meta_path if not isinstance(f, Importer))
            specs = (f.find_spec(name, *arguments) for f in others if hasattr(f, "find_spec"))
            spec = next(filter(None, specs), None)
            if not (spec and spec.origin and type(spec.loader) is SourceFileLoader):
                return spec
            ours, own = name.startswith("sfm_bench."), name.partition(".")[0] in self._own
            if ours or not (own or _is_users_file(spec.origin)):
                return spec
            path = Path(spec.origin)
        self.loaded.append(name)
        loader = _Loader(name, path, self.texts)
        return importlib.util.spec_from_file_location(name, path, loader=loader)

    def _take(self, names: Iterable[str]) -> dict[str, ModuleType]:
        """Remove the user's among these modules from `sys.modules`."""
        tops = {name: name.partition(".")[0] for name in names}
        users = self._own | set(filter(is_users, set(tops.values())))
        return {name: sys.modules.pop(name) for name, top in tops.items() if top in users}

    @contextlib.contextmanager
    def active(self, afresh: bool) -> Iterator[None]:
        """With `afresh`, the modules that the user has imported are set aside meanwhile."""
        hidden = self._take(list(sys.modules)) if afresh else {}
        before = set(sys.modules)
        sys.modules.update({k: v for k, v in self.modules.items() if k not in before})
        sys.meta_path.insert(0, self)
        importlib.invalidate_caches()
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            self.modules = self._take(sys.modules.keys() - before)
            sys.modules.update(hidden)
