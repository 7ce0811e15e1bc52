"""A comparison as text: for a terminal, and as Markdown for a pull request."""

import io
import math
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sfm_bench.analysis.statistics import ALPHA
from sfm_bench.gate.verdict.compare import BETTER, OPEN, SAME, UNCLEAR, UNDECIDED, WORSE, Comparison
from sfm_bench.report.page.tables import number
from sfm_bench.wording import duration

_HEADINGS = (
    *("problem", "solver", "metric", "seeds", "BASE", "NEW"),
    *("effect [95%]", "margin", "p", "verdict"),
)
_NUMERIC = ("seeds", "BASE", "NEW", "margin", "p")
_FIRST = (WORSE, UNDECIDED, OPEN, BETTER)
_LEGEND = (
    "Lower is better. × is a ratio of geometric means, + or − a difference of means. "
    "p is adjusted for the number of comparisons; the intervals are not. "
    "A time's margin is a factor on BASE, plus an allowance for the clock's noise."
)


def headline(comparison: Comparison) -> str:
    """The verdict and, unless that is a regression, how large a one may still be hiding."""
    return " ".join([_verdict(comparison), *_hiding(comparison)])


def _verdict(comparison: Comparison) -> str:
    total, open_ = len(comparison.table), comparison.count(UNDECIDED)
    more = f"{open_} of {total} comparisons have too few seeds to decide: "
    more += f"run at least {comparison.seeds_needed}."
    if comparison.regressed:
        causes = []
        if worse := comparison.count(WORSE):
            causes.append(f"{worse} of {total} comparisons came out worse")
        if comparison.faults:
            causes.append("some runs are missing, failed or not comparable")
        return f"Regression: {', and '.join(causes)}." + (f" {more}" if open_ else "")
    if not total:
        return "Undecided: no run has finished in both BASE and NEW."
    if comparison.limit:
        return f"Undecided: {comparison.limit}."
    if open_:
        return f"Undecided: {more}"
    if unclear := comparison.count(UNCLEAR):
        return f"No regression found, but {unclear} of {total} comparisons cannot rule one out."
    better = comparison.count(BETTER)
    return f"No regression in {total} comparisons" + (f"; {better} better." if better else ".")


def _hiding(comparison: Comparison) -> Iterator[str]:
    """The largest rise that each metric's intervals allow, and what was not looked at."""
    table = comparison.table
    if comparison.regressed or table.empty:
        return
    moved = table[table["verdict"] != SAME].fillna({"effect_high": math.inf})
    worst = moved.sort_values("effect_high").groupby("metric").tail(1).sort_index()
    worst = worst[worst["effect_high"] > worst["ratio"].astype(float)]
    highs = worst["effect_high"].clip(lower=1.01 * worst["ratio"].astype(float))  # never "×1"
    sizes = [
        f"{_signed(high, row.ratio)} in {row.metric}"
        for high, row in zip(highs, worst.itertuples(), strict=True)
    ]
    share = 1 - ALPHA ** (1 / table["seeds"].min())  # that all of them miss with that chance
    found = [f"up to {'; '.join(sizes)}"] if sizes else []
    found.append(f"a change on {share:.0%} of seeds or fewer, which none of these may have met")
    yield f"May still be hiding: {'; and '.join(found)}."
    if comparison.unseen:
        yield f"Not compared, so any change may be hiding in: {'; '.join(comparison.unseen)}."


def to_terminal(comparison: Comparison, width: int = 250) -> str:
    """The table, then the notes and faults, and last the verdict."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for heading in _HEADINGS:
        justify: Any = "right" if heading in _NUMERIC else "left"
        table.add_column(Text(heading), justify=justify, overflow="fold")
    for row in _rows(comparison.table):
        table.add_row(*(Text(_printable(cell)) for cell in row))
    buffer = io.StringIO()
    if table.row_count:
        Console(file=buffer, width=width, color_system=None).print(table, Text(f"\n{_LEGEND}\n"))
    lines = [line.rstrip() for line in buffer.getvalue().splitlines()]
    lines += [f"note: {_printable(note)}" for note in comparison.notes]
    lines += [f"regression: {_printable(fault)}" for fault in comparison.faults]
    return "\n".join([*lines, headline(comparison)])


def to_markdown(comparison: Comparison) -> str:
    """The verdict and what needs attention, with the rest folded away."""
    notable = comparison.table["verdict"].isin(_FIRST)
    blocks = [f"**{_verdict(comparison)}**", " ".join(_hiding(comparison))]
    blocks.append(_bullets(comparison.faults))
    blocks.append(_markdown_table(comparison.table[notable]))
    if rest := _markdown_table(comparison.table[~notable]):
        summary = f"Comparisons with no change found: {(~notable).sum()}"
        blocks.append(f"<details><summary>{summary}</summary>\n\n{rest}\n\n</details>")
    blocks += [_bullets(comparison.notes), _LEGEND if len(notable) else ""]
    return "\n\n".join(filter(None, blocks))


def _rows(table: pd.DataFrame) -> list[list[str]]:
    rows = [
        [
            *(row.problem, row.solver, row.metric + (f" ({row.detail})" if row.detail else "")),
            *(str(row.seeds), number(row.base), number(row.new), _effect(row)),
            *(_margin(row), number(row.p, 2), row.verdict),
        ]
        for row in table.itertuples()
    ]
    return sorted(rows, key=lambda row: _FIRST.index(row[-1]) if row[-1] in _FIRST else len(_FIRST))


def _signed(change: float, ratio: bool) -> str:
    return ("×" if ratio else "+" if change > 0 else "") + number(change)


def _margin(row: Any) -> str:
    allowance = f" + {duration(row.allowance)}" if row.allowance else ""
    return _signed(row.margin, row.ratio) + allowance


def _effect(row: Any) -> str:
    effect = _signed(row.effect, row.ratio)
    if math.isnan(row.effect_low) or math.isnan(row.p):
        return effect
    return f"{effect} [{number(row.effect_low)}, {number(row.effect_high)}]"


def _markdown_table(table: pd.DataFrame) -> str:
    if table.empty:
        return ""
    rule = ["--:" if heading in _NUMERIC else "---" for heading in _HEADINGS]
    rows = [
        [*(_code(name).replace("|", r"\|") for name in row[:2]), *row[2:]] for row in _rows(table)
    ]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (_HEADINGS, rule, *rows))


def _bullets(texts: list[str]) -> str:
    return "\n".join(f"- {_code(text)}" for text in texts)


def _code(text: str) -> str:
    """A code span, the one place where a forge makes no links, mentions or markup of a name."""
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    pad = " " if "`" in text else ""
    return f"{fence}{pad}{_printable(text)}{pad}{fence}"


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)
