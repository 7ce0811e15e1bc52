"""The errors and warnings that users see. Each message names its cause."""

import re
import sysconfig
import time
import traceback
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

LOADED_AT = time.time()  # nearly every other module of ours imports this one first
NOT_SUBMODULAR = "not submodular"  # how every such finding begins
INTERRUPTED = (
    "interrupted: finished runs are kept. The same command goes on from there, "
    "and with resume=true it keeps timed runs and those of your own code too"
)
_LIBRARIES = {"numpy", "scipy", "numba", "sklearn", "pandas", "joblib", "hydra", "hydra_plugins"}
_COMPILED = re.compile(r"\.(pyx|pxi|pxd|c)$")


class InputError(ValueError):
    """A wrong call, config or file. The command line prints it and exits with 2."""


# The fields have defaults, since pickle makes an error from its message and then restores them.
class UnknownKey(InputError):
    """An override or a config sets a key that does not exist, such as `solver.stp`."""

    def __init__(self, message: str, *, key: str = "") -> None:
        super().__init__(message)
        self.key = key


class UnknownChoice(InputError):
    """A config group, such as `solver`, has no file of this name."""

    def __init__(self, message: str, *, group: str = "", name: str = "") -> None:
        super().__init__(message)
        self.group, self.name = group, name


class MissingValue(InputError):
    """A key that has no default was given no value, such as `problem.path` of `dimacs`."""

    def __init__(self, message: str, *, key: str = "") -> None:
        super().__init__(message)
        self.key = key


class NothingToRun(InputError):
    """Every job of a plan is skipped, for these reasons."""

    def __init__(self, message: str, *, reasons: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.reasons = list(reasons)


class TooLarge(InputError):
    """A solver's own limit on n is passed. A sweep skips the pairing, with this as its reason."""

    def __init__(self, message: str, limit: str = "") -> None:
        super().__init__(message)
        self.limit = limit  # the limit and why it is there, in words that hold for any problem


class FunctionError(ValueError):
    """A set function raised, or returned something other than a finite number."""


class SolverError(RuntimeError):
    """A solver broke its contract, for instance by yielding NaN."""


class BenchWarning(UserWarning):
    """Something was accepted or skipped that the user should know about."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: near spellings, or else every choice."""
    choices = sorted(known)
    near = get_close_matches(word, choices, n=3)
    if near:
        return f"did you mean {' or '.join(near)}?"
    return f"the choices are {', '.join(choices)}" if choices else "there are none"


def unknown_key(key: str, known: Iterable[str]) -> UnknownKey:
    return UnknownKey(f"there is no key {key}: {suggest(key, known)}", key=key)


def describe(error: BaseException) -> str:
    """One line for an exception, with its place in the user's code. Ours need no type."""
    ours = isinstance(error, InputError | FunctionError | SolverError)
    text = str(error) if ours else f"{type(error).__name__}: {error}".removesuffix(": ")
    if ours and error.__cause__:  # it has described its cause
        return text
    frames = traceback.walk_tb(error.__traceback__)
    return text + users_line((frame.f_code.co_filename, line) for frame, line in frames)


def users_line(frames: Iterable[tuple[str, int]]) -> str:
    """The end of a message: the innermost of these lines that is the user's, if one is."""
    own, installed = [], []
    for file, line in frames:
        path = Path(file)
        if path.is_relative_to(Path(__file__).parent) or file.startswith("<frozen"):
            continue
        if {"site-packages", "dist-packages"} & set(path.parts):
            installed += [] if _LIBRARIES & set(path.parts) else [(path, line)]
        elif not path.is_relative_to(sysconfig.get_path("stdlib")) and not _COMPILED.search(file):
            own.append((path, line))
    for path, line in own[-1:] or installed[:1]:  # the user's package, if that is installed
        cell = path.parent.name.startswith("ipykernel_")
        return f" ({'a notebook cell' if cell else path.name}, line {line})"
    return ""


def failure(error: BaseException) -> dict[str, str]:
    """The columns of a run that ended with this exception."""
    text = "".join(traceback.format_exception(error))
    return {"status": "failed", "error": describe(error), "traceback": text}
