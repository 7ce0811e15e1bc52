"""Refusing work that cannot fit in memory, before any is taken."""

import contextlib
import os
import resource
from collections.abc import Iterator
from pathlib import Path

import psutil

from sfm_bench.errors import InputError

_OWN_GROUPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_ALWAYS_FITS = 2**26


def machine_bytes() -> int:
    """The machine's memory, or the container's or the Slurm job's where that is less."""
    limits = [int(psutil.virtual_memory().total), *_slurm_limits()]
    for path in _cgroup_files():
        with contextlib.suppress(OSError, ValueError):  # no such cgroup, or "max"
            limits.append(int(path.read_text()))
    return min(limit for limit in limits if limit > 0)


def _cgroup_files() -> Iterator[Path]:
    """The limits of this process's own control group and of all above it, in either version."""
    try:
        lines = _OWN_GROUPS.read_text().splitlines()
    except OSError:
        lines = []
    for line in ("0::/", "0:memory:/", *lines):
        _, controllers, name = line.split(":", 2)
        group = Path(name.lstrip("/"))
        for folder in (group, *group.parents):
            if not controllers:
                yield _CGROUPS / folder / "memory.max"
            elif "memory" in controllers.split(","):
                yield _CGROUPS / "memory" / folder / "memory.limit_in_bytes"


def _slurm_limits() -> Iterator[int]:
    """What the job asked for, which a cluster may enforce without a cgroup."""
    node, each = os.environ.get("SLURM_MEM_PER_NODE", ""), os.environ.get("SLURM_MEM_PER_CPU", "")
    if node.isdecimal():
        yield int(node) * 2**20
    elif each.isdecimal() and (count := os.environ.get("SLURM_CPUS_ON_NODE", "")).isdecimal():
        yield int(each) * int(count) * 2**20


def _room_under_ulimits() -> Iterator[tuple[float, str]]:
    """The bytes that each of the shell's limits leaves to this process, and that limit in words."""
    used = psutil.Process().memory_info()
    for kind, field, flag in (
        (resource.RLIMIT_AS, "vms", "v"),
        (resource.RLIMIT_DATA, "data", "d"),
    ):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            yield max(limit - getattr(used, field, 0), 0), f"`ulimit -{flag}` leaves this process"


def require_memory(what: str, needed: float) -> None:
    """Refuse `what` if it needs over three quarters of the machine's memory, or passes a ulimit."""
    if needed <= _ALWAYS_FITS:
        return
    limits = [(0.75 * machine_bytes(), "the limit on this machine is"), *_room_under_ulimits()]
    limit, whose = min(limits)
    if needed > limit:
        raise InputError(
            f"{what} is too large: it needs about {needed / 2**30:,.1f} GiB of memory, "
            f"and {whose} {limit / 2**30:,.1f} GiB"
        )
