"""A revision of a repository, copied out without touching its files, its index or its refs.

A checkout holds the revision's files, those of its submodules, and what building them gives. Two
kinds of file belong to no revision, and are taken from the working tree: data that git does not
track, and ignored Python modules beside tracked ones, such as a generated `_version.py`.
"""

import itertools
import os
import shlex
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from sfm_bench.errors import InputError
from sfm_bench.gate.revisions import build
from sfm_bench.gate.revisions.imports import PROJECT_FILES
from sfm_bench.git import WORKING_TREE, git, git_or_nothing, is_shallow
from sfm_bench.wording import listed

_NATIVE = (".c", ".cc", ".cpp", ".cxx", ".cu", ".pyx", ".f", ".f90", ".rs", ".go")
_HEADERS = (".h", ".hh", ".hpp", ".pxd", ".pxi")
_LIBRARIES = (".so", ".dylib")
_BUILD_FILES = (*PROJECT_FILES, "CMakeLists.txt", "meson.build", "Cargo.toml", "Makefile")
_CODE = (".py", ".pyc", ".yaml", ".yml", *_NATIVE, *_HEADERS, *_LIBRARIES, *_BUILD_FILES)
_EXECUTABLE_STARTS = (b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")
_SUBMODULE = "160000"
_UNTRACKED = ("ls-files", "-z", "--others", "--exclude-standard")


@dataclass
class Checkout:
    original: Path  # the top of the user's working tree
    here: Path  # the folder in it from which the gate or asv was called
    scratch: Path  # the folder that holds this checkout and its store
    inherited: Path | None = None  # another checkout, to which this process's search paths lead
    # What `fill` could not take from the revision, as paths from the top:
    absent: dict[str, str] = field(default_factory=dict)  # submodules with no clone, and commits
    borrowed: list[str] = field(default_factory=list)  # ignored modules of the working tree
    unbuilt: list[str] = field(default_factory=list)  # compiled files that it has no recipe for

    @property
    def root(self) -> Path:
        return self.scratch / "project"  # where asv keeps a commit too

    @property
    def folder(self) -> Path:
        return self.place_of(self.here)

    def place_of(self, path: Path) -> Path:
        """Where a resolved path of the working tree is in this checkout. Others are unchanged."""
        inside = path.is_relative_to(self.original)
        return self.root / path.relative_to(self.original) if inside else path

    def in_users_terms(self, message: str) -> str:
        return message.replace(f"{self.root}/", "").replace(str(self.root), ".")

    def arguments(self, script: str | Path) -> list[str]:
        """For Python to run a script that imports this revision's code."""
        launcher = Path(__file__).with_name("imports.py")
        return ["-P", *map(str, (launcher, self.root, self.original, self.folder, script))]

    def environment(self, usual: Mapping[str, str] = os.environ) -> dict[str, str]:
        """The variables of a process that runs this revision, with search paths that lead to it."""
        variables = dict(usual, PYTHONHASHSEED="0")  # so that both sides lay out sets alike
        variables["GIT_CEILING_DIRECTORIES"] = str(self.scratch)  # asv's is in the working tree
        for name in usual:
            if name.endswith("PATH"):
                variables[name] = ":".join(map(self._own_entry, usual[name].split(":")))
        if self._holds_this_package:
            variables["NUMBA_CACHE_DIR"] = str(self.scratch / "kernels")
        return variables

    def _own_entry(self, entry: str) -> str:
        """Virtual environments, and hidden folders that the revision lacks, stay where they are."""
        path = self.here / entry
        if not (entry.startswith("/") or (entry and os.path.lexists(path))):
            return entry
        if self.inherited and path.is_relative_to(self.inherited):
            return str(self.root / path.relative_to(self.inherited))
        # Links are followed only into the working tree, since a revision has its own beyond that.
        starts = reversed((path := Path(os.path.normpath(path)), *path.parents))
        for top, start in itertools.product(self._working_trees, starts):
            if (real := Path(os.path.realpath(start))).is_relative_to(top):
                inside = (real / path.relative_to(start)).relative_to(top)
                if not (_in_environment(top / inside, top) or self._is_hidden(inside)):
                    return str(self.root / inside)
                break
        return str(self.here / entry)

    @cached_property
    def _working_trees(self) -> list[Path]:
        """This one, and then the repository's others."""
        lines = git_or_nothing(self.original, "worktree", "list", "--porcelain").splitlines()
        tops = (line.removeprefix("worktree ") for line in lines if line.startswith("worktree "))
        return [self.original, *(Path(top).resolve() for top in tops)]

    def _is_hidden(self, inside: Path) -> bool:
        names = (inside, *inside.parents[:-1])
        return any(name.name.startswith(".") and not (self.root / name).exists() for name in names)

    def hidden_builds(self) -> set[Path]:
        """The working tree's folders that stay on a search path, and may hold what it has built."""
        values = (value for name, value in self.environment().items() if name.endswith("PATH"))
        paths = {Path(e).resolve() for value in values for e in value.split(":") if e[:1] == "/"}
        inside = {
            p
            for p in paths
            if p.is_relative_to(self.original) and not p.is_relative_to(self.scratch)
        }
        left = {path for path in inside if not _in_environment(path, self.original)}
        return left if left and self._has_native_sources() else set()

    def _has_native_sources(self) -> bool:
        return any(path.suffix.lower() in _NATIVE for path in self.root.rglob("*"))

    @property
    def _holds_this_package(self) -> bool:
        return (self.root / "sfm_bench" / "__init__.py").is_file()

    def fill(self, commit: str) -> None:
        """Lay out a commit or the working tree, and build it. Raises InputError if it cannot."""
        self.root.mkdir(parents=True)
        if commit == WORKING_TREE:
            self._copy_working_tree(Path())
        else:
            self._export(_git_folder(self.original), commit, Path())
        self.folder.mkdir(parents=True, exist_ok=True)
        native = self._has_native_sources()
        untracked = list(_untracked(self.original))
        for name, ignored in untracked:
            beside_tracked = (self.root / name).parent.is_dir()
            if ignored and name.endswith(".py") and beside_tracked and self._is_free(name):
                shutil.copy(self.original / name, self.root / name, follow_symlinks=False)
                self.borrowed.append(name)
        # The data is linked last, or a build would write through a link into the user's folders.
        built = build.build(self.root, self.original, self.folder, self.environment())
        for name, _ in untracked:
            if native and _is_compiled(self.original / name):
                if not built:
                    self.unbuilt.append(name)
            elif _is_data(self.original / name) and self._is_free(name):
                (self.root / name).symlink_to(self.original / name)
        if self._holds_this_package:
            build.lend_kernels(self.root / "sfm_bench", self.scratch / "kernels")

    def caveats(self) -> Iterator[tuple[str, str]]:
        """Where this checkout may differ from its revision: a note, and a name for the place."""
        for name in self.absent:
            fetch = "git submodule update --init --recursive"
            yield f"the submodule {name} is empty: run {fetch}", f"the submodule {name}"
        if self.borrowed:
            note = f"git ignores {listed(self.borrowed)}, so every revision uses the working tree's"
            yield note, "modules that git ignores"
        if self.unbuilt:
            note = f"no revision has the compiled {listed(self.unbuilt)}: to build each, set "
            yield f"{note}{build.COMMAND} to a command, such as make", "compiled code"

    def _is_free(self, name: str | Path) -> bool:
        """Whether a file can be put here. Makes the folders that lead to it, if so."""
        path = self.root / name
        parents = [parent for parent in path.parents if parent.is_relative_to(self.root)]
        if os.path.lexists(path) or any(each.is_symlink() or each.is_file() for each in parents):
            return False
        path.parent.mkdir(parents=True, exist_ok=True)
        return True

    def _export(self, git_folder: Path, commit: str, place: Path) -> None:
        target, index = self.root / place, self.scratch / "index"
        target.mkdir(parents=True, exist_ok=True)
        words = [f"--git-dir={git_folder}", f"--work-tree={target}"]
        words += ["-c", "core.sparseCheckout=false", "-c", "core.splitIndex=false"]
        git(target, *words, "read-tree", "--no-recurse-submodules", commit, index=index)
        git(target, *words, "checkout-index", "--all", index=index)
        index.unlink()
        for line in _lines(target, *words, "ls-tree", "-r", "-z", commit):
            entry, _, name = line.partition("\t")
            if entry.startswith(_SUBMODULE):
                self._export_submodule(place / name, entry.split()[2])

    def _export_submodule(self, place: Path, commit: str) -> None:
        """From any clone that has the commit, since a submodule may have moved or been removed."""
        checked_out = (self.original / place / ".git").exists()
        own = [_git_folder(self.original / place)] if checked_out else []
        for clone in itertools.chain(own, _clones(self.original)):
            words = f"--git-dir={clone}", f"--work-tree={self.root}", "cat-file", "-t", commit
            if git_or_nothing(self.root, *words) == "commit":
                self._export(clone, commit, place)
                return
        if not checked_out:
            self.absent[place.as_posix()] = commit
            return
        what = "--unshallow" if is_shallow(self.original / place) else f"origin {commit}"
        raise InputError(
            f"the submodule {place} lacks its commit {commit[:10]}: "
            f"run git -C {shlex.quote(str(self.original / place))} fetch {what}"
        )

    def _copy_working_tree(self, place: Path) -> None:
        """The tracked files as they are on disk, and new code that is not ignored."""
        repository = self.original / place
        staged = (line.partition("\t") for line in _lines(repository, "ls-files", "-z", "--stage"))
        entries = {name: entry.split() for entry, _, name in staged}
        new = [name for name in _lines(repository, *_UNTRACKED) if name.endswith((*_CODE, "/"))]
        for name in {*entries, *(name for name in new if not _left_by_a_build(repository, name))}:
            source = repository / name
            if source.is_symlink() or source.is_file():
                if self._is_free(place / name):
                    # A new file may be generated. It keeps its age, so a build makes it again.
                    copy = shutil.copy if name in entries else shutil.copy2
                    copy(source, self.root / place / name, follow_symlinks=False)
            elif (source / ".git").exists():
                self._copy_working_tree(place / name)
            elif name in entries and entries[name][0] == _SUBMODULE:
                self._export_submodule(place / name, entries[name][1])


def new_data(repository: Path) -> list[str]:
    """The untracked data that git does not ignore, which may be meant as a part of the change."""
    new = (name for name, ignored in _untracked(repository) if not ignored)
    own = (name for name in new if not _left_by_a_build(repository, name))
    return [name for name in own if _is_data(repository / name)]


def _lines(repository: Path, *words: str) -> list[str]:
    return list(filter(None, git(repository, *words).split("\0")))


def _git_folder(repository: Path) -> Path:
    return Path(git(repository, "rev-parse", "--absolute-git-dir"))


def _submodules(repository: Path) -> Iterator[str]:
    """Those that are checked out directly in a working tree."""
    for line in _lines(repository, "ls-files", "-z", "--stage"):
        name = line.partition("\t")[2]
        if line.startswith(_SUBMODULE) and (repository / name / ".git").exists():
            yield name


def _clones(repository: Path) -> Iterator[Path]:
    """The git folders of a repository's submodules, present and past, at any depth."""
    for name in _submodules(repository):
        yield _git_folder(repository / name)
        yield from _clones(repository / name)
    common = repository / git(repository, "rev-parse", "--git-common-dir")
    for home in {_git_folder(repository), common}:
        for folder, folders, files in os.walk(home / "modules"):
            if "HEAD" in files and "objects" in folders:
                folders[:] = [name for name in folders if name == "modules"]
                yield Path(folder)


def _in_environment(path: Path, top: Path) -> bool:
    """Whether a path leads into a virtual environment below the top of a working tree."""
    homes = (home for home in (path, *path.parents) if top in home.parents)
    return any((home / mark).exists() for home in homes for mark in ("pyvenv.cfg", "conda-meta"))


def _untracked(repository: Path) -> Iterator[tuple[str, bool]]:
    """Each untracked file or ignored folder that is not hidden, and whether git ignores it."""
    for ignored, words in ((False, ()), (True, ("--ignored", "--directory"))):
        for name in _lines(repository, *_UNTRACKED, *words):
            if not any(part.startswith((".", "__pycache__")) for part in Path(name).parts):
                yield name, ignored
    for folder in _submodules(repository):
        yield from (
            (f"{folder}/{name}", ignored) for name, ignored in _untracked(repository / folder)
        )


def _left_by_a_build(repository: Path, name: str) -> bool:
    """Whether an untracked file is in the folder `build` of a project, as after `pip install .`."""
    homes = (repository / each.parent for each in Path(name).parents if each.name == "build")
    return any((home / file).exists() for home in homes for file in PROJECT_FILES)


def _is_data(path: Path) -> bool:
    if ".egg-info" in (path.suffix, path.parent.suffix):
        return False
    if path.is_dir():
        return not any(path.rglob("*.py"))
    return not path.name.endswith(_CODE)


def _is_compiled(path: Path) -> bool:
    """Whether it is a library or a program, or a folder of data that holds one."""
    if path.is_dir():
        return _is_data(path) and any(_is_compiled(p) for p in path.rglob("*") if not p.is_dir())
    if path.suffix in _LIBRARIES:
        return True
    if not (path.is_file() and os.access(path, os.R_OK | os.X_OK)):
        return False
    with path.open("rb") as file:
        return file.read(4).startswith(_EXECUTABLE_STARTS)
