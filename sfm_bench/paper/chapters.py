"""The report's chapters: what was run, the verdicts, and the figures.

No sentence here states a result. Results reach the report only through tables and figures.
"""

import json
from collections.abc import Iterable, Sequence

import pandas as pd

from sfm_bench.paper import replay, summaries
from sfm_bench.paper.claims.theorems import MOTIONS
from sfm_bench.paper.document import Document
from sfm_bench.paper.evidence import ONLINE_ZO, SETTINGS, Arm, Evidence, series
from sfm_bench.paper.figures import clusters, curves
from sfm_bench.paper.figures.theorems import beside_bounds

FRAMES = 41
_BANDS = "Lines are medians over seeds, and bands are quartiles."
_KEY = "Seed 0. Colour and marker give a point's side; a square marks a given label."
_AXES = {
    "iterations": "rounds N",
    "path_length": "path length P",
    "mu": "μ",
    "static_regret": "static regret",
    "dynamic_regret": "dynamic regret",
    "gradient_moment": "mean ‖g‖²",
}


def _verdicts(document: Document, name: str, claims: pd.DataFrame) -> None:
    rows = claims.copy()
    rows.loc[rows["claim"].duplicated(), ["claim", "paper"]] = ""
    document.table(f"claims-{name}", rows, "Verdicts. Brackets hold 95% intervals over seeds.")


def _parameters(document: Document, name: str, groups: dict[str, Sequence[Arm]]) -> None:
    frame = summaries.parameters(groups)
    document.page.table(f"parameters-{name}", frame, "Each method's parameters.", folded=True)


def _by_method(arms: Iterable[Arm]) -> dict[str, Arm]:
    return {arm.method: arm for arm in arms}


def _by_setting(evidence: Evidence, name: str) -> dict[str, Sequence[Arm]]:
    return {setting: evidence.where(f"{name}_{setting}") for setting in SETTINGS}


def clustering(document: Document, evidence: Evidence, claims: pd.DataFrame) -> None:
    document.section("Clustering")
    document.paragraph(
        "Fifty points on two moons; each seed draws the eight labelled ones and the start. The "
        "text has σ² = 0.05, h = 1e-4 and, by its count of 2n queries, t = 1. The notebook has "
        "σ² = 0.1, h = 2e-4 and t = 5. Both run 4,000 iterations. Labelled points leave the ground "
        "set here, so n = 42. The certified minimiser is the true labelling on "
        f"{summaries.true_minimisers(evidence)} instances."
    )
    _verdicts(document, "clustering", claims)
    _parameters(document, "clustering", _by_setting(evidence, "clustering"))
    groups = {
        setting: _by_method(evidence.clustering(setting, s) for s in ("zo_forward", "subgradient"))
        for setting in SETTINGS
    }
    rows = {}
    for setting, arms in groups.items():
        ends = {method: replay.start_and_result(arm) for method, arm in arms.items()}
        rows[setting] = {"start": ends["ZO-GD"][0]} | {m: end for m, (_, end) in ends.items()}
    groups["text"]["ZO-GD, t = 5"] = evidence.one("clustering_text", "zo_forward", samples=5)
    document.figure(
        "1-clustering-convergence",
        curves.convergence(groups, "iterations"),
        f"Figure 1. The Lovász extension at each iterate, less the certified minimum. {_BANDS}",
    )
    document.figure(
        "2-clustering-results",
        clusters.gallery(rows, height=2.1),
        f"Figure 2. The start rounded at ½, and each last iterate's best level set. {_KEY}",
    )
    document.table(
        "context",
        summaries.context(evidence),
        "For context: on how many seeds each method queries the minimiser, and the median cost "
        "until it first does, with a miss counted as infinite. min_norm_point and zo_adaptive are "
        "not in the paper; they may spend what the notebook's ZO-GD does.",
    )


