"""The history page: each metric that asv tracks, by commit. It needs no server and no network."""

import shlex
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from sfm_bench.report.history.ancestry import Ancestry
from sfm_bench.report.history.answer import (
    COLOURS,
    DIGITS,
    MEASURES,
    OWN,
    add_answer,
    change_text,
    measure_of,
)
from sfm_bench.report.history.changes import (
    BETTER,
    FACTOR,
    FAILS,
    WORSE,
    compare_commits,
    events,
    first_and_last,
    least_visible,
    lineages,
)
from sfm_bench.report.history.plots import add_plots
from sfm_bench.report.history.results import load_history
from sfm_bench.report.page.document import Page
from sfm_bench.report.page.tables import number
from sfm_bench.wording import counted, listed

_OPEN_ROWS = 30
_RULE = (
    f"Lower is better. A change is flagged as asv compare flags it: by a factor of more than "
    f"{FACTOR}, with intervals of noise that do not overlap. A relative time is a multiple of the "
    "time that one fixed commit takes for the same work, measured in turns with it. Plain seconds "
    "follow the machine's load, and so have wide intervals."
)


def write_history(folder: Path, out: Path, *, page_only: bool = False) -> Path:
    """Write `out`/index.html from the results of asv in `folder`, and return its path."""
    history = load_history(folder)
    ancestry = Ancestry(folder, dict(zip(history["commit"], history["date"], strict=True)))
    history = _labelled(history, ancestry)
    steps = compare_commits(history, ancestry)
    lines = list(lineages(steps, ancestry))
    ends = pd.DataFrame(map(first_and_last, lines), columns=steps.columns).astype(steps.dtypes)
    flags = pd.DataFrame([e for line in lines for e in events(line)], columns=[*steps, "outcome"])
    ends["visible"] = list(map(least_visible, ends.itertuples()))
    ends["blind"] = _often_missed(ends)
    days = " to ".join(dict.fromkeys([history["day"].min(), history["day"].max()]))
    machines = "; ".join(history["environment"].unique())
    subtitle = f"{counted(len(ancestry.order), 'commit')}, {days}, on {machines}"
    page = Page(out, "Benchmark history", subtitle, page_only=page_only, wide=True)
    add_answer(page, flags, ends, ancestry)
    on_the_way = [row.Index for line in lines for row in line]
    page.notices(_notices(ancestry, steps[~steps["retired"] & ~steps.index.isin(on_the_way)]))
    page.section("First and last values")
    _add_ends(page, ends)
    page.section("Plots")
    _add_plots(page, steps, flags)
    page.section("Changes", folded=True)
    page.paragraph(_RULE)
    changed = steps[steps["verdict"] != ""].sort_values("position", ascending=False, kind="stable")
    caption = "Each flagged change from a commit's nearest measured ancestor, newest first."
    _add_table(page, "changes", changed, caption, ["commit", "day", "since"], ("before", "after"))
    if len(failed := steps[steps["value"].isna()]):
        table = failed.assign(commit=failed["commit"].str[:DIGITS])[["commit", "metric", "case"]]
        page.table("failures", table, "Every case that failed.")
    page.section("Commits", folded=True)
    commits = steps.drop_duplicates("commit")[::-1]
    table = commits.assign(commit=commits["commit"].str[:DIGITS])
    page.table("commits", table[["commit", "day", "subject", "in_head"]], "Newest first.")
    page.section("Reproduce", folded=True)
    page.paragraph("In a clone of the repository, beside its asv.conf.json:")
    page.code(
        f"printf '%s\\n' {shlex.join(table['commit'])} > commits.txt\n"
        "asv run HASHFILE:commits.txt\nsfm-bench report --asv .asv/results --out history"
    )
    return page.write()


def _labelled(history: pd.DataFrame, ancestry: Ancestry) -> pd.DataFrame:
    """With the words by which the page calls each row's metric, case and commit."""
    parts = history["benchmark"].str.rpartition(".")
    names = parts[2].str.removeprefix("track_").str.replace("_", " ")
    metrics = names + (" in " + parts[0]).where(parts[0] != "", "")
    if history["environment"].nunique() > 1:
        metrics += " on " + history["environment"]
    return history.assign(
        measure=history["unit"].map(measure_of),
        metric=metrics,
        suite=parts[0],
        case=[", ".join(filter(None, words)) for words in history[["line", "panel"]].values],
        day=pd.to_datetime(history["date"], unit="ms").dt.strftime("%Y-%m-%d"),
        subject=history["commit"].map(ancestry.subjects),
        in_head=[ancestry.has(ancestry.last, commit) for commit in history["commit"]],
    )


