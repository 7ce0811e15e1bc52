"""A solver's answer, as columns of its run."""

import json
from typing import Any

import numpy as np

from sfm_bench.arrays import Mask
from sfm_bench.problems.base import Problem


def answer_columns(problem: Problem, answer: Mask, draw: bool) -> dict[str, Any]:
    columns: dict[str, Any] = {"solution": np.packbits(answer).tobytes().hex()}
    columns["elements"] = problem.elements.as_json()
    if problem.accuracy is not None:
        columns["accuracy"] = problem.accuracy(answer)
    if draw and problem.picture is not None:
        columns["picture"] = json.dumps(problem.picture(answer))
    return columns
