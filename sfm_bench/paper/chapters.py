"""The chapters on the paper's experiments: what was run, the verdicts, and the figures.

No sentence here states a result. Results reach the report only through tables and figures.
"""

import json
from collections.abc import Iterable, Sequence

import pandas as pd

from sfm_bench.paper import figures, replay, summaries
from sfm_bench.paper.claims.experiments import chain_timings, online_methods
from sfm_bench.paper.evidence import SETTINGS, Arm, Evidence
from sfm_bench.paper.rules import COLOURS
from sfm_bench.report.page.document import Page

FRAMES = 41
_BANDS = "Lines are medians over seeds, and bands are quartiles."
_KEY = "Seed 0. Colour and marker give a point's side; a square marks a given label."


def verdicts(page: Page, name: str, claims: pd.DataFrame) -> None:
    """A chapter's rows of `claim.table`, without the columns that would say nothing."""
    rows = claims.assign(counted=claims["counted"].map({True: "yes", False: "no"}))
    rows = rows[["claim", "setting", "paper", "measured", "verdict", "counted", "ours"]]
    rows.loc[rows["claim"].duplicated(), ["claim", "paper"]] = ""
    caption = "Verdicts. Brackets hold 95% intervals over seeds."
    if claims["counted"].all():
        rows = rows.drop(columns="counted")
    else:
        caption += " Only the counted rows decide a claim's badge in the overview."
    if (claims["ours"] == "").all():
        rows = rows.drop(columns="ours")
    else:
        caption += " “Ours” is the same run done our way, and has no verdict."
    colours = {"verdict": [COLOURS[verdict] for verdict in rows["verdict"]]}
    page.table(f"claims-{name}", rows, caption, colours=colours)


def _parameters(page: Page, name: str, groups: dict[str, Sequence[Arm]]) -> None:
    frame = summaries.parameters(groups)
    page.table(f"parameters-{name}", frame, "Each method's parameters.", folded=True)


def _by_method(arms: Iterable[Arm]) -> dict[str, Arm]:
    return {arm.method: arm for arm in arms}


def _by_setting(evidence: Evidence, name: str) -> dict[str, Sequence[Arm]]:
    return {setting: evidence.where(f"{name}_{setting}") for setting in SETTINGS}


def clustering(page: Page, evidence: Evidence, claims: pd.DataFrame) -> None:
    page.section("Clustering")
    page.paragraph(
        "Fifty points lie on two moons, and each seed draws the eight labelled ones and the start. "
        "The notebook has σ² = 0.1, h = 2e-4 and t = 5. The text has σ² = 0.05, h = 1e-4 and, by "
        "its count of 2n queries, t = 1. Both run 4,000 iterations. The notebooks make a second "
        "exact run beside their approximations, with h = 4e-4 and 5,000 iterations. The certified "
        f"minimiser is the true labelling on {summaries.true_minimisers(evidence)} instances."
    )
    page.paragraph(
        "The notebooks hold the labelled points at their labels but keep them in every probe, and "
        "so does each row called “notebooks”. Our way, which the text's rows also take, removes "
        "them from the ground set, so that n = 42. Offline, every row takes the notebooks' answer: "
        "the best level set of the iterate whose exact extension is least."
    )
    verdicts(page, "clustering", claims)
    _parameters(page, "clustering", _by_setting(evidence, "clustering"))
    groups = {
        setting: _by_method(evidence.clustering(setting, s) for s in ("zo_forward", "subgradient"))
        for setting in SETTINGS
    }
    rows = {}
    for setting, arms in groups.items():
        ends = {method: replay.start_and_result(arm) for method, arm in arms.items()}
        rows[setting] = {"start": ends["ZO-GD"][0]} | {m: end for m, (_, end) in ends.items()}
    groups["text"]["ZO-GD, t = 5"] = evidence.one("clustering_text", "zo_forward", samples=5)
    figures.add_convergence(
        page,
        "1-clustering-convergence",
        groups,
        "iterations",
        f"Figure 1. The Lovász extension at each iterate, less the certified minimum. {_BANDS}",
    )
    figures.add_gallery(
        page,
        "2-clustering-results",
        rows,
        f"Figure 2. The start rounded at ½, and each method's answer. {_KEY}",
    )
    page.table(
        "context",
        summaries.context(evidence),
        "For context: on how many seeds each method queries the minimiser, and the median cost "
        "until it first does, with a miss counted as infinite. min_norm_point and zo_adaptive are "
        "not in the paper; they may spend what the notebook's ZO-GD does. Labelled points are "
        "removed.",
    )


