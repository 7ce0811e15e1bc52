"""Short headings for problems, where a dozen stand side by side."""

import re
from collections import defaultdict
from collections.abc import Mapping

# These are shown even where other settings already tell the variants apart.
_TELLING = ("path", "dataset", "kind", "noise", "noise_kind")


def short_headings(stored: Mapping[str, str]) -> dict[str, tuple[str, str]]:
    """For each label, a name and just enough settings to tell its variants apart.

    `stored` gives the label as it was before a reader renamed it. A reader's own text stays whole.
    """
    families: defaultdict[str, dict[str, dict[str, str]]] = defaultdict(dict)
    for label, original in stored.items():
        found = re.search(r" \((.*)\)$", original)
        if found and label.endswith(found[0]):
            pairs = (part.partition("=") for part in re.split(r", (?=[\w.]+=)", found[1]))
            families[label.removesuffix(found[0])][label] = {k: v for k, _, v in pairs}
        else:
            families[label][label] = {}
    headings = {}
    for name, variants in families.items():
        keys = list(dict.fromkeys(key for settings in variants.values() for key in settings))
        for key in sorted(set(keys) - set(_TELLING), key=lambda key: (key == "n", key)):
            rest = [other for other in keys if other != key]
            if len({tuple(map(s.get, rest)) for s in variants.values()}) == len(variants) > 1:
                keys = rest
        for label, settings in variants.items():
            words = (_said(key, settings[key]) for key in keys if key in settings)
            headings[label] = name, ", ".join(words)
    return headings


def _said(key: str, value: str) -> str:
    return value if key in ("dataset", "kind", "noise_kind") else f"{key}={value}"
