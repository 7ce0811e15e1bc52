"""The page's opening: five sentences and a line for each claim, all computed from the verdicts."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sfm_bench.paper import growth, repair
from sfm_bench.paper.claims.claim import PaperClaim
from sfm_bench.paper.evidence import Arm, Evidence
from sfm_bench.paper.rules import IN_PART, Verdict
from sfm_bench.wording import counted, listed

_PLURALS = {
    Verdict.HOLDS: "hold",
    IN_PART: "hold in part",
    Verdict.FAILS: "do not hold",
}
_VERBS = {
    Verdict.HOLDS: "holds",
    Verdict.FAILS: "does not hold",
    Verdict.UNDECIDED: "is undecided",
    Verdict.UNINFORMATIVE: "is uninformative",
}


class Line(NamedTuple):
    verdict: str
    claim: str
    note: str


def overall(claim: PaperClaim) -> str:
    """The verdict of the settings that count.

    One counterexample refutes a theorem, but an experiment's claim may hold in part.
    """
    found = {finding.standing for finding in claim.counted}
    if Verdict.FAILS in found:
        return IN_PART if Verdict.HOLDS in found and not claim.theorem else Verdict.FAILS
    return next(v for v in (Verdict.UNDECIDED, Verdict.HOLDS, Verdict.UNINFORMATIVE) if v in found)


def line(claim: PaperClaim) -> Line:
    """The note gives the verdicts of just those settings that the badge follows from."""
    verdicts = [finding.standing for finding in claim.counted]
    note = f"{counted(len(verdicts), 'setting')}: {_tally(verdicts)}"
    if aside := len(claim.findings) - len(verdicts):
        note += f"; {aside} more below, not counted"
    return Line(overall(claim), claim.statement, note)


def links(claim: PaperClaim, chapter: str) -> list[tuple[str, str]]:
    """The words and the target of each link to a claim's evidence."""
    found = [("measurements", f"tables/claims-{chapter}")]
    for stem in claim.shown:
        kind, first, *rest = re.split("s/|-", stem)
        words = f"Figure {first}" if first.isdigit() else " ".join([kind, "of", first, *rest])
        found.append((words, stem))
    return found


def _tally(verdicts: Iterable[str]) -> str:
    counts, parts = Counter(verdicts), []
    for verdict in (*_PLURALS, Verdict.UNDECIDED, Verdict.UNINFORMATIVE):
        if counts[verdict] == 1:
            parts.append(f"1 {verdict}" if verdict in _PLURALS else f"1 is {verdict}")
        elif counts[verdict]:
            parts.append(f"{counts[verdict]} {_PLURALS.get(verdict, f'are {verdict}')}")
    return listed(parts)


def _failing(claims: Sequence[PaperClaim], moving: bool) -> int:
    """How many claims fail in a setting whose function moves within a round, or holds still."""
    return sum(
        any(f.standing == Verdict.FAILS and f.moving == moving for f in claim.counted)
        for claim in claims
    )


def _exponents(streams: Iterable[Sequence[Arm]]) -> str:
    found = [growth.regret_law(arms).growth.exponent.estimate for arms in streams]
    return f"{min(found):.2f} to {max(found):.2f}"


def opening(
    evidence: Evidence,
    experiments: Sequence[PaperClaim],
    offline: Sequence[PaperClaim],
    online: Sequence[PaperClaim],
) -> list[str]:
    bound, cost = (_VERBS[Verdict(overall(claim))] for claim in offline)
    rates = repair.rates(evidence).values()
    paper, ours = (_exponents(series[method] for series in rates) for method in (0, 1))
    lost, streams = repair.losses(evidence)
    return [
        f"We tested {len(experiments) + len(offline) + len(online)} claims of the paper in "
        f"{counted(len(evidence.results.runs), 'run')}, each scored against a certified minimum.",
        f"Of the {len(experiments)} claims about its experiments, "
        f"{_tally(map(overall, experiments))}.",
        f"Offline, the bound of Theorem 1 {bound} on our runs, and the claim that cost grows as "
        f"n²/ε² {cost}.",
        f"Of the {len(online)} claims in its online analysis, {_failing(online, False) or 'none'} "
        "failed when the function held still within a round, and "
        f"{_failing(online, True) or 'none'} failed when it moved between the two evaluations, "
        "which the theorems permit, mostly on streams that we chose for that test.",
        f"On {len(rates)} such streams the paper's oracle has a regret exponent of {paper} and our "
        f"repair, online_rank, has {ours}, but at a fixed horizon it loses to the paper's oracle "
        f"on {lost or 'none'} of {streams} streams.",
    ]