def logdet(page: Page, evidence: Evidence, claims: pd.DataFrame) -> None:
    page.section("Log-determinant")
    page.paragraph(
        "Both settings use the notebook's kernel, on 50 points of the unit interval that each "
        "seed draws, and its Nyström rank of 25. The text has h = 1e-4, to which we add t = 1 and "
        "μ = 1e-5 from its clustering; the notebook has h = 2e-4, t = 35 and μ = 1e-3. The "
        "whole ground set minimises this function and lies on every chain, so only the extension "
        "is compared."
    )
    page.paragraph(
        "The stochastic extension has the notebook's ρ = ½. The notebook's version samples "
        "nothing: it evaluates evenly spaced sets of the chain, and each other set takes the value "
        "of the next of those. Its Taylor surrogate clips a probe to the cube. The text's rows and "
        "ours use the printed formulas. One difference remains in the notebooks' rows: the "
        "notebook adds the ridge both before and after Nyström's approximation, and we only after. "
        "“Similar” is the paper's word, and the limit of 5 points is ours."
    )
    verdicts(page, "logdet", claims)
    _parameters(page, "logdet", _by_setting(evidence, "logdet"))
    groups = {s: _by_method(evidence.methods(f"logdet_{s}")) for s in SETTINGS}
    figures.add_convergence(
        page,
        "3-logdet-by-iteration",
        groups,
        "iterations",
        f"Figure 3. The exact extension gap, whichever extension a method queries. {_BANDS}",
    )
    figures.add_convergence(
        page,
        "4-logdet-by-time",
        groups,
        "seconds",
        "Figure 4. The same runs against the solver's time. Exact queries use the exact chain.",
    )


def approximations(page: Page, evidence: Evidence, claims: pd.DataFrame) -> None:
    page.section("Clustering with approximations")
    page.paragraph(
        "The notebook has σ² = 0.1, h = 4e-4, μ = 1e-7, 5,000 iterations and a truncated SVD of "
        "rank 30, and gives Taylor five times the step and t = 30. The text's setting keeps its "
        "clustering parameters and takes Nyström's method at rank 30. For mutual information the "
        "Taylor surrogate is ½(T(x) + T(1 − x) − T(1)), which is concave, so its result depends on "
        "the start and on which points are labelled. The notebook's run labelled low-rank ZO-GD is "
        "passed the exact extension. That run cannot test the claim, so we also make it with the "
        "notebook's low-rank extension."
    )
    verdicts(page, "approximations", claims)
    _parameters(page, "approximations", _by_setting(evidence, "approximate"))
    groups = {s: _by_method(evidence.approximations(s)) for s in SETTINGS}
    rows = {
        setting: {method: replay.start_and_result(arm)[1] for method, arm in arms.items()}
        for setting, arms in groups.items()
    }
    figures.add_gallery(
        page,
        "5-approximate-results",
        rows,
        f"Figure 5. Each method's answer. {_KEY}",
    )
    figures.add_convergence(
        page,
        "6-approximate-convergence",
        groups,
        "iterations",
        f"Figure 6. The exact extension gap, whichever extension a method queries. {_BANDS}",
    )


def online(page: Page, evidence: Evidence, claims: pd.DataFrame) -> None:
    page.section("Online clustering")
    page.paragraph(
        "Forty points lie on two moons that move for 4,000 rounds, and the answer is the best "
        "level set of the last point played. The notebook has σ² = 0.1, h = 4e-4, μ = 1e-4 and "
        "t = 10 (for Taylor, 2e-3, 1e-3 and 40), and its function holds still within a round; each "
        "seed draws its own labelled points. In the text the function moves between the two "
        "evaluations of a round. The text gives no parameters, so it takes the notebook's, with "
        "the σ² = 0.05 of its own clustering and one draw of the labelled points."
    )
    verdicts(page, "online", claims)
    page.table(
        "chain-timings",
        chain_timings(evidence),
        "For context, with no verdict: the timed comparisons again, on our exact chain, which gets "
        "the same values from Cholesky factors that the probes share. The paper's claims are about "
        "a determinant for each set.",
    )
    arms: dict[str, Sequence[Arm]] = {s: online_methods(evidence, s) for s in SETTINGS}
    _parameters(page, "online", arms)
    groups = {setting: _by_method(own) for setting, own in arms.items()}
    figures.add_convergence(
        page,
        "7-online-by-round",
        groups,
        "iterations",
        f"Figure 7. The extension at the point played, less that round's minimum. {_BANDS}",
    )
    figures.add_convergence(
        page,
        "8-online-by-time",
        groups,
        "seconds",
        "Figure 8. The same runs against the solver's time. Exact queries use the exact chain.",
    )
    rows = {
        setting: {method: json.loads(arm.runs["picture"].iloc[0]) for method, arm in own.items()}
        for setting, own in groups.items()
    }
    figures.add_gallery(
        page,
        "9-online-results",
        rows,
        f"Figure 9. The best level set in the last round. {_KEY}",
    )
    films = {method: replay.film(arm, FRAMES) for method, arm in groups["notebooks"].items()}
    figures.add_stills(
        page,
        "10-online-over-time",
        films,
        5,
        f"Figure 10. Positions and best level sets over the rounds, as in the notebook. {_KEY}",
    )
    figures.add_film(page, "moons", films, "The runs of Figure 10, in motion.")
