"""What the paper says of its three numerical examples."""

from dataclasses import replace
from functools import partial

import pandas as pd

from sfm_bench.analysis.statistics import Interval
from sfm_bench.paper import rules
from sfm_bench.paper.claims.claim import Finding, PaperClaim, aside, recovers, similar, speedup
from sfm_bench.paper.evidence import ONLINE_ZO, SETTINGS, Arm, Evidence
from sfm_bench.report.page.tables import interval, number

# Our code is timed, so no timed row is called the notebooks'.
_PARAMETERS = {"notebooks": "the notebooks' t", "text": "text"}
_TIMINGS = ["tables/chain-timings"]


def _as_they_ran(findings: dict[str, Finding]) -> dict[str, Finding]:
    """Where the text leaves the parameters for us to guess, its rows do not decide a claim."""
    return {name: aside(f) if name.startswith("text") else f for name, f in findings.items()}


def clustering(evidence: Evidence) -> list[PaperClaim]:
    zo = {setting: evidence.clustering(setting) for setting in SETTINGS}
    first_order = {setting: evidence.clustering(setting, "subgradient") for setting in SETTINGS}
    ours = {s: evidence.ours(f"clustering_{s}", arm) for s, arm in zo.items()}
    recovery = {
        "notebooks": recovers(zo["notebooks"], ours["notebooks"]),
        "notebooks, the second run": recovers(evidence.one("approximate_notebooks", "zo_forward")),
        "text": recovers(zo["text"]),
        "text with t = 5": recovers(evidence.one("clustering_text", "zo_forward", samples=5)),
    }
    alike = {s: similar(zo[s], first_order[s], ours[s]) for s in SETTINGS}
    speeds = {}
    for setting, name in _PARAMETERS.items():
        per_set = _per_set(evidence, zo[setting]), evidence.one("per_set", "subgradient")
        speeds[f"{name}, in queries"] = _half_the_queries(*per_set)
        speeds[f"{name}, timed per set"] = _twice_as_fast(*per_set)
    oracles = {
        f"{name}, {kind}": similar(evidence.clustering(setting, f"zo_{kind}"), zo[setting])
        for setting, name in (("notebooks", "the notebooks' set-up"), ("text", "text"))
        for kind in ("central", "backward")
    }
    return [
        PaperClaim(
            "ZO-GD recovers the clusters",
            "recovered from a random start",
            recovery,
            shown=["figures/2-clustering-results"],
        ),
        PaperClaim(
            "ZO-GD performs like the subgradient method",
            "similar performance",
            alike,
            shown=["figures/1-clustering-convergence"],
        ),
        PaperClaim(
            "The subgradient method is at least twice as fast",
            "a factor of 2 or more",
            _as_they_ran(speeds),
            shown=_TIMINGS,
        ),
        PaperClaim(
            "The central and backward oracles behave like the forward one",
            "the same bounds apply",
            oracles,
        ),
    ]


def logdet(evidence: Evidence) -> list[PaperClaim]:
    findings = {}
    for setting in SETTINGS:
        name = f"logdet_{setting}"
        exact = evidence.one(name, "zo_forward")
        for arm in evidence.methods(name):
            if arm is not exact:
                findings[f"{setting}: {arm.method}"] = similar(arm, exact, evidence.ours(name, arm))
    statement = "On the log-det, all methods reach a similar minimum"
    shown = ["figures/3-logdet-by-iteration"]
    return [PaperClaim(statement, "similar", _as_they_ran(findings), shown=shown)]


