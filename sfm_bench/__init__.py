"""A benchmarking suite for submodular function minimisation.

The names here are the public interface; the modules behind them are not. Each is imported when
it is first used, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sfm_bench.api.benchmark import benchmark as benchmark
    from sfm_bench.api.minimize import minimize as minimize
    from sfm_bench.api.minimize import minimize_online as minimize_online
    from sfm_bench.api.reports import export_tables as export_tables
    from sfm_bench.api.reports import load_scores as load_scores
    from sfm_bench.api.reports import write_report as write_report
    from sfm_bench.errors import BenchWarning as BenchWarning
    from sfm_bench.errors import FunctionError as FunctionError
    from sfm_bench.errors import InputError as InputError
    from sfm_bench.errors import SolverError as SolverError
    from sfm_bench.functions.base import BlackBox as BlackBox
    from sfm_bench.functions.base import SetFunction as SetFunction
    from sfm_bench.functions.combine import Sum as Sum
    from sfm_bench.functions.coverage import Coverage as Coverage
    from sfm_bench.functions.cut import Cut as Cut
    from sfm_bench.functions.gaussian import LogDet as LogDet
    from sfm_bench.functions.gaussian import MutualInformation as MutualInformation
    from sfm_bench.functions.modular import Modular as Modular
    from sfm_bench.gate.guard import assert_no_regression as assert_no_regression
    from sfm_bench.oracles.oracle import Oracle as Oracle
    from sfm_bench.oracles.surrogate import surrogate as surrogate
    from sfm_bench.problems.base import Stream as Stream
    from sfm_bench.solvers.contract import Step as Step
    from sfm_bench.solvers.routine import routine as routine
    from sfm_bench.store.results import load_hits as load_hits
    from sfm_bench.store.results import load_runs as load_runs
    from sfm_bench.store.results import load_traces as load_traces
    from sfm_bench.store.solutions import load_solutions as load_solutions
    from sfm_bench.sweeps.sweep import run as run

_MODULES = {
    "api.benchmark": ("benchmark",),
    "api.minimize": ("minimize", "minimize_online"),
    "api.reports": ("export_tables", "load_scores", "write_report"),
    "gate.guard": ("assert_no_regression",),
    "sweeps.sweep": ("run",),
    "errors": ("BenchWarning", "FunctionError", "InputError", "SolverError"),
    "functions.base": ("BlackBox", "SetFunction"),
    "functions.combine": ("Sum",),
    "functions.coverage": ("Coverage",),
    "functions.cut": ("Cut",),
    "functions.gaussian": ("LogDet", "MutualInformation"),
    "functions.modular": ("Modular",),
    "oracles.oracle": ("Oracle",),
    "oracles.surrogate": ("surrogate",),
    "problems.base": ("Stream",),
    "store.results": ("load_hits", "load_runs", "load_traces"),
    "store.solutions": ("load_solutions",),
    "solvers.contract": ("Step",),
    "solvers.routine": ("routine",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
