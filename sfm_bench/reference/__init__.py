"""The frozen suites, and the results of every built-in solver on them."""

from sfm_bench.reference.archive import load_reference, skipped
from sfm_bench.reference.matching import with_reference
from sfm_bench.reference.pack import load_packs

__all__ = ["load_packs", "load_reference", "skipped", "with_reference"]
