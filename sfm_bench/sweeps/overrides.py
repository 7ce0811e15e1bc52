"""Hydra's override grammar: from words on a command line to the overrides of each job."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from sfm_bench.errors import InputError

_NAMES_A_FILE = re.compile(r"(out|[+\w.]*\.path)=(?![\"']|.*\$\{)(.+)", re.DOTALL)


@dataclass(frozen=True)
class Setting:
    """One key and the values that it takes in turn."""

    key: str  # with its prefix, if it has one
    words: tuple[str, ...]  # an override for each value


def literal(key: str, text: object) -> str:
    """An override whose value is this text, whatever it holds."""
    return f"{key}={QuotedString(str(text), Quote.single).with_quotes()}"


def parse(word: str, parser: OverridesParser) -> Setting:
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
    return Setting(key, tuple(f"{key}={value}" for value in override.sweep_string_iterator()))


def product(settings: Sequence[Setting]) -> list[list[str]]:
    """Every combination. Of two settings of one key, the later holds."""
    last = {setting.key.lstrip("+"): setting for setting in settings}
    return [list(words) for words in itertools.product(*(s.words for s in last.values()))]
