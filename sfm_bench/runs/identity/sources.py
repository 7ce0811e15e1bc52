"""The user's code as a plan found it, and importing exactly that text.

A job carries the text, so an edit while a sweep waits or runs changes nothing in that sweep.
"""

import ast
import contextlib
import hashlib
import importlib.util
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType
from typing import Any

from sfm_bench.digests import digest, file_digest
from sfm_bench.errors import InputError
from sfm_bench.runs.identity import libraries

_BY_COMPUTED_NAME = (b"import_module", b"__import__", b"spec_from_file_location", b"run_path")
_READS_VARIABLES = (b"environ", b"getenv", b"expandvars")


@dataclass
class Sources:
    """Some modules and all that they import. `paths` and `texts` are by the module's name."""

    paths: dict[str, Path] = field(default_factory=dict)
    texts: dict[str, bytes] = field(default_factory=dict)
    libraries: dict[str, str] = field(default_factory=dict)  # with the user's compiled modules
    variables: set[str] = field(default_factory=set)  # of the environment, which the texts name
    words: set[str] = field(default_factory=set)  # their strings, from which names may be made
    beginnings: set[str] = field(default_factory=set)  # those strings that something is added to
    unfiled: bool = False  # whether one of them is __main__, or was made at run time
    digest: str = ""

    def environment(self, options: Iterable[str]) -> dict[str, str | None]:
        """The variables that this code may read, if it is given these texts as options."""
        names = set(self.variables)
        if any(word in text for text in self.texts.values() for word in _READS_VARIABLES):
            words = {*self.words, *options}
            words |= set(re.findall(r"\$\{?(\w+)", " ".join(words)))
            starts = tuple(self.beginnings)
            names |= {name for name in os.environ if name in words or name.startswith(starts)}
        return {name: os.environ.get(name) for name in names}


def gather(modules: Iterable[str], own: str = "") -> Sources:
    """Read without running anything. The package `own` counts by content even if installed."""
    found, seen, waiting = Sources(), {""}, list(modules)
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        if name in seen or top in (*sys.stdlib_module_names, *found.libraries, "sfm_bench"):
            continue
        seen.add(name)
        waiting.append(name.rpartition(".")[0])
        if is_unfiled(top):
            found.unfiled = True
            continue
        if (path := locate(name)) is None:
            continue
        if top != own and (release := libraries.release(path)):
            found.libraries[top] = release
            continue
        found.paths[name] = path
        if path.suffix == ".py":
            waiting += _read(name, path, found)
        else:
            found.libraries[name] = file_digest(path)
    texts = {name: hashlib.sha256(text).hexdigest() for name, text in found.texts.items()}
    found.digest = digest(texts, found.libraries)
    return found


def is_unfiled(top: str) -> bool:
    return top == "__main__" or getattr(sys.modules.get(top), "__spec__", True) is None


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


def _read(name: str, path: Path, found: Sources) -> Iterator[str]:
    """Add a file. Gives every module that it may import, inside functions too."""
    package = name if path.name == "__init__.py" else name.rpartition(".")[0]
    try:
        text = found.texts[name] = path.read_bytes()
        tree = ast.parse(text)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except (SyntaxError, ValueError):  # the import will say so, if it is ever reached
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = absolute(node.module, package, node.level)
            yield from (f"{base}.{alias.name}".lstrip(".") for alias in node.names)
        elif variable := _variable(node):
            found.variables.add(variable)
        match node:
            case ast.Constant(value=str(word)):
                found.words.add(word)
            case (
                ast.JoinedStr(values=[ast.Constant(value=str(word)), *_])
                | ast.BinOp(left=ast.Constant(value=str(word)))
            ) if word.isupper():
                found.beginnings.add(re.split("[%{]", word)[0] or word)
    if any(word in text for word in _BY_COMPUTED_NAME):  # so any module that is near may count
        for near in (*path.parent.glob("*.py"), *path.parent.glob("*/*.py")):
            parts = near.relative_to(path.parent).with_suffix("").parts
            if all(part.isidentifier() for part in parts) and near.stem != "__init__":
                yield ".".join(filter(None, [package, *parts]))


def absolute(module: str | None, package: str, level: int) -> str:
    """The module that `from ..module import` means in this package."""
    parents = package.split(".")[: package.count(".") + 2 - level] if level else []
    return ".".join(filter(None, [*parents, module]))


def _variable(node: ast.AST) -> str | None:
    """The name in os.environ["NAME"], os.environ.get("NAME"), os.getenv("NAME") and `in`."""
    match node:
        case (
            ast.Subscript(value=source, slice=ast.Constant(value=str(name)), ctx=ast.Load())
            | ast.Call(func=source, args=[ast.Constant(value=str(name)), *_])
            | ast.Compare(left=ast.Constant(value=str(name)), comparators=[source])
        ) if ast.unparse(source).endswith(("environ", "environ.get", "getenv")):
            return name
    return None


class _Loader(SourceFileLoader):
    """It uses no .pyc, which misses an edit made within a second."""

    def __init__(self, name: str, path: Path, text: bytes) -> None:
        super().__init__(name, str(path))
        self.text = text

    def get_code(self, fullname: str) -> CodeType:
        return compile(self.text, self.path, "exec", dont_inherit=True)


class _Finder:
    def __init__(self, sources: Sequence[Sources]) -> None:
        self._sources = sources

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        for sources in self._sources:
            if name in sources.texts:
                loader = _Loader(name, sources.paths[name], sources.texts[name])
                return importlib.util.spec_from_file_location(name, loader.path, loader=loader)
        return None


@contextlib.contextmanager
def pinned(*sources: Sources) -> Iterator[None]:
    """Within this, `import` gives these texts."""
    sys.meta_path.insert(0, finder := _Finder(sources))
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
