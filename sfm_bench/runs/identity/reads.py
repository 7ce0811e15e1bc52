"""What the user's code loads as it runs: files, folders' listings, shared libraries and programs.

Python's audit events show what is opened, listed and started, and on Linux the process's memory
map shows the shared libraries. A run stores a hash of each in its column `reads`, and is not reused
once one of them differs. Python's own files, the system's and installed packages are left out.

A name in that column is a path as the code spelt it, or one that starts with a place in braces:
the folder from which the solver or problem is imported, {PATH} or {LD_LIBRARY_PATH}. See
`store.schema` for the values.
"""

import contextlib
import importlib.util
import os
import re
import shlex
import shutil
import stat
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from sfm_bench.compiled import cache_root
from sfm_bench.digests import Stamp, digest, digest_if_readable, stamp_of
from sfm_bench.errors import InputError
from sfm_bench.plan_cache import per_plan
from sfm_bench.runs.identity import libraries
from sfm_bench.runs.identity.named_files import NamedFiles
from sfm_bench.store.schema import ABSENT, IF_PRESENT, UNKNOWN

_SYSTEM = (
    "/proc",
    "/sys",
    "/dev",
    "/etc",
    "/usr/lib",
    "/usr/lib64",
    "/usr/share",
    "/lib",
    "/System",
)
_MAPPED_CODE = re.compile(r" r-xp .*? (/.*?)( \(deleted\))?$", re.MULTILINE)
_LEFT_OFF = (".py", "/__main__.py", ".m", ".class")  # in `python -m solver`, `matlab -batch solver`


@dataclass(frozen=True)
class _SharedLibrary:
    """One of the user's, as this process first loaded it. It cannot be loaded again."""

    content: str
    loaders: set[str]  # the code and libraries that were in use then, one of which loaded it
    imported_with: dict[str, str]  # for a compiled module, the files that its import may have read


_recorders: list["Recorder"] = []
_shared_libraries: dict[str, _SharedLibrary] = {}


def _stamp(path: str) -> Stamp | None:
    """None for all but a regular file, since a pipe or a device cannot be read twice."""
    try:
        found = os.stat(path)  # noqa: PTH116
    except (OSError, ValueError):
        return None
    return stamp_of(found) if stat.S_ISREG(found.st_mode) else None


def _content(path: str) -> str:
    if _stamp(path):
        return digest_if_readable(Path(path).absolute())
    try:
        return digest(sorted(set(os.listdir(path)) - {".DS_Store", "__pycache__"}))  # noqa: PTH208
    except (OSError, ValueError):
        return ABSENT


_content_now = per_plan(_content)


def changed(reads: Mapping[str, str], homes: Mapping[str, Path]) -> list[str]:
    """Those of a stored run's `reads` that are not as they were, or cannot be known to be."""
    found = []
    for name, was in reads.items():
        place, _, rest = name.partition("/")
        path = str(homes[place] / rest) if place in homes else name
        if place == "{PATH}":
            path = shutil.which(rest) or ""
        elif place == "{LD_LIBRARY_PATH}":
            path = shutil.which(rest, os.R_OK, os.environ.get("LD_LIBRARY_PATH", "")) or ""
        now = _content_now(path)
        if was not in (now, IF_PRESENT + now) and not (now == ABSENT and was[0] == IF_PRESENT):
            found.append(os.path.normpath(path or rest))
    return found


def rebuilt_libraries() -> list[str]:
    """The user's shared libraries that would be different if this process could load them again."""
    return [
        path
        for path, held in _shared_libraries.items()
        if _content(path) not in (held.content, ABSENT)
        or any(_content(file) != was for file, was in held.imported_with.items())
    ]


def holds_shared_libraries() -> bool:
    return bool(_shared_libraries)


@cache
def _is_users(path: str) -> bool:
    """Whether a real path is outside the system, Python, installed packages and numba's cache."""
    python = [Path(prefix, "lib") for prefix in (sys.base_prefix, sys.prefix)]
    python += [Path(sys.executable), Path(os.__file__).parent]
    others = [*map(Path, _SYSTEM), *map(Path.resolve, [*python, libraries.PACKAGE, cache_root()])]
    if "__pycache__" in path or libraries.installed(Path(path)):
        return False
    return not any(map(Path(path).is_relative_to, others))


