"""The chapter on `online_rank`, which is ours and not the paper's, and the tables behind it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from sfm_bench.analysis.statistics import mean_interval
from sfm_bench.paper import figures, growth
from sfm_bench.paper.evidence import Arm, Evidence
from sfm_bench.report.page.document import Page
from sfm_bench.report.page.tables import interval, number

RANK, PAPER = "online_rank", "online_zo"
_MARKS = {-1: " (lower)", 0: "", 1: " (higher)"}


def rates(evidence: Evidence) -> dict[str, list[list[Arm]]]:
    """For each stream, a series of horizons for each method. The paper's comes first."""

    def own(name: str) -> list[list[Arm]]:
        series = (evidence.where(name, solver=RANK, step=step) for step in ("theory", "auto"))
        return [arms for arms in series if arms]

    return {
        "fast cut": [evidence.where("static", solver=PAPER), *own("rate_cut")],
        "independent draws": [evidence.where("rate_draws", solver=PAPER), *own("rate_draws")],
        "two elements": [evidence.where("rate_tilted", solver=PAPER), *own("rate_tilted")],
    }


def _rate_table(streams: Mapping[str, Sequence[Sequence[Arm]]]) -> pd.DataFrame:
    rows = []
    for stream, series in streams.items():
        for arms in series:
            first, *_, last = sorted(arms, key=lambda arm: arm.options["iterations"])
            moments = (number(arm.runs["gradient_moment"].mean()) for arm in (first, last))
            exponent = growth.regret_law(arms).growth.exponent
            rows.append(
                {
                    "stream": stream,
                    "method": last.method,
                    "N": " to ".join(number(arm.options["iterations"]) for arm in (first, last)),
                    "exponent": interval(*(round(end, 2) + 0.0 for end in exponent)),
                    "regret at the largest N": last.runs["static_regret"].mean(),
                    "mean ‖g‖², least to largest N": " to ".join(moments),
                }
            )
    return pd.DataFrame(rows)


def _side(arm: Arm, first: Arm, column: str) -> int:
    """−1 or 1 if the paired difference from `first` is clearly below or above 0, and else 0."""
    _, low, high = mean_interval(arm.runs[column] - first.runs[column])
    return -1 if high < 0 else 1 if low > 0 else 0


def _beside_the_first(arms: Mapping[str, Arm], column: str) -> dict[str, str]:
    """Each arm's mean, marked where it clearly differs from the first arm's."""
    first = next(iter(arms.values()))
    return {
        name: number(arm.runs[column].mean()) + _MARKS[_side(arm, first, column)]
        for name, arm in arms.items()
    }


class _Contest(NamedTuple):
    """The solvers on one stream. A slow cut can be tracked, and a fast one only averaged."""

    stream: str
    regret: str  # "dynamic" or "static"
    rank: Arm
    rivals: list[Arm]


def _contests(evidence: Evidence) -> Iterator[_Contest]:
    slowest = min(arm.options["speed"] for arm in evidence.where("repair"))
    for rank in evidence.where("repair", solver=RANK):
        n, speed = rank.options["n"], rank.options["speed"]
        pace, regret = ("slow", "dynamic") if speed == slowest else ("fast", "static")
        rivals = [arm for arm in evidence.where("repair", n=n, speed=speed) if arm is not rank]
        yield _Contest(f"{pace}, n = {n}", regret, rank, rivals)


def _comparison(evidence: Evidence) -> pd.DataFrame:
    def name(arm: Arm) -> str:
        parts = [arm.options["solver"]]
        if arm.options["solver"] == PAPER:
            parts.append(f"μ = {arm.options['mu']:g}")
        if arm.options.get("difference") == "rank":
            parts.append("rank")
        return ", ".join(parts)

    rows = []
    for stream, regret, rank, rivals in _contests(evidence):
        cells = _beside_the_first({name(arm): arm for arm in (rank, *rivals)}, f"{regret}_regret")
        rows.append({"stream": stream, "regret": regret, **cells})
    return pd.DataFrame(rows)


def losses(evidence: Evidence) -> tuple[int, int]:
    """On how many streams the paper's oracle, at some μ, has clearly less regret; of how many."""
    lost = [
        any(
            _side(arm, rank, f"{regret}_regret") < 0
            for arm in rivals
            if arm.options["solver"] == PAPER
        )
        for _, regret, rank, rivals in _contests(evidence)
    ]
    return sum(lost), len(lost)


def _noise_table(evidence: Evidence) -> pd.DataFrame:
    def name(arm: Arm) -> str:
        if arm.options.get("difference") == "rank":
            return "ranks, with reuse" if arm.options["reuse"] else "ranks"
        return f"Gaussian, μ = {arm.options['mu']:g}" if "mu" in arm.options else arm.method

    rows = []
    for noise in sorted({arm.options["noise"] for arm in evidence.where("noise")}):
        arms = {name(arm): arm for arm in evidence.where("noise", noise=noise)}
        rows.append({"noise": noise, **_beside_the_first(arms, "extension_gap")})
    return pd.DataFrame(rows)


def chapter(page: Page, evidence: Evidence) -> None:
    page.section("A repair: probing at ranks")
    page.paragraph(
        "This chapter is ours, and judges no claim of the paper. online_rank makes the paper's two "
        "evaluations at the centred ranks of x, along random signs, with μ = 0.49. Such a probe "
        "cannot change the order of the entries, so the estimate is unbiased and μ need not shrink "
        "as N grows. docs/background/ranks.md has the proof."
    )
    page.paragraph(
        "All three streams below move within a round. “Independent draws” is a random cut on four "
        "elements that is drawn afresh at every half round. The two-element stream is an easy case "
        "for the repair, because its tilt sums to zero over centred ranks."
    )
    streams = rates(evidence)
    page.table(
        "repair-rates",
        _rate_table(streams),
        "The fitted exponent of static regret in N, with t = 1. The "
        "paper's step is that of Theorem 2, and the adaptive step is told nothing.",
    )
    views = {
        stream: ([arm for arms in series for arm in arms], "iterations", "static_regret")
        for stream, series in streams.items()
    }
    figures.add_bounds(
        page,
        "repair",
        views,
        "Mean static regret at the end of a run, with its 95% interval, beside Theorem 2's bound.",
    )
    page.paragraph(
        "A better rate need not mean less regret at a given horizon. The next table runs each "
        "solver with its default step and t for 2,000 rounds, on a cut that repeats once in the "
        "run (slow) or every ten rounds (fast). online_zo is the paper's oracle, at our default μ "
        "and at a large one. online_zo_frozen has the easier task, since it may ask one function "
        "twice, and online_residual makes one evaluation a round where the others make six."
    )
    page.table(
        "repair-regrets",
        _comparison(evidence),
        "Mean regret. “Lower” and “higher” mark a paired difference from online_rank whose 95% "
        "interval excludes 0.",
    )
    page.paragraph(
        "Offline, solver.difference=rank gives ZO-GD the same probe. Every probe then asks for the "
        "same chain, so reuse makes the probes free, and a solver that reads that chain's values "
        "has the subgradient itself. The last table compares these on a random cut of 40 elements, "
        "with Gaussian noise of the given standard deviation on every query."
    )
    page.table(
        "repair-noise",
        _noise_table(evidence),
        "The mean extension gap after 3,000 chains. The marks compare each method with “ranks”.",
    )
