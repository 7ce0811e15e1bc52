"""Seeing which of the working tree's files are opened, where a revision should use its own.

Linux reports each opening, by any program and by any path, but not who made it: the user's editor
counts too. So what is seen here is only a suspicion, which `Side` tests. macOS reports nothing.
"""

import contextlib
import ctypes
import errno
import filecmp
import os
import re
import struct
import sys
import weakref
from pathlib import Path

from sfm_bench.errors import InputError
from sfm_bench.gate.revisions.checkout import Checkout
from sfm_bench.git import git

_IN_OPEN = 0x20
_EVENT = struct.Struct("iIII")  # the folder's number, two unused fields, and the name's length


class Watch:
    def __init__(self, checkout: Checkout) -> None:
        self._checkout, top = checkout, checkout.original
        names = git(top, "ls-files", "-z", "--recurse-submodules").split("\0")
        self._tracked = {top / name for name in names if name}
        self._folders: dict[int, Path] = {}
        if sys.platform != "linux":
            return
        libc = ctypes.CDLL(None, use_errno=True)
        self._events = _within_limits(libc.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC))
        weakref.finalize(self, os.close, self._events)
        folders = {top / os.path.relpath(own, checkout.root) for own, *_ in os.walk(checkout.root)}
        for folder in folders | {path.parent for path in self._tracked} | checkout.hidden_builds():
            for place in (folder, folder / "__pycache__"):
                number = libc.inotify_add_watch(self._events, bytes(place), _IN_OPEN)
                self._folders[_within_limits(number)] = place

    def opened(self) -> set[Path]:
        """The files opened since the last call that cannot stand in for the revision's own."""
        seen = set()
        with contextlib.suppress(BlockingIOError):
            while self._folders and (events := os.read(self._events, 4096)):
                while events:
                    number, _, _, length = _EVENT.unpack_from(events)
                    name, events = events[_EVENT.size :][:length], events[_EVENT.size + length :]
                    path = self._folders[number] / os.fsdecode(name.rstrip(b"\0"))
                    if path.match("__pycache__/*.pyc"):  # Python reads it in place of the source
                        path = path.parents[1] / f"{path.name.partition('.')[0]}.py"
                    seen.add(path)
        return set(filter(self._matters, seen))

    def loaded(self) -> set[Path]:
        """The same for this process's libraries, whenever it loaded them."""
        maps = os.fsdecode(Path("/proc/self/maps").read_bytes()) if self._folders else ""
        paths, watched = map(Path, set(re.findall("/.*", maps))), set(self._folders.values())
        return {path for path in paths if path.parent in watched and self._matters(path)}

    def _matters(self, path: Path) -> bool:
        """A program does, unless both sides share it. So does a tracked file that has changed."""
        if not path.is_file() or path.parent == Path(__file__).resolve().parent:  # it runs a side
            return False
        own, program = self._checkout.place_of(path), os.access(path, os.X_OK)
        if not own.is_file():
            return program or path in self._tracked
        return not own.samefile(path) and (program or not filecmp.cmp(own, path))


def _within_limits(result: int) -> int:
    if result < 0 and ctypes.get_errno() in (errno.EMFILE, errno.ENOSPC):
        raise InputError(
            "the working tree cannot be watched: close programs that watch files, such as editors, "
            "or raise the limits in /proc/sys/fs/inotify"
        )
    return result
