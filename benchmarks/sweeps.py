"""What a command costs apart from its solvers, in the processor time of all its processes.

1,000 runs are timed against `benchopt`, which must be on the PATH. Runs of a user's solver are
timed against the same runs of a built-in one, and planning 1,000 jobs against planning one.
"""

import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from . import grid, turns

_RUN = [sys.executable, "-P", "-m", "sfm_bench", "run", "-m"]
_TINY = ["problem=iwata", "problem.n=10", "solver=subgradient", "budget.iterations=10"]
_STEPS = [k / 1000 for k in range(1, 101)]
_USERS = {"mine.py": "from sfm_bench.solvers.projected import subgradient as mine"}
# The same sweep for benchopt: ten steps on Iwata's function, each scored by its best level set.
_FOR_BENCHOPT = {
    "objective.py": """
import numpy as np
from benchopt import BaseObjective

class Objective(BaseObjective):
    name = "sfm"
    def set_data(self, chain):
        self.chain = chain
    def get_objective(self):
        return {"chain": self.chain}
    def get_one_result(self):
        return {"x": np.zeros(10)}
    def evaluate_result(self, x):
        return {"value": self.chain(np.argsort(-x)).min()}
""",
    "datasets/iwata.py": """
import numpy as np
from benchopt import BaseDataset

def chain(order):
    sizes = np.arange(1, 11)
    return sizes * (10 - sizes) - np.cumsum(5 * (order + 1) - 20)

class Dataset(BaseDataset):
    name = "iwata"
    def get_data(self):
        return {"chain": chain}
""",
    "solvers/subgradient.py": f"""
import numpy as np
from benchopt import BaseSolver
from benchopt.stopping_criterion import NoCriterion

class Solver(BaseSolver):
    name, parameters = "subgradient", {{"step": {_STEPS}}}
    stopping_criterion = NoCriterion(strategy="callback")
    def get_next(self, iteration):
        return iteration + 1
    def set_objective(self, chain):
        self.chain = chain
    def run(self, callback):
        self.x, g = np.random.default_rng().random(10), np.zeros(10)
        while callback():
            order = np.argsort(-self.x)
            g[order] = np.diff(self.chain(order), prepend=0)
            self.x = np.clip(self.x - self.step * g, 0, 1)
    def get_result(self):
        return {{"x": self.x}}
""",
}


def _command(words: list[str], files: dict[str, str] | None = None) -> turns.Timing:
    """Each call runs in a new folder that holds these files, so that nothing is resumed."""

    def seconds() -> float:
        with tempfile.TemporaryDirectory() as folder:
            for name, text in (files or {}).items():
                Path(folder, name).parent.mkdir(exist_ok=True)
                Path(folder, name).write_text(text)
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            subprocess.run(words, cwd=folder, check=True, capture_output=True)
            return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    return seconds


@grid.wide
class Commands(turns.Ratio):
    params = (["1000 runs", "a user's runs", "planning"],)
    timeout = 1200

    def pair(self, case: str) -> tuple[turns.Timing, turns.Timing]:
        one = _command([*_RUN, *_TINY])
        one()  # compiles the kernels
        if case == "planning":
            plan = [*_RUN, *_TINY, "--dry-run"]
            return _command([*plan, "draw=range(1000)"]), _command(plan)
        if case == "a user's runs":
            runs = [*_RUN, *_TINY, "draw=range(20)", "seeds=10"]
            return _command([*runs, "-cd", ".", "solver._target_=mine.mine"], _USERS), _command(
                runs
            )
        if not shutil.which("benchopt"):
            raise NotImplementedError("benchopt is not installed")
        sweep = [*_RUN, *_TINY, f"solver.step={','.join(map(str, _STEPS))}", "seeds=10"]
        peer = ["benchopt", "run", ".", "--n-repetitions=10", "--max-runs=10", "--no-plot"]
        return _command(sweep), _command(peer, _FOR_BENCHOPT)
