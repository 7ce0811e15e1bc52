"""The asv suite, built on `sfm_bench.tracking` like a user's: see docs/benchmarks.md."""

import contextlib
import importlib
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType

from sfm_bench import tracking

# asv takes a benchmark's definition from the working tree, but here `tracking` is the measured
# commit's. So its modules that define the values are replaced, or old commits would store others.
# They may therefore import only what every commit since eaa18ff has.
_TREE = Path(__file__).resolve().parents[1] / "sfm_bench" / "tracking"
if Path(tracking.__file__).resolve().parent != _TREE:
    for _stem in ("values", "signature", "suites"):
        _name = f"{tracking.__name__}.{_stem}"
        _module = sys.modules.setdefault(_name, ModuleType(_name))
        _module.__file__ = str(_TREE / f"{_stem}.py")
        SourceFileLoader(_name, _module.__file__).exec_module(_module)
    importlib.reload(tracking)

# asv forks each case from a process that has imported this, so pay here for what all would pay:
# kernels, lazy imports and Hydra's plug-ins. A case that an error concerns meets it again.
for _solver, _problem in (("zo_forward", "clustering"), ("min_norm_point", "graph_cut")):
    with contextlib.suppress(Exception):
        tracking.Case(_solver, _problem)
