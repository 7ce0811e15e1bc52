"""One list of overrides, fitted to two revisions that may not know the same names."""

import re
from collections.abc import Sequence

from sfm_bench.sweeps.overrides import key_of

_NO_KEY = re.compile(r"there is no key (\S+):")
_NO_CHOICE = re.compile(r"there is no (solver|problem|extension|experiment) (.+?): ")


def without_unknown(words: Sequence[str], error: str) -> tuple[list[str], str] | None:
    """The words less the key or choice that an error calls unknown, and a name for that.

    None if the error is of another kind, or if nothing would be left to run.
    """
    if (found := _NO_KEY.match(error)) and found[1] in map(key_of, words):
        return [word for word in words if key_of(word) != found[1]], f"key {found[1]}"
    if found := _NO_CHOICE.match(error):
        group, name = found.groups()
        for place, word in enumerate(words):
            values = [value.strip() for value in word.partition("=")[2].split(",")]
            if key_of(word) == group and name in values and set(values) != {name}:
                rest = ",".join(value for value in values if value != name)
                return [*words[:place], f"{group}={rest}", *words[place + 1 :]], f"{group} {name}"
    return None
