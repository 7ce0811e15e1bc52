"""The errors and warnings that users see. Each message names its cause."""

import traceback
from collections.abc import Iterable
from difflib import get_close_matches

NOT_SUBMODULAR = "not submodular"  # how every such finding begins; stored runs are read by it


class InputError(ValueError):
    """A wrong call, config or file. The command line prints it and exits with 2."""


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


def describe(error: BaseException) -> str:
    """One line for an exception: ours speak for themselves, others need their type."""
    if isinstance(error, InputError | FunctionError | SolverError):
        return str(error)
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def failure(error: BaseException) -> dict[str, str]:
    """The columns of a run that ended with this exception."""
    text = "".join(traceback.format_exception(error))
    return {"status": "failed", "error": describe(error), "traceback": text}
