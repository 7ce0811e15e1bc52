"""Hydra's override grammar: from words on a command line to the overrides of each job."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override, Quote, QuotedString, RangeSweep
from hydra.errors import HydraException

from sfm_bench.errors import InputError, suggest

MOST_JOBS = 100_000
_NAMES_A_FILE = re.compile(r"(out|[+\w.]*\.path)=(?![\"']|.*\$\{)(.+)", re.DOTALL)


@dataclass(frozen=True)
class Setting:
    """One key and the values that it takes in turn."""

    key: str  # with its prefix, if it has one
    words: tuple[str, ...]  # an override for each value


def key_of(word: str) -> str:
    """An override's key, without its prefix."""
    return word.partition("=")[0].lstrip("+~")


def literal(key: str, text: object) -> str:
    """An override whose value is this text, whatever it holds."""
    return f"{key}={QuotedString(str(text), Quote.single).with_quotes()}"


def require_size(what: str, jobs: float) -> None:
    if jobs > MOST_JOBS:
        raise InputError(
            f"{what} makes {jobs:,.0f} jobs, and a sweep may have {MOST_JOBS:,}: split it, or "
            "use seeds=N for repetitions"
        )


def parse_all(words: Sequence[str], parser: OverridesParser) -> list[Setting]:
    for word, following in itertools.pairwise(words):
        split = word.endswith(",") or following.startswith(",")
        if split and not re.match(r"[~+]*[\w./@]+=|~", following):
            raise InputError(
                f"a space splits the list {word} {following}: leave out the spaces around commas"
            )
    return [_parse(word, parser) for word in words]


def _parse(word: str, parser: OverridesParser) -> Setting:
    """A file name needs no second layer of quotes, even where Hydra's grammar would."""
    try:
        override = parser.parse_overrides([word])[0]
    except HydraException as error:
        if named := _NAMES_A_FILE.fullmatch(word):
            return Setting(named[1], (literal(named[1], named[2]),))
        cause = str(error).splitlines()[0]
        raise InputError(f"cannot read the override {word!r}: write key=value ({cause})") from error
    key = override.get_key_element()
    if not override.is_sweep_override():
        if (named := _NAMES_A_FILE.fullmatch(word)) and isinstance(override.value(), int | float):
            return Setting(key, (literal(key, named[2]),))  # out=1.10 is not the folder 1.1
        return Setting(key, (word,))
    if not override.is_discrete_sweep():
        raise InputError(f"{word} is not a list of values: use commas, range() or glob()")
    return Setting(key, tuple(f"{key}={value}" for value in _values(word, override)))


def _values(word: str, override: Override) -> list[str]:
    sweep, group = override._value, override.key_or_group
    if isinstance(sweep, RangeSweep):
        if not sweep.step:
            raise InputError(f"{word} has a step of 0")
        require_size(word, ((sweep.stop or 0) - (sweep.start or 0)) / sweep.step)
    if values := list(override.sweep_string_iterator()):
        return values
    if not isinstance(sweep, Glob):
        raise InputError(f"{word} has no values")
    assert override.config_loader
    if not (options := override.config_loader.get_group_options(group)):
        raise InputError(
            f"{word} matches nothing: glob() chooses among configs, as in solver=glob(zo_*), "
            "and not among files or values; list those with commas"
        )
    raise InputError(f"{word} matches no {group}: {suggest('', options)}")


def _last(settings: Sequence[Setting]) -> list[tuple[str, ...]]:
    """Of two settings of one key, the later holds."""
    return list({setting.key.lstrip("+"): setting.words for setting in settings}.values())


def count(settings: Sequence[Setting]) -> int:
    return math.prod(map(len, _last(settings)))


def product(settings: Sequence[Setting]) -> list[list[str]]:
    """Every combination."""
    return [list(words) for words in itertools.product(*_last(settings))]
