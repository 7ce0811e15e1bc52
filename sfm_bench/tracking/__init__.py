"""Benchmarks for asv, for your repository and for ours. See docs/reference/asv.md.

Import the module and not its classes, since asv runs every class that it finds by name.
"""

from sfm_bench.tracking.case import Case
from sfm_bench.tracking.suites import Chains, Offline, Online, Speed, Suite
from sfm_bench.tracking.values import seconds, unit

__all__ = ["Case", "Chains", "Offline", "Online", "Speed", "Suite", "seconds", "unit"]
