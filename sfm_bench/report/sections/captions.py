"""What a section says of its figures: their seeds, and the limit on how many it draws."""

from collections.abc import Iterable
from typing import TypeVar

import pandas as pd

from sfm_bench.report.page.document import Page
from sfm_bench.wording import counted, listed

T = TypeVar("T")
_FEW = 8


def seeds_and_failures(runs: pd.DataFrame) -> str:
    """The end of a caption: how many seeds a figure rests on, and whose runs failed."""
    text = f"over {counted(runs['seed'].nunique(), 'seed')}."
    failures = runs["solver_label"][runs["status"] != "ok"].value_counts(sort=False)
    if len(failures):
        whose = listed(f"{counted(count, 'run')} of {name}" for name, count in failures.items())
        text += f" Infinite from where they failed: {whose}."
    return text


def first_few(page: Page, items: Iterable[T], what: str, limit: int = 24) -> list[T]:
    """At most `limit` items to draw. The page says so if there are more."""
    found = list(items)
    if len(found) > limit:
        page.notices(
            [
                f"Only the first {limit} of {len(found)} {what} are drawn here. "
                "Choose others with --problems and --solvers."
            ]
        )
    return found[:limit]


def panels_each(page: Page, problems: int, second: str, first: str = "panel") -> int:
    """Two panels for each of a few problems, and one for each of many. The page says so."""
    if problems <= _FEW:
        return 2
    page.paragraph(
        f"With more than {_FEW} problems, each has one {first}. For {second}, use the explorer or "
        "choose fewer with --problems."
    )
    return 1
