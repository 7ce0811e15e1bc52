"""Refusing work that cannot fit in memory, before any is taken."""

from pathlib import Path

import psutil

from sfm_bench.errors import InputError

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ALWAYS_FITS = 2**26


def machine_bytes() -> int:
    """The machine's memory, or the container's where that is less."""
    total = int(psutil.virtual_memory().total)
    for name in _CGROUP_LIMITS:
        try:
            total = min(total, int(Path(name).read_text()))
        except (OSError, ValueError):  # no such cgroup, or "max"
            continue
    return total


def require_memory(what: str, needed: float) -> None:
    """Refuse `what` if it needs more than three quarters of the machine's memory."""
    if needed <= _ALWAYS_FITS:
        return
    limit = 0.75 * machine_bytes()
    if needed > limit:
        raise InputError(
            f"{what} is too large: it needs about {needed / 2**30:,.1f} GiB of memory, "
            f"and the limit on this machine is {limit / 2**30:,.1f} GiB"
        )
