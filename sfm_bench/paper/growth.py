"""The power laws that the theorems speak of, fitted to the runs."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from sfm_bench.analysis.growth import Growth, fit_growth
from sfm_bench.paper.evidence import Arm, Evidence, series

_SETTLED_FROM = 0.25  # of the horizon


class Law(NamedTuple):
    """A fit, the name of its x, and the arms that it rests on."""

    growth: Growth
    against: str
    arms: Sequence[Arm]


def _fit(
    arms: Sequence[Arm], against: str, rows: Callable[[Arm], pd.DataFrame], per: str | None = None
) -> Law:
    data = pd.concat([rows(arm).assign(level=level) for level, arm in enumerate(arms)])
    return Law(fit_growth(data.reset_index(), level="level", x="x", y="y", per=per), against, arms)


def cost_laws(evidence: Evidence) -> dict[str, Law]:
    """Cost per run that came within ε of the minimum. A run that missed adds only its cost."""

    def rows(arm: Arm, x: float, unit: "pd.Series | float") -> pd.DataFrame:
        hit = arm.hits["queries"]
        cost = hit.fillna(arm.runs["queries"]) / unit
        return pd.DataFrame({"x": x, "y": cost, "met": hit.notna()})

    def by_accuracy(arm: Arm) -> pd.DataFrame:
        return rows(arm, 1 / arm.options["epsilon"], arm.runs["n"])

    def by_size(arm: Arm) -> pd.DataFrame:
        return rows(arm, arm.options["n"], arm.runs["n"])

    def by_size_alone(arm: Arm) -> pd.DataFrame:
        reach = arm.options["epsilon"] / (2 * arm.runs["mu"])  # r₀L₀, since μ = ε / (2L₀√n)
        return rows(arm, arm.options["n"], arm.runs["n"] * reach**2)

    arms = evidence.where("cost")
    sizes = series(arms, "epsilon")
    return {
        "evaluations of the extension": _fit(series(arms, "n"), "1/ε", by_accuracy, "met"),
        "evaluations over r₀²L₀²": _fit(sizes, "n", by_size_alone, "met"),
        "evaluations, r₀ and L₀ growing with n": _fit(sizes, "n", by_size, "met"),
    }


def _regret(arms: Sequence[Arm], against: str, x: str, y: str) -> Law:
    return _fit(arms, against, lambda arm: pd.DataFrame({"x": arm.runs[x], "y": arm.runs[y]}))


def regret_law(arms: Sequence[Arm], column: str = "static_regret") -> Law:
    """Regret against N, from an arm for each horizon that has the step for that horizon."""
    return _regret(arms, "N", "iterations", column)


def static_law(evidence: Evidence, solver: str) -> Law:
    return regret_law(evidence.where("static", solver=solver))


def moons_law(evidence: Evidence, solver: str) -> Law:
    """Static regret along the runs on the moving moons, past the first quarter of the rounds."""
    arm = evidence.one("online_text", solver)
    late = arm.traces[arm.traces["iterations"] >= _SETTLED_FROM * arm.options["iterations"]]
    return Law(fit_growth(late, level="iterations", x="iterations", y="static_regret"), "N", [arm])


def dynamic_laws(evidence: Evidence) -> list[Law]:
    """Dynamic regret against the horizon at a fixed path length, and the reverse."""
    arms = evidence.where("dynamic", problem="switching")
    return [
        regret_law(series(arms, "switches"), "dynamic_regret"),
        _regret(series(arms, "iterations"), "P", "path_length", "dynamic_regret"),
    ]
