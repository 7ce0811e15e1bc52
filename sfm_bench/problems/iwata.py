"""Iwata's test function."""

from sfm_bench import checks
from sfm_bench.functions.modular import Iwata
from sfm_bench.memory import require_memory


def iwata(*, n: int) -> Iwata:
    n = checks.whole("problem.n", n)
    require_memory(f"a ground set of {n:,} elements", 1000.0 * n)
    return Iwata(n)