def _often_missed(ends: pd.DataFrame) -> "pd.Series[bool]":
    """The queries that are in good part the charge for a miss, which cannot rise."""
    misses = ends["value"].where(ends["benchmark"].str.endswith(".track_misses"))
    share = misses.groupby([ends[key] for key in ("environment", "suite", "case")]).transform("max")
    return (share > 0.1) & ends["benchmark"].str.endswith((".track_queries", ".track_misses"))


def _notices(ancestry: Ancestry, aside: pd.DataFrame) -> Iterator[str]:
    if len(rose := aside[aside["verdict"].isin((WORSE, FAILS))]):
        yield (
            f"On other branches, something got worse at {listed(rose['commit'].str[:DIGITS])}, as "
            "Changes shows. The answer above counts a merged branch by what it changed in all."
        )
    if ancestry.unknown == ancestry.order:
        yield (
            "git does not know these commits, so each is compared with the one before it by date, "
            "which may be on another branch. Run the command in a full clone of their repository."
        )
    elif ancestry.unknown:
        names = listed(commit[:DIGITS] for commit in ancestry.unknown)
        yield f"git does not know {names}, as after a rebase. Those are compared with nothing."


def _in_order(rows: pd.DataFrame) -> pd.DataFrame:
    places = {name: place for place, name in enumerate([*MEASURES, OWN])}
    return rows.assign(place=rows["measure"].map(places)).sort_values(["place", "metric", "case"])


def _add_ends(page: Page, ends: pd.DataFrame) -> None:
    seen = list(map(change_text, ends["value"], ends["visible"]))
    ends = ends.assign(could_see=pd.Series(seen, ends.index).mask(ends["value"] == 0, "its noise"))
    ends = _in_order(ends.assign(could_see=ends["could_see"].mask(ends["blind"], "not known")))
    caption = (
        "at the measured commit that is nearest to HEAD, and at the first that it descends from. "
        "The last column is the least rise that would be flagged next. Intervals are in brackets."
    )
    moved, names = ends[ends["verdict"] != ""], ("first", "last")
    if (long := len(ends) > _OPEN_ROWS) and len(moved):
        folded = len(moved) > _OPEN_ROWS
        _add_table(page, "changed", moved, f"The values that changed, {caption}", [], names, folded)
    _add_table(page, "first-and-last", ends, f"All {len(ends)} values, {caption}", [], names, long)


def _add_table(
    page: Page,
    name: str,
    rows: pd.DataFrame,
    caption: str,
    commits: list[str],
    values: tuple[str, str],
    folded: bool = False,
) -> None:
    """The columns `commits`, then the case, and then its two values under these names."""
    if rows.empty:
        page.paragraph("No change was flagged.")
        return
    table = rows[[*commits, "metric", "case", "unit"]].copy()
    for column in table.columns.intersection(["commit", "since"]):
        table[column] = table[column].str[:DIGITS]
    table[values[0]], table[values[1]] = rows["before"], rows["value"]
    for end in ("low", "high"):
        table[f"{values[1]}_{end}"] = rows[end].where(
            rows["low"].map(number) != rows["high"].map(number)
        )
    table["change"] = list(map(change_text, rows["before"], rows["value"]))
    table["verdict"] = rows["verdict"].replace("", "no change")
    if "could_see" in rows:
        table["could_see"] = rows["could_see"]
    colours = {"verdict": [COLOURS.get(verdict, "grey") for verdict in rows["verdict"]]}
    page.table(name, table, caption, folded=folded, colours=colours)


def _add_plots(page: Page, steps: pd.DataFrame, flags: pd.DataFrame) -> None:
    """One benchmark at a time, and at first one that the answer names."""
    shown = [*flags["metric"][flags["outcome"] != BETTER], *flags["metric"], ""]
    with page.group("plots"):
        for metric in _in_order(steps)["metric"].unique():
            with page.option("benchmark", metric, default=metric == shown[0]):
                add_plots(page, metric, steps[steps["metric"] == metric])
