"""Step rules, each followed by the projection onto the cube, and the keys that choose one."""

import math
from dataclasses import dataclass

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats
from sfm_bench.compiled import kernel
from sfm_bench.errors import InputError
from sfm_bench.solvers.first_order.descent import Rule

SCHEDULES = ("constant", "diminishing")


@kernel("f8[::1](f8[::1], f8[::1], f8)")
def projected(x: Floats, g: Floats, step: float) -> Floats:
    """x − step·g, clipped to the cube. NaN stays NaN, for the driver to report."""
    moved = np.empty(len(x))
    for i in range(len(x)):
        value = x[i] - step * g[i]
        moved[i] = 0.0 if value < 0 else 1.0 if value > 1 else value
    return moved


class Scheduled(Rule):
    """h_k = h, or h / √(k + 1)."""

    def __init__(self, size: float, schedule: str) -> None:
        self.size, self._count = size, 0
        self._diminishing = schedule == "diminishing"

    def __call__(self, x: Floats, g: Floats, squared: float) -> Floats:
        self._count += 1
        self.step = self.size / math.sqrt(self._count) if self._diminishing else self.size
        return projected(x, g, self.step)


class Normalised(Rule):
    """h_k = reach·√n / √(Σ_{j≤k} ‖g_j‖²): diminishing, and free of the function's scale."""

    def __init__(self, reach: float) -> None:
        self._reach, self._total = reach, 0.0

    def __call__(self, x: Floats, g: Floats, squared: float) -> Floats:
        self._total += squared
        self.step = self._reach * math.sqrt(len(x) / self._total) if self._total else 0.0
        return projected(x, g, self.step)


def number_or(name: str, value: float | str, *words: str) -> float | str:
    """An option that is a positive number or one of these words."""
    if not isinstance(value, str):
        return checks.positive(name, value)
    if value not in words:
        raise InputError(f"{name} must be a number or {' or '.join(words)}, not {value!r}")
    return value


@dataclass
class Stepping:
    """The step keys, checked."""

    step: float | str
    schedule: str
    reach: float

    def __post_init__(self) -> None:
        self.step = number_or("solver.step", self.step, "auto", "theory")
        self.schedule = checks.choice("solver.schedule", self.schedule, SCHEDULES)
        if self.step == "auto":
            self.reach = checks.positive("solver.reach", self.reach)

    def rule(self, by_theorem: float = math.nan) -> Rule:
        if self.step == "auto":
            return Normalised(self.reach)
        return Scheduled(by_theorem if isinstance(self.step, str) else self.step, self.schedule)