def approximations(evidence: Evidence) -> list[PaperClaim]:
    def recovery(solver: str, queries: str, expected: bool = True) -> dict[str, Finding]:
        findings = {}
        for setting in SETTINGS:
            arm = evidence.one(f"approximate_{setting}", solver, queries)
            ours = evidence.ours(f"approximate_{setting}", arm)
            findings[setting] = recovers(arm, ours, expected=expected)
        return _as_they_ran(findings)

    low_rank = recovery("zo_forward", "nystrom")
    as_run = recovers(evidence.one("approximate_notebooks", "zo_forward"))
    low_rank = {
        "notebooks, which give this run exact queries": replace(
            as_run, verdict=rules.Verdict.UNINFORMATIVE
        ),
        "the notebooks' set-up, with low-rank queries": low_rank["notebooks"],
        "text": low_rank["text"],
    }
    pictured = partial(PaperClaim, shown=["figures/5-approximate-results"])
    return [
        pictured("ZO-GD recovers the clusters with low-rank queries", "recovered", low_rank),
        pictured(
            "ZO-GD recovers the clusters with Taylor queries",
            "recovered",
            recovery("zo_forward", "taylor"),
        ),
        pictured(
            "The low-rank subgradient method does not recover the clusters",
            "not recovered in its example",
            recovery("subgradient", "nystrom", expected=False),
        ),
        PaperClaim(
            "Taylor queries are 90% faster offline",
            "90%",
            _savings(evidence, _offline_pairs(evidence), 0.9),
            shown=_TIMINGS,
        ),
    ]


def online(evidence: Evidence) -> list[PaperClaim]:
    recovery = {
        f"{setting}: {arm.method}": recovers(arm, evidence.ours(f"online_{setting}", arm))
        for setting in SETTINGS
        for arm in online_methods(evidence, setting)
    }
    savings = _savings(evidence, _online_pairs(evidence), 0.95)
    return [
        PaperClaim(
            "Every method clusters the moving moons",
            "all three succeed",
            _as_they_ran(recovery),
            shown=["figures/9-online-results"],
        ),
        PaperClaim("Taylor queries are 95% faster online", "up to 95%", savings, shown=_TIMINGS),
    ]


def online_methods(evidence: Evidence, setting: str) -> list[Arm]:
    arms = evidence.methods(f"online_{setting}")
    return [a for a in arms if a.options["solver"] in (ONLINE_ZO[setting], "online_subgradient")]


def _offline_pairs(evidence: Evidence) -> dict[str, list[Arm]]:
    """ZO-GD on exact and on Taylor queries, both with the labelled points removed."""
    return {
        name: [
            evidence.where(f"clustering_{setting}", solver="zo_forward", theirs=False)[0],
            evidence.one(f"approximate_{setting}", "zo_forward", "taylor", theirs=False),
        ]
        for setting, name in _PARAMETERS.items()
    }


def _online_pairs(evidence: Evidence) -> dict[str, list[Arm]]:
    return {
        name: [
            evidence.one("online_text", ONLINE_ZO[setting]),
            evidence.one(f"online_{setting}", ONLINE_ZO[setting], "taylor", theirs=False),
        ]
        for setting, name in _PARAMETERS.items()
    }


def chain_timings(evidence: Evidence) -> pd.DataFrame:
    """The same comparisons on our fast exact chain, about which the paper claims nothing."""
    pairs = {
        ("subgradient method, offline", name): [
            evidence.where(f"clustering_{setting}", solver=solver, theirs=False)[0]
            for solver in ("zo_forward", "subgradient")
        ]
        for setting, name in _PARAMETERS.items()
    }
    for mode, own in (("offline", _offline_pairs(evidence)), ("online", _online_pairs(evidence))):
        pairs |= {(f"Taylor queries, {mode}", name): pair for name, pair in own.items()}
    rows = [(*names, interval(*speedup(*pair))) for names, pair in pairs.items()]
    return pd.DataFrame(rows, columns=["method", "setting", "times as fast as exact ZO-GD"])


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
        slow, needed = _per_set(evidence, exact), 1 / (1 - share)
        found = speedup(slow, taylor)
        change = 1 / found.estimate - 1
        measured = (
            f"{abs(change):.0%} {'more' if change > 0 else 'less'} time: "
            f"{interval(*found)}× as fast, where the claim is {number(needed)}×"
        )
        verdict = rules.faster_by(found, needed)
        findings[f"{setting}, timed per set"] = Finding(measured, verdict, [slow, taylor])
    return _as_they_ran(findings)
