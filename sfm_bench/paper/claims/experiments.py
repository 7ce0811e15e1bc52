"""What the paper says of its three numerical examples."""

from sfm_bench.analysis.statistics import Interval
from sfm_bench.paper import rules
from sfm_bench.paper.claims.claim import Claim, Finding, recovers, similar, speedup
from sfm_bench.paper.evidence import ONLINE_ZO, SETTINGS, Arm, Evidence
from sfm_bench.report.tables import interval, number

PER_SET, CHAIN = "timed per set", "timed on the exact chain"


def clustering(evidence: Evidence) -> list[Claim]:
    zo = {setting: evidence.clustering(setting) for setting in SETTINGS}
    first_order = {setting: evidence.clustering(setting, "subgradient") for setting in SETTINGS}
    five = evidence.one("clustering_text", "zo_forward", samples=5)
    speeds = {}
    for setting in SETTINGS:
        pair = zo[setting], first_order[setting]
        per_set = _per_set(evidence, pair[0]), evidence.one("per_set", "subgradient")
        speeds[f"{setting}, in queries"] = _half_the_queries(*pair)
        speeds[f"{setting}, {PER_SET}"] = _twice_as_fast(*per_set)
        speeds[f"{setting}, {CHAIN}"] = _twice_as_fast(*pair)
    return [
        Claim(
            "ZO-GD recovers the clusters",
            "recovered from a random start",
            {
                "text": recovers(zo["text"]),
                "text with t = 5": recovers(five),
                "notebooks": recovers(zo["notebooks"]),
            },
        ),
        Claim(
            "ZO-GD performs like the subgradient method",
            "similar performance",
            {setting: similar(zo[setting], first_order[setting]) for setting in SETTINGS},
        ),
        Claim("The subgradient method is at least twice as fast", "a factor of 2 or more", speeds),
        Claim(
            "The central and backward oracles behave like the forward one",
            "the same bounds apply",
            {
                f"{setting}, {kind}": similar(evidence.clustering(setting, f"zo_{kind}"), arm)
                for setting, arm in zo.items()
                for kind in ("central", "backward")
            },
        ),
    ]


def logdet(evidence: Evidence) -> list[Claim]:
    findings = {}
    for setting in SETTINGS:
        exact = evidence.one(f"logdet_{setting}", "zo_forward")
        for arm in evidence.where(f"logdet_{setting}"):
            if arm is not exact:
                findings[f"{setting}: {arm.method}"] = similar(arm, exact)
    return [Claim("On the log-det, all methods reach a similar minimum", "similar", findings)]


def approximations(evidence: Evidence) -> list[Claim]:
    def recovery(solver: str, extension: str, expected: bool = True) -> dict[str, Finding]:
        arms = {s: evidence.one(f"approximate_{s}", solver, extension) for s in SETTINGS}
        return {setting: recovers(arm, expected=expected) for setting, arm in arms.items()}

    pairs = {
        setting: [
            evidence.one(f"approximate_{setting}", "zo_forward", extension)
            for extension in ("exact", "taylor")
        ]
        for setting in SETTINGS
    }
    return [
        Claim(
            "ZO-GD recovers the clusters with low-rank queries",
            "recovered",
            recovery("zo_forward", "nystrom"),
        ),
        Claim(
            "ZO-GD recovers the clusters with Taylor queries",
            "recovered",
            recovery("zo_forward", "taylor"),
        ),
        Claim(
            "The low-rank subgradient method does not recover the clusters",
            "not recovered in its example",
            recovery("subgradient", "nystrom", expected=False),
        ),
        Claim("Taylor queries are 90% faster offline", "90%", _savings(evidence, pairs, 0.9)),
    ]


def online(evidence: Evidence) -> list[Claim]:
    pairs = {
        setting: [evidence.one("online", solver, extension) for extension in ("exact", "taylor")]
        for setting, solver in ONLINE_ZO.items()
    }
    recovery = {"subgradient": recovers(evidence.one("online", "online_subgradient"))} | {
        f"{setting}: {arm.method}": recovers(arm) for setting, arms in pairs.items() for arm in arms
    }
    return [
        Claim("Every method clusters the moving moons", "all three succeed", recovery),
        Claim("Taylor queries are 95% faster online", "up to 95%", _savings(evidence, pairs, 0.95)),
    ]


def _per_set(evidence: Evidence, arm: Arm) -> Arm:
    """The same ZO-GD iteration, with a determinant for each set."""
    return evidence.one("per_set", arm.options["solver"], samples=arm.options["samples"])


def _half_the_queries(slow: Arm, fast: Arm) -> Finding:
    """The floor drops the one query of f(∅) that a run makes."""
    more, fewer = ((arm.runs["queries"] // arm.runs["iterations"]).mean() for arm in (slow, fast))
    ratio = more / fewer
    measured = f"{number(fewer)} queries an iteration against {number(more)}: {number(ratio)}×"
    return Finding(measured, rules.within(Interval(ratio, ratio, ratio), low=2), [slow, fast])


def _twice_as_fast(slow: Arm, fast: Arm) -> Finding:
    found = speedup(slow, fast)
    return Finding(f"{interval(*found)}× as fast", rules.faster_by(found, 2), [slow, fast])


def _savings(evidence: Evidence, pairs: dict[str, list[Arm]], share: float) -> dict[str, Finding]:
    """Whether the second of each pair saves this share of the first's time."""
    findings = {}
    for setting, (exact, taylor) in pairs.items():
        for how, slow in ((PER_SET, _per_set(evidence, exact)), (CHAIN, exact)):
            found = speedup(slow, taylor)
            change = 1 / found.estimate - 1
            measured = (
                f"{abs(change):.0%} {'more' if change > 0 else 'less'} time: "
                f"{interval(*found)}× as fast, where the claim is {number(1 / (1 - share))}×"
            )
            verdict = rules.faster_by(found, 1 / (1 - share))
            findings[f"{setting}, {how}"] = Finding(measured, verdict, [slow, taylor])
    return findings
