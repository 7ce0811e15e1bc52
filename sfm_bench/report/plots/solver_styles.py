"""Each solver's colour, dashes and marker, and which few solvers a figure highlights."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import count

from sfm_bench.report.plots.style import DASHES, PALETTE, Style

# Okabe and Ito's colours and Paul Tol's. A family shares a hue, and differs in dashes and marker.
_BUILT_IN = {
    "min_norm_point": ("#D55E00", 0, "o"),
    "min_norm_screened": ("#882255", 1, "D"),
    "frank_wolfe": ("#E69F00", 3, "s"),
    "cutting_plane": ("#8C510A", 4, "P"),
    "combinatorial": ("#5B5B8F", 2, "X"),
    "super_greedy": ("#999933", 0, "p"),
    "subgradient": ("#009E73", 1, "^"),
    "subgradient_polyak": ("#115E33", 3, "v"),
    "sampled_subgradient": ("#44BBAA", 2, "<"),
    "noisy_sgd": ("#7FB800", 4, ">"),
    "zo_forward": ("#0072B2", 0, "s"),
    "zo_central": ("#56B4E9", 4, "D"),
    "zo_backward": ("#332288", 2, "o"),
    "zo_adaptive": ("#CC79A7", 0, "P"),
    "zo_secant": ("#AA4499", 2, "^"),
    "spsa": ("#9467BD", 3, "d"),
    "cma_es": ("#EE8866", 1, "h"),
    "local_search": ("#555555", 2, "X"),
    "cut_learning": ("#00A5B8", 0, "v"),
    "online_zo": ("#0072B2", 0, "o"),
    "online_zo_frozen": ("#56B4E9", 4, "s"),
    "online_zo_reversed": ("#332288", 2, "D"),
    "online_adaptive": ("#CC79A7", 0, "X"),
    "online_subgradient": ("#009E73", 1, "v"),
    "online_bandit": ("#E69F00", 3, "^"),
    "online_rank": ("#D55E00", 0, "p"),
    "online_residual": ("#8C510A", 4, "d"),
    "online_hedged": ("#882255", 0, "P"),
    "online_coordinate": ("#AA4499", 2, "<"),
    "online_constant": ("#555555", 2, "X"),
    "online_flips": ("#5B5B8F", 3, "h"),
    "online_replay": ("#999933", 4, ">"),
    "online_leader": ("#44BBAA", 2, "s"),
}
_RESERVED = ("#000000", "#E4002B", "#B000D0")  # no built-in solver has these
_MARKERS = "*osD^vP"

HIGHLIGHTED = 6
# For scale: the simplest method of those that ran, and the paper's.
_BASELINES = (("local_search", "subgradient", "online_subgradient"), ("zo_forward", "online_zo"))


def identities(names: Mapping[str, str]) -> dict[str, Style]:
    """A style for each label, given its built-in name, or "" for the user's. No two are alike.

    A built-in solver's first variant has the same style in every report. If it has two, the second
    differs in dashes and a hollow marker. Other labels are served in order, the user's first.
    """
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


def highlighted(ranked: Sequence[str], names: Mapping[str, str], own: Collection[str]) -> list[str]:
    """Which solvers to colour, of some that are `ranked` with the best first.

    They are the leader, the best three of the user's `own`, the baselines, and then those nearest
    in rank to the user's best, or else to the leader. `names` is as for `identities`. One solver
    is never left grey by itself.
    """
    if len(ranked) <= HIGHLIGHTED + 1:
        return list(ranked)
    yours = [label for label in ranked if label in own][:3]
    chosen = [ranked[0], *yours]
    for kinds in _BASELINES:
        chosen += [label for name in kinds for label in ranked if names[label] == name][:1]
    centre = ranked.index(yours[0]) if yours else 0
    chosen += sorted(ranked, key=lambda label: abs(ranked.index(label) - centre))
    return list(dict.fromkeys(chosen))[:HIGHLIGHTED]


def line_styles(labels: Iterable[str]) -> dict[str, Style]:
    """A style for each distinct label in turn, for lines that are not a report's solvers."""
    markers = _MARKERS[1:] + _MARKERS[0]  # the star last, since it is the faintest
    return {
        label: {
            "color": PALETTE[i % len(PALETTE)],
            "linestyle": DASHES[i % len(DASHES)],
            "marker": markers[i % len(markers)],
        }
        for i, label in enumerate(dict.fromkeys(labels))
    }


def _spare(taken: list[tuple[str, object]]) -> Iterator[Style]:
    """The colour that has been used least, with dashes that it has not had."""
    colours = list(dict.fromkeys([*_RESERVED, *PALETTE]))
    for turn in count():
        uses = Counter(colour for colour, _ in taken)
        colour = min(colours, key=lambda colour: uses[colour])
        dashes = [DASHES[(turn + shift) % len(DASHES)] for shift in range(len(DASHES))]
        taken.append((colour, min(dashes, key=lambda dash: taken.count((colour, dash)))))
        yield {"color": colour, "linestyle": taken[-1][1], "marker": _MARKERS[turn % len(_MARKERS)]}
