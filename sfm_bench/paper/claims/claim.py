"""A claim of the paper, and the kinds of test that several claims share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from sfm_bench.analysis.statistics import Interval, mean_interval
from sfm_bench.paper import rules, worst
from sfm_bench.paper.evidence import Arm
from sfm_bench.paper.growth import Law
from sfm_bench.report.page.tables import interval, number

COLUMNS = ["claim", "setting", "paper", "measured", "verdict", "ours"]


@dataclass(frozen=True)
class Finding:
    """What was measured in one setting, the verdict on it, and the arms that it rests on."""

    measured: str
    verdict: rules.Verdict
    arms: Sequence[Arm]
    ours: str = ""  # the same measurement without the notebooks' own features
    deciding: bool = True  # whether it counts towards the claim's line in the overview

    @property
    def shortened(self) -> bool:
        return any(arm.shortened for arm in self.arms)

    @property
    def standing(self) -> rules.Verdict:
        """Runs that were cut short decide nothing."""
        return rules.Verdict.UNDECIDED if self.shortened else self.verdict

    @property
    def moving(self) -> bool:
        """Whether a solver has seen its function change within a round."""
        return any((arm.runs["variation"] > 0).any() for arm in self.arms)


@dataclass(frozen=True)
class PaperClaim:
    """A statement, what the paper says of it, and a finding for each setting."""

    statement: str
    paper: str
    findings: dict[str, Finding]
    theorem: bool = False
    shown: Sequence[str] = ()  # the page's figures and tables that bear on it, besides its verdicts

    @property
    def counted(self) -> list[Finding]:
        """The findings that decide the claim's own verdict."""
        return [finding for finding in self.findings.values() if finding.deciding]


def aside(finding: Finding) -> Finding:
    """A finding that is shown, and does not count towards its claim's verdict."""
    return replace(finding, deciding=False)


def table(claims: Iterable[PaperClaim]) -> pd.DataFrame:
    """A row for each claim and setting: the `COLUMNS` of claims.csv, and `counted`."""
    rows = [
        (
            claim.statement,
            f"{setting} (shortened)" if f.shortened else setting,
            claim.paper,
            f.measured,
            str(f.standing),
            f.ours,
            f.deciding,
        )
        for claim in claims
        for setting, f in claim.findings.items()
    ]
    return pd.DataFrame(rows, columns=[*COLUMNS, "counted"])


def recovers(arm: Arm, ours: Arm | None = None, *, expected: bool = True) -> Finding:
    """Whether, on most seeds, the notebooks' answer is a certified minimiser.

    That is the best level set: offline of the iterate of least extension, online of the last.
    """
    runs, online = arm.runs, arm.job.settings.solver.online
    share = rules.solved_share(runs["rounded_gap" if online else "best_iterate_gap"])
    verdict = rules.within(share, low=0.5) if expected else rules.within(share, high=0.5)
    return Finding(_recovery(arm), verdict, [arm], _recovery(ours) if ours else "")


def _recovery(arm: Arm) -> str:
    runs, last = arm.runs, _solved(arm.runs["rounded_gap"])
    if arm.job.settings.solver.online:
        accuracy = runs["accuracy"].median()
        return f"the last round's minimiser on {last} seeds; median accuracy {accuracy:.0%}"
    return (
        f"the minimiser on {_solved(runs['best_iterate_gap'])} seeds ({last} by the last iterate)"
    )


def _solved(gaps: pd.Series) -> str:
    return f"{(gaps == 0).sum()}/{len(gaps)}"


def similar(arm: Arm, reference: Arm, ours: Arm | None = None) -> Finding:
    """Whether two methods close the same share of the starting extension gap."""
    own, other = _closed(arm), _closed(reference)
    difference = mean_interval(own - other)
    points = interval(*(round(100 * end, 1) for end in difference))
    measured = (
        f"closes {own.mean():.1%} of the starting gap, against {other.mean():.1%} for "
        f"{reference.method}: {points} points"
    )
    verdict = rules.within(difference, -rules.SIMILAR, rules.SIMILAR)
    beside = f"closes {_closed(ours).mean():.1%}" if ours else ""
    return Finding(measured, verdict, [arm, reference], beside)


def _closed(arm: Arm) -> pd.Series:
    start = arm.traces[arm.traces["iterations"] == 0].set_index("seed")["extension_gap"]
    return 1 - arm.runs["extension_gap"] / start


def speedup(slow: Arm, fast: Arm) -> Interval:
    """In seconds for an iteration, on the seeds that both have. Rounding is no iteration."""
    first, second = (
        (runs["seconds"] - runs["rounding_seconds"]) / runs["iterations"]
        for runs in (slow.runs, fast.runs)
    )
    return rules.speedup(*first.align(second, join="inner"))


def bounded(arms: Sequence[Arm], column: str) -> Finding:
    """Whether the mean of a column is below its bound on every arm.

    A bound holds only if it could have failed: on some arm it must lie below the worst that any
    method could score. The closest such arm is shown.
    """
    ratios = {arm: mean_interval(arm.runs[column] / arm.bound(column)) for arm in arms}
    verdict, shown, limits = rules.within(rules.largest(ratios.values()), high=1), arms, {}
    if verdict == rules.Verdict.HOLDS and column != "gradient_moment":  # which has no worst
        limits = {arm: worst.worst(arm, column) for arm in arms}
        shown = [arm for arm in arms if arm.bound(column).mean() < limits[arm]]
        verdict = verdict if shown else rules.Verdict.UNINFORMATIVE
    arm = max(shown or arms, key=lambda arm: ratios[arm].estimate)
    measured = (
        f"{number(arm.runs[column].mean())} against a bound of {number(arm.bound(column).mean())} "
        f"at N = {arm.runs['iterations'].max():,}: ratio {interval(*ratios[arm])}"
    )
    if len(arms) > 1:
        measured += f", the highest of {len(shown or arms)} configs"
        if 0 < len(shown) < len(arms):
            measured += f" that could fail, of {len(arms)}"
    if limits:
        exhaustive = arm.runs["n"].max() <= worst.ENUMERATED_UP_TO
        measured += f"; the worst {'possible' if exhaustive else 'found'} is {number(limits[arm])}"
    return Finding(measured, verdict, arms)


def grows_at_most(law: Law, exponent: float) -> Finding:
    """Whether a fitted exponent is within a limit. Every level must have entered the fit."""
    found, points = law.growth
    span = f"{law.against} from {number(points['x'].min())} to {number(points['x'].max())}"
    measured = f"exponent {interval(*found)} for {span}"
    if not points["fitted"].all():
        measured += "; some levels have no positive, finite mean"
        return Finding(measured, rules.Verdict.UNDECIDED, law.arms)
    return Finding(measured, rules.within(found, high=exponent), law.arms)
