"""A problem of your own: choosing projects that earn money and share their equipment."""

import numpy as np

from sfm_bench import SetFunction


class Projects(SetFunction):
    """The cost of every tool that some chosen project needs, less what the projects earn."""

    def __init__(self, needs: np.ndarray, costs: np.ndarray, earnings: np.ndarray) -> None:
        super().__init__(len(earnings))
        self.needs, self.costs, self.earnings = needs, costs, earnings

    def value(self, mask: np.ndarray) -> float:
        return float(self.needs[mask].any(axis=0) @ self.costs - self.earnings[mask].sum())

    def chain(self, order: np.ndarray) -> np.ndarray:
        """Optional: the values of order[:1], order[:2], ..., faster than one at a time."""
        bought = np.logical_or.accumulate(self.needs[order])
        return np.asarray(bought @ self.costs - self.earnings[order].cumsum())


def projects(rng: np.random.Generator, *, n: int, tools: int) -> Projects:
    needs = rng.random((n, tools)) < 3 / tools
    return Projects(needs, rng.uniform(1, 3, tools), rng.uniform(0, 5, n))