class Recorder:
    """What one job's code has loaded so far. A later seed may use what an earlier one read.

    An event only notes a file's stamp. Hashing waits for `reads`, which is off the solver's clock.
    """

    def __init__(
        self,
        homes: Mapping[str, Path],
        known: Iterable[Path],
        named: NamedFiles | None = None,
        certificates: Path | None = None,
        on_read: Callable[[str, Stamp | None], None] = lambda path, stamp: None,
    ) -> None:
        """`known` are the files that the job's key covers, and `certificates` is our own folder.

        `on_read` hears of each other file as it is opened.
        """
        self._on_read, self._started = on_read, time.time_ns()
        self._homes, self._named = homes, named or NamedFiles({}, None)
        self._known = {os.path.realpath(path) for path in known}
        self._ours = (os.path.realpath(certificates) + os.sep,) if certificates else ()
        self._reads: dict[str, dict[str, str]] = {}  # for each path, its names and their values
        self._problems: set[str] = set()  # the paths that were loaded to build the problem
        self._quoted: dict[str, Stamp] = {}
        self._for_problem = self._paused = self._settled = False
        self.next_run()

    def watch(self, quoted: Iterable[str]) -> None:
        """Count the files that the code spells out, since a library may open them from C."""
        for path in quoted:
            if (stamp := _stamp(path)) and os.path.realpath(path) not in self._known:
                self._quoted[path] = stamp

    def next_run(self) -> None:
        self._since = time.time_ns()
        self._heard: set[tuple[Any, ...]] = set()
        self._opened: dict[str, Stamp | None] = {}  # with their stamps at the time
        self._listed: dict[str, str] = {}
        self._loaded: set[str] = set()  # with dlopen
        self._written: set[str] = set()  # real paths, as are the next two
        self._emptied: set[str] = set()
        self._created: set[str] = set()

    @contextlib.contextmanager
    def active(self, for_problem: bool = False) -> Iterator[None]:
        """Record within this. What is loaded `for_problem` decides its certificate too."""
        _install_hook()
        _recorders.append(self)
        usual, self._for_problem = self._for_problem, for_problem
        try:
            yield
        finally:
            self._for_problem = usual
            _recorders.remove(self)

    @contextlib.contextmanager
    def _pause(self) -> Iterator[None]:
        """Around our own reading."""
        usual, self._paused = self._paused, True
        try:
            yield
        finally:
            self._paused = usual

    def hear(self, event: str, arguments: tuple[Any, ...], caller: str) -> None:
        if self._paused:
            return
        with self._pause():
            if event == "open":
                self._open(os.fsdecode(arguments[0]), arguments[2])
            elif event == "os.rename":
                self._open(os.fsdecode(arguments[1]), os.O_WRONLY | os.O_TRUNC)
            elif event == "ctypes.dlopen":
                if os.sep in (path := os.fsdecode(arguments[0])):  # else the memory map shows it
                    self._loaded.add(os.path.realpath(path))
                    self._open(path, os.O_RDONLY)
            elif event in ("os.listdir", "os.scandir"):
                path = os.fsdecode(arguments[0] or ".")
                if "importlib" not in caller and _is_users(os.path.realpath(path)):
                    self._listed.setdefault(path, _content(path))
            elif event == "os.system":
                self._start([arguments[0]], None)
            else:
                words = [arguments[1]] if isinstance(arguments[1], str) else arguments[1]
                self._start(words, arguments[2] if event == "subprocess.Popen" else None)

    def _open(self, path: str, flags: int) -> None:
        if path.endswith(".pyc") and "__pycache__" in path:
            path, flags = importlib.util.source_from_cache(path), os.O_RDONLY
        if self._for_problem:
            self._problems.add(path)
        if (path, flags) in self._heard:
            return
        self._heard.add((path, flags))
        real = os.path.realpath(path)
        if real in self._known or real.startswith(self._ours) or not _is_users(real):
            return
        stamp = _stamp(path)
        if flags & (os.O_WRONLY | os.O_RDWR):
            self._named.written(Path(real))
            self._written.add(real)
            if stamp is None:
                self._created.add(real)
            if stamp is None or flags & os.O_TRUNC:
                self._emptied.add(real)
        if not flags & os.O_WRONLY and (stamp or not os.path.exists(path)):  # noqa: PTH110
            if real not in self._emptied:
                self._opened.setdefault(path, stamp)
                self._on_read(real, stamp)
            elif real in self._created:  # a cache, perhaps, which a later run would read as it is
                self._listed.setdefault(path, "")

    def _start(self, words: list[Any], folder: Any) -> None:
        """A program counts, with each file that its command names."""
        texts = [os.fsdecode(word) for word in words]
        by_shell = len(texts) == 1 or "-c" in texts[1:2]
        with contextlib.suppress(ValueError):
            texts += shlex.shlex(texts[-1], posix=True, punctuation_chars=True) if by_shell else ()
        for text in texts:
            if os.sep not in text and (path := shutil.which(text)):
                self._reads.setdefault(f"{{PATH}}/{text}", {})
                self._open(path, os.O_RDONLY)
            stems = [name.replace(".", "/") for name in re.findall(r"\w[\w.]*", text)]
            modules = [stem + ending for stem in stems for ending in _LEFT_OFF]
            for word in dict.fromkeys([text, text.partition("=")[2], *modules]):
                if _stamp(path := os.path.join(os.fsdecode(folder or ""), word)):  # noqa: PTH118
                    self._open(path, os.O_RDONLY)

    def reads(self, of_problem: bool = False) -> dict[str, str]:
        """The column `reads`, or the problem's part of it.

        Raises if the run has used an old build of a library, or if a named input has changed.
        """
        with self._pause():
            for text in self._named.review():
                self._reads[text] = {text: UNKNOWN}
            self._settle_files()
            self._settle_loaded()
        return self._column(of_problem)

    def reads_so_far(self) -> dict[str, str]:
        """The column for a run that is about to start, which stands if the run crashes."""
        if not self._settled:
            with self._pause():
                self._settle_loaded()
        return self._column(of_problem=False)

    def _column(self, of_problem: bool) -> dict[str, str]:
        chosen = (v for path, v in self._reads.items() if path in self._problems or not of_problem)
        entries = [entry for names in chosen for entry in names.items()]
        return dict(sorted(entries, key=lambda entry: (entry[0], entry[1][0] != IF_PRESENT)))

    def _settle_files(self) -> None:
        for path in list(self._reads):
            if path.startswith("{PATH}/"):
                found = shutil.which(path.partition("/")[2]) or ""
                self._reads[path] = self._reads[path] or {path: IF_PRESENT + _content(found)}
            elif os.path.realpath(path) in self._written:
                del self._reads[path]
        for path in self._named.outputs():  # C code may have read what an earlier run wrote
            stamp = _stamp(path)
            if stamp and stamp[-1] < self._since and os.path.realpath(path) not in self._written:
                self._note(path, IF_PRESENT + _content(path))
        for path, stamp in list(self._quoted.items()):
            if (real := os.path.realpath(path)) in self._written or not _is_users(real):
                del self._quoted[path]
            elif path not in self._reads:
                self._note(path, IF_PRESENT + _content(path) if _stamp(path) == stamp else UNKNOWN)
        for path, listing in self._listed.items():
            if (content := listing or _content(path)) != ABSENT:
                self._note(path, IF_PRESENT + content)

    def _settle_loaded(self) -> None:
        self._settled = True
        for path, then in self._opened.items():
            now, new = _stamp(path), then is not None and then[-1] >= self._since
            if now == then and not new:
                self._note(path, _content(path))
            elif now or not new:  # a file that came and went within the run was temporary
                self._note(path, UNKNOWN)
        self._settle_libraries()

    def _settle_libraries(self) -> None:
        """A process keeps the build of a library that it first loaded."""
        mapped = dict.fromkeys(self._loaded, "")
        with contextlib.suppress(OSError):
            mapped.update(_MAPPED_CODE.findall(Path("/proc/self/maps").read_text(errors="replace")))
        in_use = self._known | self._loaded
        for path, replaced in mapped.items():
            if not (_is_users(path) and (stamp := _stamp(path))):
                continue
            if path not in _shared_libraries:
                sure = not replaced and (stamp[-1] < self._since or path in self._loaded)
                files = map(os.path.realpath, self._opened if path in self._known else ())
                _shared_libraries[path] = _SharedLibrary(
                    _content(path) if sure else UNKNOWN, in_use, {f: _content(f) for f in files}
                )
            held = _shared_libraries[path]
            outdated = replaced and held.content == UNKNOWN and stamp[-1] < self._started
            if (path in self._loaded and held.content != _content(path)) or (
                path in self._known and outdated
            ):
                raise InputError(f"{path} has changed since this process loaded it: start again")
            if path in self._known:  # a compiled module, which a job cannot carry as it does text
                self._note(path, held.content)
                for file, was in held.imported_with.items():
                    self._note(file, was if was == _content(file) else UNKNOWN)
            elif path not in in_use and held.loaders & in_use:
                self._note(path, held.content)
                if held.content != UNKNOWN:
                    name = f"{{LD_LIBRARY_PATH}}/{Path(path).name}"
                    self._reads[path][name] = IF_PRESENT + held.content

    def _note(self, path: str, value: str) -> None:
        """The code may have made an absolute path from its own or from the working directory.

        So after a move, what is in the same place from those must be the same, if it is there.
        """
        names, main = [path], path
        if os.path.isabs(path):  # noqa: PTH117
            for place, folder in ({".": Path.cwd()} | dict(self._homes)).items():
                if Path(path).parts[:2] == folder.parts[:2]:
                    names.append(f"{place}/{os.path.relpath(path, folder)}")
                    main = names[-1] if place != "." and Path(path).is_relative_to(folder) else main
        aliases = names if value not in (UNKNOWN, ABSENT) else []
        if_present = IF_PRESENT + value.removeprefix(IF_PRESENT)
        self._reads[path] = dict.fromkeys(aliases, if_present) | {main: value}


class NoRecorder(Recorder):
    """For a job whose code is all ours, and loads nothing that its key does not cover."""

    def __init__(self) -> None:
        super().__init__({}, ())

    def active(self, for_problem: bool = False) -> Any:
        return contextlib.nullcontext()

    def reads(self, of_problem: bool = False) -> dict[str, str]:
        return {}

    def reads_so_far(self) -> dict[str, str]:
        return {}


_EVENTS = frozenset(
    {"open", "os.rename", "os.listdir", "os.scandir", "ctypes.dlopen"}
    | {"subprocess.Popen", "os.posix_spawn", "os.system"}
)


def _hook(event: str, arguments: tuple[Any, ...]) -> None:
    if _recorders and event in _EVENTS:
        with contextlib.suppress(Exception):  # as for a file descriptor, which names no file
            _recorders[-1].hear(event, arguments, sys._getframe(1).f_code.co_filename)


@cache
def _install_hook() -> None:
    sys.addaudithook(_hook)
