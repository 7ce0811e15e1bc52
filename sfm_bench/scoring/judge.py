"""What the driver asks of whoever scores a run, and how an answer is written in its row."""

import json
from typing import Any

import numpy as np

from sfm_bench.arrays import Floats, Mask
from sfm_bench.problems.base import Problem
from sfm_bench.solvers.contract import Step


class Judge:
    """This one scores nothing, and so never calls the function."""

    online = False  # whether an iteration is a round of a stream
    stop = ""  # why the run may end early, once it may

    def before(self, iteration: int, x: Floats) -> None:
        """The solver is about to take an iteration from x."""

    def after(self, iterations: int, step: Step) -> None:
        """It has finished one."""

    def finish(self, stop: str) -> str:
        """Why the run has ended, given the driver's reason. Raises if there is nothing to score."""
        return stop

    def measure(self, iterations: int, step: Step) -> dict[str, Any]:
        """The columns of a checkpoint."""
        return {}

    def summary(self) -> dict[str, Any]:
        """The columns of the run's row, as of the last checkpoint."""
        return {}

    def hits(self) -> list[dict[str, Any]]:
        """A row per target."""
        return []


def answer_columns(problem: Problem, answer: Mask, draw: bool) -> dict[str, Any]:
    columns: dict[str, Any] = {"solution": np.packbits(answer).tobytes().hex()}
    columns["elements"] = problem.elements.as_json()
    if problem.accuracy is not None:
        columns["accuracy"] = problem.accuracy(answer)
    if draw and problem.picture is not None:
        columns["picture"] = json.dumps(problem.picture(answer))
    return columns
