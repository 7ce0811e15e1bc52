"""Hydra's override grammar: from words on a command line to the overrides of each job.

Hydra reads `1.10` as a number, and cannot read `Zürich` at all. Here a key that holds a name or a
path keeps its text as typed, by putting it in quotes wherever Hydra would change it.
"""

import itertools
import math
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

from hydra.core.override_parser.types import Glob, Override, Quote, QuotedString
from hydra.errors import HydraException

from sfm_bench.errors import InputError, suggest
from sfm_bench.sweeps.hydra_internals import parsed_value, parser

MOST_JOBS = 100_000
_ANY_PATH = re.compile(r"out|[\w.]*\.path")  # also in the user's own problems and solvers
_PATHS = {"problem.regions", "problem.weights"}
_COMMAND = "solver.command"
_NAMES = {
    f"problem.{key}"
    for key in (
        *("source", "sink", "capacity", "label", "truth", "unlabelled", "classes", "features"),
        *("ends", "variable", "sheet", "encoding", "delimiter", "decimal"),
    )
}
_QUOTED = re.compile(r"""\s*(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")\s*(?=,|\Z)""", re.DOTALL)
_CALL = re.compile(r"\w+\(.*\)", re.DOTALL)


@dataclass(frozen=True)
class Setting:
    """One key and the values that it takes in turn."""

    word: str  # as it was given
    words: tuple[str, ...]  # an override for each value; none for `interval()`

    @property
    def key(self) -> str:
        return key_of(self.word)


def key_of(word: str) -> str:
    """An override's key, without its prefix."""
    return word.partition("=")[0].lstrip("+~")


def is_hydras(word: str) -> bool:
    """Whether it sets something in Hydra's own node."""
    return word.lstrip("+~").startswith(("hydra.", "hydra/", "hydra="))


def literal(key: str, text: object) -> str:
    """An override whose value is this text, whatever it holds."""
    return f"{key}={_quoted(str(text))}"


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def require_size(what: str, jobs: float) -> None:
    if jobs > MOST_JOBS:
        raise InputError(
            f"{what} makes {jobs:,.0f} jobs, and a sweep may have {MOST_JOBS:,}: split it, or "
            "use seeds=N for repetitions"
        )


def parse_one(word: str) -> Override:
    try:
        return parser(partial(require_size, word)).parse_overrides([word])[0]
    except HydraException as error:
        if isinstance(error.__cause__, InputError):
            raise error.__cause__ from None
        cause = str(error).splitlines()[0]
        raise InputError(f"cannot read the override {word!r}: write key=value ({cause})") from error


def parse_all(words: Sequence[str], options: Callable[[str], list[str]]) -> list[Setting]:
    """`options` gives the choices of a config group, for `glob()`."""
    for word, following in itertools.pairwise(words):
        split = word.endswith(",") or following.startswith(",")
        if split and not re.match(r"[~+]*[\w./@]+=|~", following):
            raise InputError(
                f"a space splits the list {word} {following}: leave out the spaces around commas"
            )
    return [Setting(word, _words(word, options)) for word in words]


def _words(word: str, options: Callable[[str], list[str]]) -> tuple[str, ...]:
    prefixed, _, text = word.partition("=")
    key = key_of(word)
    if text and (_holds_text(key) or not text.isascii()):
        values = _text_values(key, text)
        if values is not None:
            return tuple(f"{prefixed}={value}" for value in values)
    override = parse_one(word)
    if not override.is_sweep_override():
        if _holds_sweep(override.value()):
            raise InputError(f"{word} has a sweep inside a list or dict: put that one in quotes")
        return (word,)
    if not override.is_discrete_sweep():
        return ()
    return tuple(f"{prefixed}={value}" for value in _swept_values(word, override, options))


def _holds_sweep(value: object) -> bool:
    if isinstance(value, dict | list):
        return any(map(_holds_sweep, value.values() if isinstance(value, dict) else value))
    return not isinstance(value, str | QuotedString | int | float | None)


def _swept_values(word: str, override: Override, options: Callable[[str], list[str]]) -> list[str]:
    sweep, group = parsed_value(override), override.key_or_group
    if isinstance(sweep, Glob):
        if not (names := options(group)):
            raise InputError(
                f"{word} matches nothing: glob() chooses among configs, as in solver=glob(zo_*), "
                "and not among files or values; list those with commas"
            )
        if not (matches := sweep.filter(names)):
            raise InputError(f"{word} matches no {group}: {suggest('', names)}")
        return [name if _reads_as(name) == name else _quoted(name) for name in matches]
    if _holds_sweep(sweep.list):
        raise InputError(f"{word} has a sweep among its values: give one range, or list them all")
    if not (values := list(override.sweep_string_iterator())):
        raise InputError(f"{word} has no values")
    return values


def _holds_text(key: str) -> bool:
    return key in _NAMES or key == _COMMAND or _holds_path(key)


def _holds_path(key: str) -> bool:
    return key in _PATHS or bool(_ANY_PATH.fullmatch(key))


def _exists(text: str) -> bool:
    return os.path.exists(os.path.expanduser(text))  # noqa: PTH110, PTH111 (they never raise)


