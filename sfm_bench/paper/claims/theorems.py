"""What the paper's theorems promise. A run can contradict a theorem, but never prove it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from sfm_bench.paper import assumptions, growth, rules
from sfm_bench.paper.claims.claim import Finding, PaperClaim, aside, bounded, grows_at_most
from sfm_bench.paper.evidence import Arm, Evidence

MOTIONS = {"still": "online_zo_frozen", "moving": "online_zo"}  # within a round
_DRAWN, _ASSUMED = "figures/regret", "tables/assumptions"


def _bound(
    statement: str, paper: str, column: str, groups: Mapping[str, Sequence[Arm]], *shown: str
) -> PaperClaim:
    findings = {name: _if_fair(bounded(arms, column)) for name, arms in groups.items()}
    return PaperClaim(statement, paper, findings, True, shown)


def _if_fair(finding: Finding) -> Finding:
    """The stream that was built to break a bound counts only if it meets the assumptions."""
    if all(assumptions.met(arm) for arm in finding.arms if arm.options["problem"] == "tilted"):
        return finding
    measured = f"{finding.measured}; an assumption is not met"
    return replace(finding, measured=measured, verdict=rules.Verdict.UNDECIDED)


def _costs(evidence: Evidence) -> dict[str, Finding]:
    """A cost far below the theorem's N may grow faster than N for a while, and refute nothing."""
    arms = evidence.where("cost")
    # N = (2r₀L₀(n + 4)/ε)², and μ = ε/(2r₀L₀). A run that missed ε has NaN.
    shares = pd.concat(
        arm.hits["iterations"] * (arm.runs["mu"] / (arm.runs["n"] + 4)) ** 2 for arm in arms
    )
    in_time = bool((shares <= 1).all())
    measured = (
        f"{(shares <= 1).sum()}/{len(shares)} runs came within ε, "
        f"the slowest after {shares.max():.2%} of N"
    )
    verdict = rules.Verdict.HOLDS if in_time else rules.Verdict.UNDECIDED
    findings = {"within the theorem's N": Finding(measured, verdict, arms)}
    laws = list(growth.cost_laws(evidence).items())
    for name, law in laws:
        found = grows_at_most(law, 2)
        if law is laws[-1][1]:  # here the theorem's own N grows faster than n²
            found = aside(found)
        elif in_time and found.verdict == rules.Verdict.FAILS:
            measured = f"{found.measured}; every cost is still below the theorem's N"
            found = replace(found, measured=measured, verdict=rules.Verdict.UNDECIDED)
        findings[f"in {law.against}: {name}"] = found
    return findings


def offline(evidence: Evidence) -> list[PaperClaim]:
    theory = evidence.where("clustering_text", step="theory")
    groups = {
        f"moons, {name}": [
            arm
            for arm in evidence.where(f"clustering_{setting}", theirs=False)
            if "mu" in arm.options and arm not in theory
        ]
        for setting, name in (("notebooks", "the notebooks' h"), ("text", "the text's h"))
    } | {
        "moons, the theorem's h and μ": theory,
        "moons, the theorem's h and μ, long run": evidence.where("long", problem="clustering"),
        "small cuts, the theorem's h and μ": evidence.where("long", problem="graph_cut"),
    }
    return [
        _bound(
            "Theorem 1's bound on the mean gap holds",
            "n/(2h(N+1)) + μL₀√n + hL₀²(n+4)²/2",
            "mean_extension_gap",
            groups,
        ),
        PaperClaim(
            "Cost grows no faster than n²/ε²", "exponents of at most 2", _costs(evidence), True
        ),
    ]


def tilted(evidence: Evidence) -> dict[str, Arm]:
    """The runs on two elements, by name."""
    plain = {"solver": "online_zo", "tilt": 1}
    return {
        "two elements, still": evidence.one("tilted", "online_zo", tilt=0),
        "two elements, moving": evidence.where("tilted", lipschitz="given", **plain)[0],
        "two elements, moving, stricter L₀": evidence.where("tilted", lipschitz=2, **plain)[0],
        "two elements, moving, reversed": evidence.one("tilted", "online_zo_reversed"),
    }


def regret(evidence: Evidence) -> list[PaperClaim]:
    vanishing = {
        f"{stream}, {motion}": grows_at_most(law(evidence, solver), rules.SUBLINEAR)
        for stream, law in (("moons", growth.moons_law), ("fast cut", growth.static_law))
        for motion, solver in MOTIONS.items()
    }
    draws = growth.regret_law(evidence.where("rate_draws", solver="online_zo"))
    vanishing["independent draws, moving"] = grows_at_most(draws, rules.SUBLINEAR)
    laws = {f"switching cut, still, in {law.against}": law for law in growth.dynamic_laws(evidence)}
    pair = evidence.where("rate_tilted", solver="online_zo")
    laws["two elements, moving, in N"] = growth.regret_law(pair, "dynamic_regret")
    *forward, (_, backward) = ((name, [arm]) for name, arm in tilted(evidence).items())
    static = {
        f"fast cut, {motion}": evidence.where("static", solver=solver)
        for motion, solver in MOTIONS.items()
    } | {"fast cut, moving, long run": evidence.where("static_long")}
    reverse = {
        f"fast cut, {motion}": evidence.where(
            "static", solver="online_zo_reversed", within_round=motion == "moving"
        )
        for motion in MOTIONS
    } | {
        "slow cut, moving": evidence.where("slow", solver="online_zo_reversed"),
        "two elements, moving": backward,
    }
    dynamic = {
        "switching cut, still": evidence.where("dynamic", problem="switching"),
        "fast cut, moving": evidence.where("dynamic", problem="drifting_cut"),
        "slow cut, moving": evidence.where("slow", solver="online_zo"),
    }
    return [
        PaperClaim(
            "Average static regret vanishes", "an exponent in N below 1", vanishing, True, [_DRAWN]
        ),
        PaperClaim(
            "Dynamic regret grows no faster than √(N·P)",
            "exponents of at most ½",
            {name: grows_at_most(law, rules.SQUARE_ROOT) for name, law in laws.items()},
            theorem=True,
            shown=[_DRAWN],
        ),
        _bound(
            "Theorem 2's bound on static regret holds",
            "√(N+1)·(1 + √n(n+4)L₀)",
            "static_regret",
            static | dict(forward),
            _DRAWN,
            _ASSUMED,
        ),
        _bound(
            "The reversed oracle's bound holds",
            "Theorem 2's, plus 2V(N+1)",
            "static_regret",
            reverse,
            _ASSUMED,
        ),
        _bound(
            "Theorem 3's bound on dynamic regret holds",
            "√(N+1)·(1 + (n+4)L₀√(n + 3√n·P))",
            "dynamic_regret",
            dynamic | dict(forward),
            _DRAWN,
            _ASSUMED,
        ),
    ]


def moment(evidence: Evidence) -> list[PaperClaim]:
    groups = {
        f"moons, {motion}": evidence.where("moments", solver=solver)
        for motion, solver in MOTIONS.items()
    }
    statement = "The mean of ‖g‖² is within the proofs' bound at every μ"
    return [_bound(statement, "L₀²(n+4)²", "gradient_moment", groups, "figures/second-moment")]
