"""What the paper's theorems promise. A run can contradict a theorem, but never prove it."""

from sfm_bench.paper import growth, rules
from sfm_bench.paper.claims.claim import Claim, bounded, grows_at_most
from sfm_bench.paper.evidence import SETTINGS, Evidence

MOTIONS = {"still": "online_zo_frozen", "moving": "online_zo"}  # within a round


def offline(evidence: Evidence) -> list[Claim]:
    theory = evidence.where("clustering_text", step="theory")
    groups = {
        setting: [
            arm
            for arm in evidence.where(f"clustering_{setting}")
            if "mu" in arm.options and arm not in theory
        ]
        for setting in SETTINGS
    } | {"the theorem's h and μ": theory}
    return [
        Claim(
            "Theorem 1's bound on the mean gap holds",
            "n/(2h(N+1)) + μL₀√n + hL₀²(n+4)²/2",
            {
                name: bounded(arms, "mean_extension_gap", "gap_bound")
                for name, arms in groups.items()
            },
        ),
        Claim(
            "Cost grows no faster than n²/ε²",
            "exponents of at most 2",
            {
                f"in {law.against}: {name}": grows_at_most(law, 2)
                for name, law in growth.cost_laws(evidence).items()
            },
        ),
    ]


def regret(evidence: Evidence) -> list[Claim]:
    vanishing = {
        f"{stream}, {motion}": grows_at_most(law(evidence, solver), rules.SUBLINEAR)
        for stream, law in (("moons", growth.moons_law), ("fast cut", growth.static_law))
        for motion, solver in MOTIONS.items()
    }
    static = {
        f"fast cut, {motion}": evidence.where("static", solver=solver)
        for motion, solver in MOTIONS.items()
    } | {"fast cut, moving, long run": evidence.where("static_long")}
    reverse = {
        f"fast cut, {motion}": evidence.where(
            "static", solver="online_zo_reversed", within_round=motion == "moving"
        )
        for motion in MOTIONS
    }
    dynamic = {
        "switching cut, still": evidence.where("dynamic", problem="switching"),
        "fast cut, moving": evidence.where("dynamic", problem="drifting_cut"),
    }
    return [
        Claim("Average static regret vanishes", "an exponent in N below 1", vanishing),
        Claim(
            "Dynamic regret grows no faster than √(N·P)",
            "exponents of at most ½",
            {
                f"switching cut, in {law.against}": grows_at_most(law, rules.SQUARE_ROOT)
                for law in growth.dynamic_laws(evidence)
            },
        ),
        Claim(
            "Theorem 2's bound on static regret holds",
            "√(N+1)·(1 + √n(n+4)L₀)",
            {name: bounded(arms, "static_regret", "static_bound") for name, arms in static.items()},
        ),
        Claim(
            "The reversed oracle's bound holds",
            "Theorem 2's, plus 2V(N+1)",
            {
                name: bounded(arms, "static_regret", "static_bound")
                for name, arms in reverse.items()
            },
        ),
        Claim(
            "Theorem 3's bound on dynamic regret holds",
            "√(N+1)·(1 + (n+4)L₀√(n + 3√n·P))",
            {
                name: bounded(arms, "dynamic_regret", "dynamic_bound")
                for name, arms in dynamic.items()
            },
        ),
    ]


def moment(evidence: Evidence) -> list[Claim]:
    findings = {
        f"moons, {motion}": bounded(
            evidence.where("moments", solver=solver), "gradient_moment", "moment_bound"
        )
        for motion, solver in MOTIONS.items()
    }
    return [Claim("The mean of ‖g‖² is within the proofs' bound at every μ", "L₀²(n+4)²", findings)]
