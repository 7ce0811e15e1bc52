"""Watching which files the user's code opens, and how."""

import contextlib
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any


@dataclass
class Touches:
    read: set[Path] = field(default_factory=set)  # while they held what was there before
    written: set[Path] = field(default_factory=set)
    overwritten: set[Path] = field(default_factory=set)  # written, and there before
    _emptied: set[Path] = field(default_factory=set)
    _seen: set[tuple[Any, int]] = field(default_factory=set)

    def opening(self, name: Any, flags: int) -> None:
        if not isinstance(name, str | bytes | os.PathLike) or (name, flags) in self._seen:
            return
        self._seen.add((name, flags))
        path = Path(os.path.realpath(os.fsdecode(name)))
        there = path.is_file() and not flags & os.O_EXCL
        if flags & os.O_TRUNC or not there:
            self._emptied.add(path)
        if not flags & os.O_WRONLY and path not in self._emptied:
            self.read.add(path)
        if flags & (os.O_WRONLY | os.O_RDWR) and path not in self.written:
            self.written.add(path)
            self.overwritten |= {path} if there else set()


_watching: list[Touches] = []


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if _watching and event in ("open", "os.rename"):
        with contextlib.suppress(Exception):  # the call itself will say what is wrong
            if event == "open":
                _watching[-1].opening(arguments[0], arguments[2])
            else:
                _watching[-1].opening(arguments[1], os.O_WRONLY | os.O_TRUNC)


@cache
def _listen() -> None:
    sys.addaudithook(_hear)


@contextlib.contextmanager
def watching(touches: Touches) -> Iterator[None]:
    """It sees what Python opens, and not what C code or another process does."""
    _listen()
    _watching.append(touches)
    try:
        yield
    finally:
        _watching.pop()