def logdet(document: Document, evidence: Evidence, claims: pd.DataFrame) -> None:
    document.section("Log-determinant")
    document.paragraph(
        "Both settings use the notebook's kernel, on 50 points of the unit interval that each "
        "seed draws, and its Nyström rank of 25. The text has h = 1e-4, to which we add t = 1 and "
        "μ = 1e-5 from its clustering; the notebook has h = 2e-4, t = 35 and μ = 1e-3. The "
        "whole ground set minimises this function and lies on every chain, so only the extension "
        "is compared. The stochastic extension is the printed formula with ρ = ½, our choice in "
        "both settings: its verdicts say nothing about another ρ or the notebook's own sampling."
    )
    _verdicts(document, "logdet", claims)
    _parameters(document, "logdet", _by_setting(evidence, "logdet"))
    groups = {s: _by_method(arms) for s, arms in _by_setting(evidence, "logdet").items()}
    document.figure(
        "3-logdet-by-iteration",
        curves.convergence(groups, "iterations"),
        f"Figure 3. The exact extension gap, whichever extension a method queries. {_BANDS}",
    )
    document.figure(
        "4-logdet-by-time",
        curves.convergence(groups, "seconds"),
        "Figure 4. The same runs against the solver's time. Exact queries use the exact chain.",
    )


def approximations(document: Document, evidence: Evidence, claims: pd.DataFrame) -> None:
    document.section("Clustering with approximations")
    document.paragraph(
        "The text's setting keeps its clustering parameters and takes Nyström's method at rank "
        "30. The notebook's has h = 4e-4, μ = 1e-7, 5,000 iterations and a truncated SVD of rank "
        "30, and gives Taylor five times the step and t = 30; we assume the σ² = 0.1 of the "
        "clustering notebook. The notebook's run labelled low-rank "
        "ZO-GD is passed the exact extension; here it queries the low-rank one. The paper defines "
        "the Taylor surrogate T for one log-determinant, so for mutual information we take "
        "½(T(x) + T(1 − x) − T(1)). That is concave, and its result depends on the start."
    )
    _verdicts(document, "approximations", claims)
    _parameters(document, "approximations", _by_setting(evidence, "approximate"))
    groups = {s: _by_method(arms) for s, arms in _by_setting(evidence, "approximate").items()}
    rows = {
        setting: {method: replay.start_and_result(arm)[1] for method, arm in arms.items()}
        for setting, arms in groups.items()
    }
    document.figure(
        "5-approximate-results",
        clusters.gallery(rows),
        f"Figure 5. Each last iterate's best level set under the exact cost. {_KEY}",
    )
    document.figure(
        "6-approximate-convergence",
        curves.convergence(groups, "iterations"),
        f"Figure 6. The exact extension gap, whichever extension a method queries. {_BANDS}",
    )


def online(document: Document, evidence: Evidence, claims: pd.DataFrame) -> None:
    document.section("Online clustering")
    document.paragraph(
        "Forty points on two moons that move for 4,000 rounds: one stream, on which the seeds vary "
        "the start and the directions. In the text the function moves between the two evaluations "
        "of a round; in the notebook it holds still. The text gives no parameters, so both take "
        "the notebook's h = 4e-4, μ = 1e-4 and t = 10 (for Taylor, 2e-3, 1e-3 and 40), with the "
        "σ² = 0.05 of the text's clustering. Other labelled points or another σ² may give other "
        "verdicts."
    )
    _verdicts(document, "online", claims)
    first_order = evidence.one("online", "online_subgradient")
    arms: dict[str, Sequence[Arm]] = {
        setting: [*evidence.where("online", solver=solver), first_order]
        for setting, solver in ONLINE_ZO.items()
    }
    _parameters(document, "online", arms)
    groups = {setting: _by_method(own) for setting, own in arms.items()}
    document.figure(
        "7-online-by-round",
        curves.convergence(groups, "iterations"),
        f"Figure 7. The extension at the point played, less that round's minimum. {_BANDS}",
    )
    document.figure(
        "8-online-by-time",
        curves.convergence(groups, "seconds"),
        "Figure 8. The same runs against the solver's time. Exact queries use the exact chain.",
    )
    rows = {
        setting: {method: json.loads(arm.runs["picture"].iloc[0]) for method, arm in own.items()}
        for setting, own in groups.items()
    }
    document.figure(
        "9-online-results",
        clusters.gallery(rows, height=2.1),
        f"Figure 9. The best level set in the last round. {_KEY}",
    )
    films = {method: replay.film(arm, FRAMES) for method, arm in groups["notebooks"].items()}
    document.figure(
        "10-online-over-time",
        clusters.stills(films, 5),
        f"Figure 10. Positions and best level sets over the rounds, as in the notebook. {_KEY}",
    )
    document.animation("moons", clusters.animation(films), "The runs of Figure 10, in motion.")


