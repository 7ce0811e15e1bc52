"""For each of queries, time, gap and regret: whether it got worse, where, and by how much."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from sfm_bench.report.history.ancestry import Ancestry
from sfm_bench.report.history.changes import (
    BETTER,
    CREPT,
    EARLIER,
    FAILS,
    OTHER_INSTANCE,
    UNDONE,
    WORSE,
    Row,
)
from sfm_bench.report.history.results import SERIES
from sfm_bench.report.page.document import Page
from sfm_bench.report.page.tables import number, ratio_text
from sfm_bench.wording import counted, listed

# The units of each measure. A benchmark with any other unit is the user's own.
MEASURES = {
    "queries": ("queries", "share of runs"),
    "time": ("seconds", "× yardstick", "× peer"),
    "ε-gap": ("relative gap", "relative extension gap", "mean relative extension gap"),
    "regret": ("regret",),
}
OWN = "your own metrics"
COLOURS = {WORSE: "red", FAILS: "red", OTHER_INSTANCE: "yellow", BETTER: "green"}
DIGITS = 7  # of a commit's hash
_OUTCOMES = {  # the gravest first, each with its badge
    WORSE: ("red", WORSE, "got worse"),
    CREPT: ("red", WORSE, "crept up, with no one step to blame"),
    EARLIER: ("orange", "was worse", "got worse before the instance changed"),
    UNDONE: ("orange", UNDONE, "got worse for a while"),
    OTHER_INSTANCE: ("yellow", "new instance", "changed instance, and cannot be compared there"),
    BETTER: ("green", BETTER, "got better"),
}


def measure_of(unit: str) -> str:
    return next((name for name, units in MEASURES.items() if unit in units), OWN)


def change_text(before: float, after: float) -> str:
    """A ratio where there is one, and else a difference."""
    if math.isnan(after - before):
        return "–"
    if before > 0 and after > 0:
        return ratio_text(after / before)
    return ("+" if after > before else "") + number(after - before)


def add_answer(page: Page, events: pd.DataFrame, ends: pd.DataFrame, ancestry: Ancestry) -> None:
    """From the labelled rows of `changes.events` and `changes.first_and_last`."""
    names = [*MEASURES, *([OWN] if (ends["measure"] == OWN).any() else [])]
    last = ancestry.last[:DIGITS]

    def having(*outcomes: str) -> str:
        found = set(events["measure"][events["outcome"].isin(outcomes)])
        return listed(name for name in names if name in found)

    if worse := having(WORSE, CREPT):
        said = [f"Worse at {last} in {worse}."]
    elif (ends["since"] == ends["commit"]).all():
        said = [f"Nothing can be compared yet: no earlier value leads to {last}."]
    elif having(OTHER_INSTANCE):
        said = [f"Nothing is measurably worse at {last}, where the instances stayed the same."]
    else:
        said = [f"Nothing is measurably worse at {last}."]
    if ancestry.unmeasured:
        said += [f"That leaves out {counted(ancestry.unmeasured, 'later commit')}, not measured."]
    said += [f"A rise in {undone} was undone."] if (undone := having(UNDONE)) else []
    page.verdict(said)
    page.badges(
        _line(name, events[events["measure"] == name], ends[ends["measure"] == name], ancestry)
        for name in names
    )


def _line(
    name: str, events: pd.DataFrame, ends: pd.DataFrame, ancestry: Ancestry
) -> tuple[str, str, str, str]:
    """A badge's colour and text, a statement, and a note on what could have been seen."""
    title = name if name == "ε-gap" else name.capitalize()
    if ends.empty:
        return "grey", "not tracked", f"{title}: no benchmark measures it", "nothing could be seen"
    total, badges, said = counted(len(ends), "value"), [], []
    for outcome, (colour, badge, verb) in _OUTCOMES.items():
        if len(rows := events[events["outcome"] == outcome]):
            count = len(rows.drop_duplicates(SERIES))
            said += [f"{count} of {total} {verb}. {_largest(rows, ancestry)}"]
            badges += [(colour, badge)]
    if not said and (ends["since"] == ends["commit"]).all():
        badges, said = [("grey", "one commit")], ["there is no earlier value to compare with"]
    elif not said:
        badges, said = [("grey", "no change")], [f"no change shows in {total}"]
    notes = list(_sight(ends))
    if stale := int((ends["commit"] != ancestry.last).sum()):
        notes += [f"{counted(stale, 'value')} not measured at the last commit"]
    return *badges[0], f"{title}: {'. '.join(said)}", "; ".join(notes)


def _largest(rows: pd.DataFrame, ancestry: Ancestry) -> str:
    """A failure comes first, and then the change that is the largest share of its values."""
    sizes = (rows["value"] - rows["before"]).abs() / (rows["value"].abs() + rows["before"].abs())
    sizes = sizes.where(np.isfinite(rows["value"]), 2).fillna(0)
    row: Row = list(rows.itertuples())[np.argmax(sizes)]
    moved = f"went from {number(row.before)} to {number(row.value)}"
    what = "fails" if math.isnan(row.value) else f"{moved} ({change_text(row.before, row.value)})"
    apart = row.since and not ancestry.is_parent(row.since, row.commit)
    where = f"between {row.since[:DIGITS]} and" if apart else "at"
    about = f"{row.day}, “{row.subject}”" if row.subject else row.day
    case = f"{row.metric} of {row.case}" if row.case else row.metric
    return f"Most: {case} {what} {where} {row.commit[:DIGITS]} ({about})"


def _sight(ends: pd.DataFrame) -> Iterator[str]:
    """How small a rise of the last values would be flagged."""
    seeing = ends[np.isfinite(ends["value"]) & ~ends["blind"]]
    ratios = (seeing["visible"] / seeing["value"])[seeing["value"] > 0]
    if len(ratios):
        usual, most = map(ratio_text, np.quantile(ratios, [0.5, 1], method="higher"))
        spread = "" if usual == most else f" in half the values, and one of {most} in all"
        yield f"a rise of {usual} could have been seen{spread}"
    if len(below := seeing[seeing["value"] < 0]):
        rise = number((below["visible"] - below["value"]).max())
        yield f"a rise of {rise} would show in {counted(len(below), 'negative value')}"
    if zeros := int((seeing["value"] == 0).sum()):
        yield f"in {counted(zeros, 'value')} at 0, a rise shows once it exceeds its own noise"
    if blind := int((ends["blind"] & (ends["unit"] == "queries")).sum()):
        yield f"more queries may not show in {counted(blind, 'case')} that often missed the target"
    if failed := int(ends["value"].isna().sum()):
        yield f"{counted(failed, 'value')} failed"
