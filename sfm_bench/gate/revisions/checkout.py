"""Revisions of a repository, copied out without touching its files, its index or its refs."""

import os
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from sfm_bench.gate.revisions.kernels import lend_kernels
from sfm_bench.git import WORKING_TREE, git

_CODE = (".py", ".pyc", ".pyx", ".so", ".dylib", ".yaml", ".yml")
_SUBMODULE = "160000"


@dataclass(frozen=True)
class Checkout:
    original: Path  # the top of the user's working tree
    here: Path  # the folder in it from which the gate was called
    scratch: Path  # this side's temporary folder

    @property
    def root(self) -> Path:
        return self.scratch / "tree"

    @property
    def folder(self) -> Path:
        return self.place_of(self.here)

    def place_of(self, path: Path) -> Path:
        """Where a resolved path of the working tree is in this checkout. Others are unchanged."""
        inside = path.is_relative_to(self.original)
        return self.root / path.relative_to(self.original) if inside else path

    def in_users_terms(self, message: str) -> str:
        return message.replace(f"{self.root}{os.sep}", "")

    def environment(self) -> dict[str, str]:
        variables = dict(os.environ, PYTHONHASHSEED="0")  # so that both sides lay out sets alike
        if paths := variables.get("PYTHONPATH"):
            places = (
                self.place_of((self.here / path).resolve()) for path in paths.split(os.pathsep)
            )
            variables["PYTHONPATH"] = os.pathsep.join(map(str, places))
        if self._holds_this_package:
            variables["NUMBA_CACHE_DIR"] = str(self.scratch / "kernels")
        return variables

    @property
    def _holds_this_package(self) -> bool:
        return (self.root / "sfm_bench" / "__init__.py").is_file()

    def fill(self, commit: str) -> None:
        """With a commit's files or the working tree's, and links to untracked data."""
        self.root.mkdir(parents=True)
        if commit == WORKING_TREE:
            _copy_working_tree(self.original, self.root)
        else:
            _export(self.original, commit, self.root, self.scratch / "index")
        for name in _untracked_data(self.original):
            link = self.root / name
            if not os.path.lexists(link) and _make_room(link, self.root):
                link.symlink_to(self.original / name)
        self.folder.mkdir(parents=True, exist_ok=True)
        if self._holds_this_package:
            lend_kernels(self.root / "sfm_bench", self.scratch / "kernels")


def _listed(repository: Path, *words: str) -> list[str]:
    return list(filter(None, git(repository, *words).split("\0")))


def _make_room(path: Path, root: Path) -> bool:
    """Make the folders that lead to a path, unless a link or a file is in their way."""
    parents = [parent for parent in path.parents if parent.is_relative_to(root)]
    if any(parent.is_symlink() or parent.is_file() for parent in parents):
        return False
    path.parent.mkdir(parents=True, exist_ok=True)
    return True


def _export(repository: Path, commit: str, target: Path, index: Path) -> None:
    plain = ("-c", "core.sparseCheckout=false", "-c", "core.splitIndex=false")
    git(repository, *plain, "read-tree", commit, index=index)
    git(repository, *plain, "checkout-index", "--all", f"--prefix={target}{os.sep}", index=index)
    index.unlink()
    for line in _listed(repository, "ls-tree", "-r", "-z", commit):
        entry, _, name = line.partition("\t")
        if entry.startswith(_SUBMODULE) and (repository / name / ".git").exists():
            _export(repository / name, entry.split()[2], target / name, index)


def _copy_working_tree(repository: Path, target: Path) -> None:
    """The tracked files as they are on disk, and new code that is not ignored."""
    new = _listed(repository, "ls-files", "-z", "--others", "--exclude-standard")
    code = [name for name in new if name.endswith((*_CODE, "/"))]
    for name in {*_listed(repository, "ls-files", "-z"), *code}:
        source = repository / name
        if (source.is_symlink() or source.is_file()) and _make_room(target / name, target):
            shutil.copy(source, target / name, follow_symlinks=False)
        elif (source / ".git").exists():
            _copy_working_tree(source, target / name)


def new_data(repository: Path) -> list[str]:
    """The untracked data that git does not ignore, which may be meant as a part of the change."""
    new = set(_listed(repository, "ls-files", "-z", "--others", "--exclude-standard"))
    return [name for name in _untracked_data(repository) if name in new]


def _untracked_data(repository: Path) -> Iterator[str]:
    """Files and ignored folders that belong to no revision, and so serve both. Code never does."""
    others = ("ls-files", "-z", "--others", "--exclude-standard")
    for name in _listed(repository, *others) + _listed(
        repository, *others, "--ignored", "--directory"
    ):
        path = repository / name
        hidden = any(part.startswith((".", "__pycache__")) for part in Path(name).parts)
        if hidden or name.endswith(_CODE):
            continue
        if not (path.is_dir() and any(path.rglob("*.py"))):
            yield name
