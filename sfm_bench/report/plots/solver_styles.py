"""A solver's colour, dashes and marker. A built-in solver has the same ones in every report."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import count

from sfm_bench.report.plots.style import DASHES, PALETTE, Style

# Okabe and Ito's colours and Paul Tol's. A family shares a hue, and differs in dashes and marker.
_BUILT_IN = {
    "min_norm_point": ("#D55E00", 0, "o"),
    "min_norm_screened": ("#882255", 1, "D"),
    "frank_wolfe": ("#E69F00", 3, "s"),
    "cutting_plane": ("#8C510A", 4, "P"),
    "combinatorial": ("#808080", 2, "X"),
    "super_greedy": ("#999933", 0, "p"),
    "subgradient": ("#009E73", 1, "^"),
    "subgradient_polyak": ("#115E33", 3, "v"),
    "sampled_subgradient": ("#44BBAA", 2, "<"),
    "noisy_sgd": ("#7FB800", 4, ">"),
    "zo_forward": ("#0072B2", 0, "s"),
    "zo_central": ("#56B4E9", 4, "D"),
    "zo_backward": ("#332288", 2, "o"),
    "zo_adaptive": ("#CC79A7", 0, "P"),
    "spsa": ("#9467BD", 3, "d"),
    "cma_es": ("#EE8866", 1, "h"),
    "online_zo": ("#0072B2", 0, "o"),
    "online_zo_frozen": ("#56B4E9", 4, "s"),
    "online_zo_reversed": ("#332288", 2, "D"),
    "online_adaptive": ("#CC79A7", 0, "X"),
    "online_subgradient": ("#009E73", 1, "v"),
    "online_bandit": ("#E69F00", 3, "^"),
    "online_rank": ("#D55E00", 0, "p"),
    "online_residual": ("#8C510A", 4, "d"),
}
_RESERVED = ("#000000", "#E4002B", "#B000D0")  # no built-in solver has these
_MARKERS = "*osD^vP"


def identities(names: Mapping[str, str]) -> dict[str, Style]:
    """A style for each label, given its solver's name. No two are alike.

    A built-in solver's first variant has its style. If it has two, the second differs in dashes and
    a hollow marker. Other labels are served in the order given, the user's own solvers first.
    """
    names = {label: name.removesuffix(" [reference]") for label, name in names.items()}
    styles: dict[str, Style] = {}
    for name in _BUILT_IN.keys() & names.values():
        colour, dashes, marker = _BUILT_IN[name]
        first, *others = (label for label in names if names[label] == name)
        styles[first] = {"color": colour, "linestyle": DASHES[dashes], "marker": marker}
        if len(others) == 1:
            hollow = {"linestyle": DASHES[2 if dashes != 2 else 0], "markerfacecolor": "white"}
            styles[others[0]] = styles[first] | hollow
    spare = _spare([(style["color"], style["linestyle"]) for style in styles.values()])
    for label in sorted(names, key=lambda label: names[label] in _BUILT_IN):
        if label not in styles:
            styles[label] = next(spare)
    return {label: styles[label] for label in names}


def _spare(taken: list[tuple[str, object]]) -> Iterator[Style]:
    """The colour that has been used least, with dashes that it has not had."""
    colours = list(dict.fromkeys([*_RESERVED, *PALETTE]))
    for turn in count():
        uses = Counter(colour for colour, _ in taken)
        colour = min(colours, key=lambda colour: uses[colour])
        dashes = [DASHES[(turn + shift) % len(DASHES)] for shift in range(len(DASHES))]
        taken.append((colour, min(dashes, key=lambda dash: taken.count((colour, dash)))))
        yield {"color": colour, "linestyle": taken[-1][1], "marker": _MARKERS[turn % len(_MARKERS)]}
