"""Every solver on every problem that it can run. One run a seed feeds all of a pair's metrics."""

from pathlib import Path
from typing import Any

from benchmarks import encoding, grid, installed

# asv hashes only a benchmark's own text. Raise this with any change to what a value means.
version = "1"

SEEDS = range(5)
TARGET = 1e-3
CHAINS = 3000
ROUNDS = 150


def setup_cache() -> str:
    """A folder that lasts for one commit. Pairs run on demand, so `--bench` saves their time."""
    return str(Path.cwd())


def _offline(solver: str, problem: str) -> list[installed.Run]:
    goal = f"targets=[{TARGET}]", "relative_targets=true", f"budget.chains={CHAINS}"
    return list(installed.runs(installed.job(solver, problem, *goal), SEEDS))


def _online(solver: str, problem: str) -> list[installed.Run]:
    horizon = f"budget.iterations={ROUNDS}"
    return list(installed.runs(installed.job(solver, problem, horizon), SEEDS))


class Offline:
    params = (grid.OFFLINE_SOLVERS, grid.PROBLEMS)
    param_names = ("solver", "problem")

    def setup(self, folder: str, solver: str, problem: str) -> None:
        self.runs = installed.once(folder, _offline, solver, problem)

    @encoding.unit("queries")
    def track_queries(self, *_: str) -> float:
        hits = [run["hits"][0].get("queries") for run in self.runs]
        return encoding.queries(hits, [CHAINS * run["n"] for run in self.runs])

    @encoding.unit("relative gap")
    def track_gap(self, *_: str) -> float:
        return self._relative("gap")

    @encoding.unit("relative gap")
    def track_extension_gap(self, *_: str) -> float:
        return self._relative("extension_gap")

    @encoding.unit("seconds")
    def track_seconds(self, *_: str) -> dict[str, Any]:
        return encoding.timing([run["cpu_seconds"] for run in self.runs])

    def _relative(self, column: str) -> float:
        return encoding.gap([run[column] / (run["scale"] or 1.0) for run in self.runs])


class Online:
    params = (grid.ONLINE_SOLVERS, grid.STREAMS)
    param_names = ("solver", "problem")

    def setup(self, folder: str, solver: str, problem: str) -> None:
        self.runs = installed.once(folder, _online, solver, problem)

    @encoding.unit("encoded regret")
    def track_static_regret(self, *_: str) -> float:
        return encoding.regret([run["static_regret"] for run in self.runs])

    @encoding.unit("encoded regret")
    def track_dynamic_regret(self, *_: str) -> float:
        return encoding.regret([run["dynamic_regret"] for run in self.runs])

    @encoding.unit("queries")
    def track_queries(self, *_: str) -> float:
        return max(1.0, sum(run["queries"] for run in self.runs) / len(self.runs))

    @encoding.unit("seconds")
    def track_seconds(self, *_: str) -> dict[str, Any]:
        return encoding.timing([run["cpu_seconds"] for run in self.runs])
