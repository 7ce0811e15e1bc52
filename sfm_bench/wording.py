"""Counts, lists and times as they read in a sentence."""

from collections.abc import Iterable


def counted(count: int, noun: str) -> str:
    """A count with its noun: 1 run, 2 runs."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    """Two digits and a unit: 1.5 s, 20 ms, 340 ns."""
    size = float(f"{seconds:.2g}")
    units = (("s", 1), ("ms", 1e-3), ("µs", 1e-6))
    name, unit = next((pair for pair in units if size >= pair[1]), ("ns", 1e-9))
    return f"{size / unit:,g} {name}"


def listed(items: Iterable[str], limit: int = 6) -> str:
    """Distinct items as in a, b and c, with a count in place of those beyond the limit."""
    names = list(dict.fromkeys(items))
    if len(names) > limit:
        names[limit - 1 :] = [f"{len(names) - limit + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