@lru_cache(maxsize=4096)
def _reads_as(text: str) -> object:
    """What Hydra makes of a value; `InputError` itself if it cannot read it."""
    try:
        return parsed_value(parse_one(f"key={text}"))
    except InputError:
        return InputError


def _text_values(key: str, text: str) -> list[str] | None:
    """The values that `text` lists, each in a form that Hydra reads. None leaves it to Hydra."""
    read = _reads_as(text)
    if text == "null" or isinstance(read, QuotedString):
        return None
    if _holds_path(key) and _exists(text):
        return [text if read == text or isinstance(read, int | float) else _quoted(text)]
    if text.startswith("choice(") and text.endswith(")") and "=" not in text:
        return [_readable(item) for item in _items(text[len("choice(") : -1])]
    if _CALL.fullmatch(text) and read is not InputError and len(_items(text)) == 1:
        return None  # one of Hydra's functions, such as range()
    items = _items(text)
    if key == _COMMAND and " " in text and text[0] != "[" and not all(map(_QUOTED.match, items)):
        return [_quoted(text)]  # a comma among a program's arguments starts no sweep
    if not _holds_text(key) and _reads_as(re.sub(r"[^\0-\x7f]", "x", text)) is InputError:
        return None
    return [_readable(item) for item in items] if all(items) else [_quoted(text)]


def _items(text: str) -> list[str]:
    """Split at the commas that are not in brackets or quotes, or after a backslash."""
    items, start, depth, at = [], 0, 0, 0
    while at < len(text):
        if text[at - 1 : at] in ("", ",", "[", "(") and (quoted := _QUOTED.match(text, at)):
            at = quoted.end()
            continue
        depth += (text[at] in "([{") - (text[at] in ")]}" and depth > 0)
        if text[at] == "," and not depth:
            items.append(text[start:at].strip())
            start = at + 1
        at += 2 if text[at] == "\\" else 1
    return [*items, text[start:].strip()]


def _in_list(text: str, each: Callable[[str], str]) -> str | None:
    """A list with `each` applied to its items; None if `text` is no list."""
    if not (text.startswith("[") and text.endswith("]")):
        return None
    return "[" + ",".join(each(item) for item in _items(text[1:-1]) if item) + "]"


def _readable(text: str) -> str:
    if _reads_as(text) is not InputError:
        return text
    if text.startswith("{") and text.endswith("}") and ":" in text:
        pairs = (item.partition(":") for item in _items(text[1:-1]))
        return "{" + ",".join(f"{k}:{_readable(v.strip())}" for k, _, v in pairs) + "}"
    return _in_list(text, _readable) or _quoted(text)


def as_typed(word: str, built_in: bool) -> str:
    """A job's override, quoted if its key holds text and Hydra would read something else.

    `built_in` says whether the key is one of ours: a key of the user's own may hold a number.
    """
    prefixed, _, text = word.partition("=")
    key = key_of(word)
    any_path = bool(_ANY_PATH.fullmatch(key))
    if not text or not (any_path or (built_in and _holds_text(key))):
        return word
    if key == "problem.weights" and not _exists(text) and not isinstance(_reads_as(text), bool):
        return word  # a number, a list of numbers or a name
    if isinstance(_reads_as(text), list) and not built_in:
        return word

    def kept(item: str) -> str:
        read = _reads_as(item)
        if item == "null" or _CALL.fullmatch(item) or not isinstance(read, int | float | None):
            return item
        # The reader of a name makes text of a number, so `source=1` is stored as it always was.
        return item if str(read) == item and key in _NAMES else _quoted(item)

    return f"{prefixed}={_in_list(text, kept) or kept(text)}"


def in_force(settings: Sequence[Setting]) -> list[tuple[int, Setting]]:
    """The settings that no later one replaces, each with the place where its key first came.

    A dict replaces nothing, since it is merged into what is there.
    """
    kept: list[tuple[int, Setting]] = []
    for place, setting in enumerate(settings):
        name, first = setting.word.partition("=")[0], place
        if not setting.word.partition("=")[2].startswith("{"):
            for old in [
                o for o in kept if o[1].word.partition("=")[0].lstrip("+") == name.lstrip("+")
            ]:
                kept.remove(old)
                first, added = min(first, old[0]), re.match(r"\+*", old[1].word)
                if added and not setting.word.startswith("+"):  # it is still a key to be added
                    words = tuple(added[0] + word for word in setting.words)
                    setting = replace(setting, word=added[0] + setting.word, words=words)
        kept.append((first, setting))
    return kept


def count(settings: Sequence[Setting]) -> int:
    return math.prod(len(setting.words) for _, setting in in_force(settings))


def product(settings: Sequence[Setting]) -> list[list[str]]:
    """Every combination, in Hydra's order of jobs. Each has its words in the order given."""
    kept = in_force(settings)
    for _, setting in kept:
        if not setting.words:
            raise InputError(
                f"{setting.word} is not a list of values: use commas, range() or glob(), or "
                "search a solver's key with hydra/sweeper=optuna"
            )
    axes = sorted(range(len(kept)), key=lambda i: kept[i][0])
    places = [axes.index(i) for i in range(len(kept))]
    combinations = itertools.product(*(kept[i][1].words for i in axes))
    return [[words[place] for place in places] for words in combinations]
