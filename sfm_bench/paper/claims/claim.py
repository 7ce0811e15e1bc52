"""A claim of the paper, and the kinds of test that several claims share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from sfm_bench.analysis.statistics import Interval, mean_interval
from sfm_bench.paper import rules
from sfm_bench.paper.evidence import Arm
from sfm_bench.paper.growth import Law
from sfm_bench.report.tables import interval, number

COLUMNS = ["claim", "setting", "paper", "measured", "verdict"]


@dataclass(frozen=True)
class Finding:
    """What some arms show."""

    measured: str
    verdict: rules.Verdict
    arms: Sequence[Arm]


@dataclass(frozen=True)
class Claim:
    """A statement, what the paper says of it, and a finding for each setting."""

    statement: str
    paper: str
    findings: dict[str, Finding]


def table(claims: Iterable[Claim]) -> pd.DataFrame:
    """A row for each claim and setting. Runs that were cut short decide nothing."""
    rows = []
    for claim in claims:
        for setting, finding in claim.findings.items():
            short = any(arm.shortened for arm in finding.arms)
            verdict = rules.Verdict.UNDECIDED if short else finding.verdict
            where = f"{setting} (shortened)" if short else setting
            rows.append((claim.statement, where, claim.paper, finding.measured, str(verdict)))
    return pd.DataFrame(rows, columns=COLUMNS)


def recovers(arm: Arm, *, expected: bool = True) -> Finding:
    """Whether, on most seeds, the best level set of the last iterate is a certified minimiser."""
    runs = arm.runs
    share = rules.solved_share(runs["rounded_gap"])
    measured = f"last iterate rounds to the minimiser on {_solved(runs['rounded_gap'])} seeds"
    if arm.options["extension"] == "exact" and not arm.job.settings.solver.online:
        measured += f"; the best set queried is the minimiser on {_solved(runs['gap'])}"
    else:
        measured += f"; median accuracy {runs['accuracy'].median():.0%}"
    verdict = rules.within(share, low=0.5) if expected else rules.within(share, high=0.5)
    return Finding(measured, verdict, [arm])


def _solved(gaps: pd.Series) -> str:
    return f"{(gaps == 0).sum()}/{len(gaps)}"


def similar(arm: Arm, reference: Arm) -> Finding:
    """Whether two methods close the same share of the starting extension gap."""
    own, other = _closed(arm), _closed(reference)
    difference = mean_interval(own - other)
    points = interval(*(round(100 * end, 1) for end in difference))
    measured = (
        f"closes {own.mean():.1%} of the starting gap, against {other.mean():.1%} for "
        f"{reference.method}: {points} points"
    )
    verdict = rules.within(difference, -rules.SIMILAR, rules.SIMILAR)
    return Finding(measured, verdict, [arm, reference])


def _closed(arm: Arm) -> pd.Series:
    start = arm.traces[arm.traces["iterations"] == 0].set_index("seed")["extension_gap"]
    return 1 - arm.runs["extension_gap"] / start


def speedup(slow: Arm, fast: Arm) -> Interval:
    """In seconds for an iteration, on the seeds that both have."""
    first, second = (arm.runs["seconds"] / arm.runs["iterations"] for arm in (slow, fast))
    return rules.speedup(*first.align(second, join="inner"))


def bounded(arms: Sequence[Arm], column: str, bound: str) -> Finding:
    """Whether the mean of a column is below its bound on every arm. The closest is shown."""
    ratios = [mean_interval(arm.runs[column] / arm.runs[bound]) for arm in arms]
    ratio, arm = max(zip(ratios, arms, strict=True), key=lambda pair: pair[0].estimate)
    measured = (
        f"{number(arm.runs[column].mean())} against a bound of {number(arm.runs[bound].mean())} "
        f"at N = {arm.runs['iterations'].max():,}: ratio {interval(*ratio)}"
    )
    if len(arms) > 1:
        measured += f", the largest of {len(arms)} configs"
    return Finding(measured, rules.within(rules.largest(ratios), high=1), arms)


def grows_at_most(law: Law, exponent: float) -> Finding:
    """Whether a fitted exponent is within a limit. Every level must have entered the fit."""
    found, points = law.growth
    span = f"{law.against} from {number(points['x'].min())} to {number(points['x'].max())}"
    measured = f"exponent {interval(*found)} for {span}"
    if not points["fitted"].all():
        measured += "; some levels have no positive, finite mean"
        return Finding(measured, rules.Verdict.UNDECIDED, law.arms)
    return Finding(measured, rules.within(found, high=exponent), law.arms)