def offline_theorem(document: Document, evidence: Evidence, claims: pd.DataFrame) -> None:
    document.section("Theorem 1")
    document.paragraph(
        "The bound is read with the plus signs that its proof gives, and is tested on the "
        "clustering runs above, under all three oracles. Cost is measured on small random graph "
        "cuts under the theorem's h and μ, in evaluations of the extension, each of which is n "
        "queries. The theorem's N has the factor r₀²L₀², which O(n²/ε²) treats as a constant; it "
        "grows with n on these cuts, so growth in n is given with and without it. With it, an "
        "exponent above 2 qualifies the phrase O(n²/ε²), and does not contradict the theorem."
    )
    _verdicts(document, "theorem-1", claims)


def regret(document: Document, evidence: Evidence, claims: pd.DataFrame) -> None:
    document.section("Regret")
    document.paragraph(
        "The moons are the runs above, with the notebook's step. The other streams are cuts on "
        "four elements, under the theorems' h and μ with L₀ and P given. The switching cut changes "
        "its minimiser a set number of times. The fast cut repeats every ten rounds: the theorems "
        "put no limit on motion within a round, and this stream is meant to test that."
    )
    document.paragraph(
        "A bound is judged at the horizons that were run, and a regret that grows faster than √N "
        "must pass Theorem 2's later. The long run was added for that reason, once the shorter "
        "ones had been seen: it has ten times the rounds, five seeds and the same rule."
    )
    _verdicts(document, "regret", claims)
    static = [arm for s in MOTIONS.values() for arm in evidence.where("static", solver=s)]
    static += evidence.where("static_long")
    switching, dynamic = evidence.where("dynamic", problem="switching"), "dynamic_regret"
    views = {
        "fast cut, Theorem 2": (static, "iterations", "static_regret", "static_bound"),
        "switching cut, Theorem 3: fixed P": (
            series(switching, "switches"),
            "iterations",
            dynamic,
            "dynamic_bound",
        ),
        "switching cut, Theorem 3: fixed N": (
            series(switching, "iterations"),
            "path_length",
            dynamic,
            "dynamic_bound",
        ),
    }
    document.figure(
        "regret",
        beside_bounds(views, _AXES),
        "Mean regret at the end of a run, with its 95% interval, beside the theorem's bound.",
    )


def moment(document: Document, evidence: Evidence, claims: pd.DataFrame) -> None:
    document.section("The second moment")
    document.paragraph(
        "The proofs of Theorems 2 and 3 bound the mean of ‖g‖² by L₀²(n+4)². When the function "
        "moves by δ between the two evaluations, g gains the term δu/μ. That term has mean zero, "
        "so g stays unbiased, but it adds about nδ²/μ² to the mean of ‖g‖², which the proofs do "
        "not count. This is measured with t = 1 on the first 100 rounds of the moving moons. Each "
        "extension is taken less f(∅), so δ leaves out any shift common to all sets."
    )
    _verdicts(document, "moment", claims)
    arms = [arm for s in MOTIONS.values() for arm in evidence.where("moments", solver=s)]
    document.figure(
        "second-moment",
        beside_bounds({"moving moons": (arms, "mu", "gradient_moment", "moment_bound")}, _AXES),
        "The mean of ‖g‖² over rounds and seeds, with its 95% interval, beside L₀²(n+4)².",
    )
