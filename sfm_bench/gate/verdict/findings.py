"""What can be said of a match without statistics: its faults, and what was not compared."""

from collections.abc import Iterator, Sequence

import pandas as pd

from sfm_bench.gate.verdict.pairs import Match, differences, finished


def faults(match: Match, everything: Sequence[Match]) -> Iterator[str]:
    base, new = match.base, match.new
    if len(missing := base.index.difference(new.index)):
        yield f"missing from NEW: {_seeds(missing)}{_nearest(match, everything)}"
    failed = new[new["status"] != "ok"].drop(base.index[base["status"] != "ok"], errors="ignore")
    for (status, error), group in failed.groupby(["status", "error"]):
        what = "new timeout" if status == "timeout" else "new failure"
        yield f"{what} on {_seeds(group.index)}: {error}"
    if len(other := match.other_instances):
        yield f"not the same instance on {_seeds(other)}: its size or its optimum has changed"
    before, after = match.pairs
    if len(lost := before.index[before["certified"] & ~after["certified"]]):
        yield f"the optimum is no longer certified on {_seeds(lost)}"


def _nearest(match: Match, everything: Sequence[Match]) -> str:
    """For a variant that NEW lacks, how NEW's most similar unmatched one differs."""
    if not match.new.empty:
        return ""
    wanted = match.base.iloc[0]
    spare = [other.new.iloc[0] for other in everything if other.base.empty]
    near = [
        differences(wanted["settings"], run["settings"])
        for run in spare
        if (run["problem"], run["solver"]) == (wanted["problem"], wanted["solver"])
    ]
    fewest = min(near, key=len, default=())
    return f" (NEW ran it with other settings: {'; '.join(fewest)})" if fewest else ""


def notes(match: Match) -> Iterator[str]:
    if len(added := match.new.index.difference(match.base.index)):
        yield f"only in NEW, so not compared: {_seeds(added)}"
    failed = match.base.index[match.base["status"] != "ok"].intersection(match.new.index)
    if len(fixed := failed.intersection(finished(match.new))):
        yield f"failed in BASE only, so not compared: {_seeds(fixed)}"
    if len(still := failed.difference(fixed)):
        yield f"failed in both, so not compared: {_seeds(still)}"


def _seeds(seeds: pd.Index) -> str:
    shown = ", ".join(map(str, sorted(seeds)[:8]))
    more = f" and {len(seeds) - 8} more" if len(seeds) > 8 else ""
    return f"seed{'s' * (len(seeds) > 1)} {shown}{more}"
