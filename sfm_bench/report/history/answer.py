"""For each of queries, time, gap and regret: whether it got worse, where, and by how much."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from sfm_bench.report.history.changes import BETTER, FAILS, OTHER_INSTANCE, WORSE, Row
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


def measure_of(unit: str) -> str:
    return next((name for name, units in MEASURES.items() if unit in units), OWN)


def change_text(before: float, after: float) -> str:
    """A ratio where there is one, and else a difference."""
    if math.isnan(after - before):
        return "–"
    if before > 0 and after > 0:
        return ratio_text(after / before)
    return ("+" if after > before else "") + number(after - before)


def add_answer(page: Page, steps: pd.DataFrame, ends: pd.DataFrame) -> None:
    """From the labelled tables of `compare_commits` and `first_and_last`."""
    names = [*MEASURES, *([OWN] if (ends["measure"] == OWN).any() else [])]
    lines = {
        name: _line(name, steps[steps["measure"] == name], ends[ends["measure"] == name])
        for name in names
    }
    red, mended = ([n for n, line in lines.items() if line[0] == c] for c in ("red", "orange"))
    if red:
        headline = f"Worse in {listed(red)}."
    elif not steps["verdict"].ne(OTHER_INSTANCE)[steps["since"] != ""].any():
        headline = "Nothing can be compared yet: that takes two commits with the same instances."
    else:
        headline = "Nothing is measurably worse at the last commit."
    page.verdict([headline, *([f"A rise in {listed(mended)} was undone."] if mended else [])])
    page.badges(lines.values())


def _line(name: str, steps: pd.DataFrame, ends: pd.DataFrame) -> tuple[str, str, str, str]:
    """A badge's colour and text, a statement, and a note on what could have been seen."""
    title = name if name == "ε-gap" else name.capitalize()
    if ends.empty:
        return "grey", "not tracked", f"{title}: no benchmark measures it", "nothing could be seen"
    rose = steps[steps["verdict"].isin((WORSE, FAILS))]
    stays, other = rose[~rose["undone"]], steps[steps["verdict"] == OTHER_INSTANCE]
    crept = ends[ends["verdict"].isin((WORSE, FAILS)) & ~_among(ends, stays)]
    kinds = [
        ("red", WORSE, "got worse", stays),
        ("red", WORSE, "ended worse than they began, with no one step to blame", crept),
        ("orange", "undone", "got worse for a while", rose[rose["undone"]]),
        ("yellow", "new instance", "changed instance, so that values cannot be compared", other),
        ("green", BETTER, "got better", steps[steps["verdict"] == BETTER]),
    ]
    found = [kind for kind in kinds if len(kind[-1])]
    total = counted(len(ends), "value")
    said = [
        f"{len(rows.drop_duplicates(SERIES))} of {total} {verb}. {_largest(rows)}"
        for *_, verb, rows in found
    ]
    if found:
        colour, badge, *_ = found[0]
    elif (steps["since"] != "").any():
        colour, badge, said = "grey", "no change", [f"nothing was flagged in {total}"]
    else:
        colour, badge, said = "grey", "one commit", ["there is no earlier value to compare with"]
    return colour, badge, f"{title}: {'. '.join(said)}", "; ".join(_sight(ends))


def _among(rows: pd.DataFrame, others: pd.DataFrame) -> "pd.Series[bool]":
    keys = [pd.MultiIndex.from_frame(frame[SERIES]) for frame in (rows, others)]
    return pd.Series(keys[0].isin(keys[1]), rows.index)


def _largest(rows: pd.DataFrame) -> str:
    """A failure comes first, and then the change that is the largest share of its values."""
    sizes = (rows["value"] - rows["before"]).abs() / (rows["value"].abs() + rows["before"].abs())
    row: Row = list(rows.itertuples())[np.argmax(sizes.where(rows["value"].notna(), 2).fillna(0))]
    moved = f"went from {number(row.before)} to {number(row.value)}"
    what = "fails" if math.isnan(row.value) else f"{moved} ({change_text(row.before, row.value)})"
    since = f"between {row.since[:DIGITS]} and " if row.since else "at "
    about = ", ".join(filter(None, [row.day, row.subject and f"“{row.subject}”", row.aside]))
    case = f"{row.metric} of {row.case}" if row.case else row.metric
    where = "at " if row.next_to else since
    return f"Most: {case} {what} {where}{row.commit[:DIGITS]} ({about})"


def _sight(ends: pd.DataFrame) -> Iterator[str]:
    """How small a rise of the last values would be flagged."""
    seeing = ends[ends["value"].notna() & ~ends["blind"]]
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
        yield f"more queries cannot show in {counted(blind, 'case')} that always missed the target"
    if failed := int(ends["value"].isna().sum()):
        yield f"{counted(failed, 'value')} could not be measured at the last commit"
