"""The solvers and problems that the wide suite covers: those in this checkout's `conf/`.

asv names a case by its position in a list of parameters, and takes the names from one commit.
Lists read from the installed package would shift from commit to commit, and file results under
the wrong names. So nothing here imports it.
"""

import ast
import os
from pathlib import Path
from typing import Any, TypeVar

import yaml

_CHECKOUT = Path(__file__).parents[1]
_Class = TypeVar("_Class", bound=type)

# Overrides for the problems that cannot run without a file.
INPUTS = {"dimacs": ["problem.path=benchmarks/network.max"]}


def wide(benchmark: _Class) -> _Class:
    """Marks a class that takes minutes. asv runs it only with SFM_BENCH_WIDE=1."""
    if os.environ.get("SFM_BENCH_WIDE") != "1":
        for name in dir(benchmark):
            if name.startswith("track_"):
                setattr(benchmark, name, None)
    return benchmark


def _configs(group: str) -> dict[str, dict[str, Any]]:
    folder = _CHECKOUT / "conf" / group
    return {
        path.relative_to(folder).with_suffix("").as_posix(): yaml.safe_load(path.read_bytes())
        for path in sorted(folder.rglob("*.yaml"))
        if path.stem != "external"  # it has no program of its own
    }


def _may_be(config: dict[str, Any], *, stream: bool) -> bool:
    """Judged by what the problem's function says it returns. If it does not, it may be both."""
    *module, name = config.get("_target_", "").split(".")
    source = _CHECKOUT / f"{'/'.join(module)}.py"
    for node in ast.parse(source.read_bytes()).body if source.is_file() else ():
        if isinstance(node, ast.FunctionDef) and node.name == name and node.returns:
            returned = ast.unparse(node.returns)
            return "Stream" in returned if stream else returned != "Stream"
    return True


_SOLVERS, _PROBLEMS = _configs("solver"), _configs("problem")

OFFLINE_SOLVERS = [name for name, config in _SOLVERS.items() if not config.get("online")]
ONLINE_SOLVERS = [name for name, config in _SOLVERS.items() if config.get("online")]
PROBLEMS = [name for name, config in _PROBLEMS.items() if _may_be(config, stream=False)]
STREAMS = [name for name, config in _PROBLEMS.items() if _may_be(config, stream=True)]
SIZED_PROBLEMS = [name for name in PROBLEMS if "n" in _PROBLEMS[name]]

# Every pairing would take hours. So these solvers meet these problems, and whatever else is in
# `conf/` meets two partners on a smaller budget.
MAIN_SOLVERS = [
    *("frank_wolfe", "min_norm_point", "subgradient", "subgradient_polyak"),
    *("zo_adaptive", "zo_backward", "zo_central", "zo_forward"),
]
MAIN_PROBLEMS = ["clustering", "coverage", "dimacs", "graph_cut", "iwata", "logdet", "segmentation"]
OTHER_SOLVERS = [name for name in OFFLINE_SOLVERS if name not in MAIN_SOLVERS]
OTHER_PROBLEMS = [name for name in PROBLEMS if name not in MAIN_PROBLEMS]
