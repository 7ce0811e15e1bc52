"""The chapters on the theorems. As in `chapters`, no sentence states a result."""

import pandas as pd

from sfm_bench.paper import assumptions, figures
from sfm_bench.paper.chapters import verdicts
from sfm_bench.paper.claims.theorems import MOTIONS, tilted
from sfm_bench.paper.evidence import Evidence, series
from sfm_bench.report.page.document import Page


def offline_theorem(page: Page, evidence: Evidence, claims: pd.DataFrame) -> None:
    page.section("Theorem 1")
    page.paragraph(
        "The bound is read with the plus signs that its proof gives. It is tested on the "
        "clustering runs above with the labelled points removed, and on longer runs, which were "
        "added so that it could fail. “The worst found” is the largest gap of any set that a local "
        "search finds; on small instances every set is tried."
    )
    page.paragraph(
        "Cost is measured on random graph cuts under the theorem's h and μ, in evaluations of the "
        "extension until a queried set is within ε. The theorem's N has the factor r₀²L₀², which "
        "O(n²/ε²) treats as a constant. It grows with n here, so growth in n is given with "
        "and without it. With it, an exponent above 2 qualifies the phrase O(n²/ε²) and does not "
        "contradict the theorem, so that row is not counted. The other fits cannot "
        "refute the theorem while every cost is below its N, because a small cost may grow faster "
        "than its bound for a while. If they are undecided, sizes that we can afford do not settle "
        "the exponent."
    )
    verdicts(page, "theorem-1", claims)


def regret(page: Page, evidence: Evidence, claims: pd.DataFrame) -> None:
    page.section("Regret")
    page.paragraph(
        "“Still” and “moving” say whether the function changes between the two evaluations of a "
        "round. The moons are the text's runs above, with the notebook's step. The other streams "
        "have the theorems' h and μ, with L₀ and P given. The cuts have four elements: the "
        "switching cut changes its minimiser a set number of times, the slow cut makes half a "
        "cycle in the run, and the fast cut repeats every ten rounds. “Independent draws” is a cut "
        "drawn afresh at every half round. The theorems put no limit on motion within a round, and "
        "the last two streams are meant to test that."
    )
    page.paragraph(
        "The stream on two elements was chosen to break the bounds, and says nothing about typical "
        "problems. Every f_k is modular with weights (1, −1), so P = 0, and f_{k+½}(S) = f_k(S) + "
        "ε|S|. Theorems 2 and 3 get ε = 1. Their L₀ is √2 if it covers the whole rounds, and 2 on "
        "the stricter reading that covers the halves too. The reversed oracle gets ε = 0.01 and "
        "μ = 1e-7, which its remark allows. We take its V over the cube: over all of ℝⁿ, only a "
        "function that holds still has a finite V."
    )
    page.paragraph(
        "A bound is judged at the horizons that were run, and a regret that grows faster than √N "
        "must pass Theorem 2's later. The long run was added for that reason, once the shorter "
        "ones had been seen: it has ten times the rounds, five seeds and the same rule."
    )
    verdicts(page, "regret", claims)
    checks = {
        name.removeprefix("two elements, "): assumptions.checked(arm)
        for name, arm in tilted(evidence).items()
    }
    page.table(
        "assumptions",
        pd.DataFrame(checks)
        .map(lambda met: "yes" if met else "no")
        .reset_index(names="assumption"),
        "The printed assumptions on the two-element runs, each checked over every round and set.",
    )
    static = [arm for s in MOTIONS.values() for arm in evidence.where("static", solver=s)]
    static += evidence.where("static_long")
    switching, dynamic = evidence.where("dynamic", problem="switching"), "dynamic_regret"
    views = {
        "fast cut, Theorem 2": (static, "iterations", "static_regret"),
        "switching cut, Theorem 3: fixed P": (
            series(switching, "switches"),
            "iterations",
            dynamic,
        ),
        "switching cut, Theorem 3: fixed N": (
            series(switching, "iterations"),
            "path_length",
            dynamic,
        ),
    }
    figures.add_bounds(
        page,
        "regret",
        views,
        "Mean regret at the end of a run, with its 95% interval, beside the theorem's bound.",
    )


def moment(page: Page, evidence: Evidence, claims: pd.DataFrame) -> None:
    page.section("The second moment")
    page.paragraph(
        "The proofs of Theorems 2 and 3 bound the mean of ‖g‖² by L₀²(n+4)². When the function "
        "moves by δ between the two evaluations, g gains the term δu/μ. That term has mean zero, "
        "so g stays unbiased, but it adds about nδ²/μ² to the mean of ‖g‖², which the proofs do "
        "not count. This is measured with t = 1 on the first 100 rounds of the moving moons. Each "
        "extension is taken less f(∅), so δ leaves out any shift common to all sets."
    )
    verdicts(page, "moment", claims)
    arms = [arm for s in MOTIONS.values() for arm in evidence.where("moments", solver=s)]
    figures.add_bounds(
        page,
        "second-moment",
        {"moving moons": (arms, "mu", "gradient_moment")},
        "The mean of ‖g‖² over rounds and seeds, with its 95% interval, beside L₀²(n+4)².",
    )
