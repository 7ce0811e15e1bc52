"""Grids of two swept parameters, found among the runs."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import combinations, zip_longest
from typing import NamedTuple

import pandas as pd

from sfm_bench.analysis.variants import (
    HORIZON,
    VARIANT,
    VERSION,
    Settings,
    is_problem_side,
    run_settings,
    shipped,
)


class SweptPair(NamedTuple):
    """Variants that differ only in the `keys`; `cells` gives each one's `row` and `column`.

    If it is `pooled`, each cell is one solver on several problems, and has a row for each.
    """

    keys: tuple[str, str]
    cells: pd.DataFrame
    pooled: bool = False


def find_grids(runs: pd.DataFrame, stored: pd.DataFrame | None = None) -> list[SweptPair]:
    """Every pair of settings that the user crossed for one solver, the rest being equal.

    Pooled grids come first. Then the first grid of each pair of settings comes before the second of
    any. Shipped runs were not swept, and are left out. `stored` is all the runs, if `runs` are only
    a choice among them.
    """
    stored = runs if stored is None else stored
    kinds = stored.groupby("command")["problem"].nunique()
    over_several = set(kinds.index[kinds > 1])
    runs = runs[~shipped(runs)]
    variants = runs[["problem", "solver", "command", *VARIANT]].assign(settings=run_settings(runs))
    variants = variants[variants.duplicated(["problem", "solver"], keep=False)]
    by_keys = defaultdict(list)
    for _, group in variants.groupby(["problem", "solver"]):
        commands, group = group["command"].unique(), group.drop_duplicates(VARIANT)
        for grid in _grids(list(zip(*(group[c] for c in [*VARIANT, "settings"]), strict=True))):
            if all(_was_swept(key, commands, over_several) for key in grid.keys):
                by_keys[grid.keys].append(grid)
    single = [grid for turn in zip_longest(*by_keys.values()) for grid in turn if grid]
    return [*_pooled(single), *single]


def _was_swept(key: str, commands: Collection[str], over_several: Collection[str]) -> bool:
    """Whether a setting that varies was the user's to vary.

    A command that runs several kinds of problem, as a suite does, lists them by their settings.
    Those only say which problem is which, unless the user has typed them.
    """
    if not is_problem_side(key) or not any(command in over_several for command in commands):
        return True
    typed = re.compile(rf"(^|[\s'\"+]){re.escape('budget.iterations' if key == HORIZON else key)}=")
    return any(map(typed.search, commands))


def _pooled(grids: list[SweptPair]) -> Iterator[SweptPair]:
    """A grid for each set of solvers that form the same grid on several problems."""
    alike = defaultdict(list)
    for grid in grids:
        if not any(map(is_problem_side, grid.keys)):
            cells = frozenset(map(tuple, grid.cells[["solver_label", "row", "column"]].to_numpy()))
            alike[grid.keys, cells].append(grid.cells)
    for (keys, _), parts in alike.items():
        if len(parts) > 1:
            yield SweptPair(keys, pd.concat(parts, ignore_index=True), pooled=True)


def _grids(variants: list[tuple[str, str, Settings]]) -> Iterator[SweptPair]:
    """The grids among some variants, each given by its two labels and its settings."""
    keys = sorted({key for *_, settings in variants for key in settings})
    swept = [key for key in keys if len({settings.get(key) for *_, settings in variants}) > 1]
    for first, second in combinations((key for key in swept if key != VERSION), 2):
        # A file's digest and an extension's options follow from its name.
        rest = [key for key in swept if not f"{key}.".startswith((f"{first}.", f"{second}."))]
        slices = defaultdict(list)
        for problem, solver, settings in variants:
            cell = settings.get(first, "unset"), settings.get(second, "unset")
            slices[tuple(map(settings.get, rest))].append((problem, solver, *cell))
        for cells in slices.values():
            rows, columns = {cell[2] for cell in cells}, {cell[3] for cell in cells}
            distinct = len({cell[2:] for cell in cells}) == len(cells)
            if distinct and len(cells) >= len(rows) + len(columns):  # more than a line or a cross
                frame = pd.DataFrame(cells, columns=[*VARIANT, "row", "column"])
                yield SweptPair((first, second), frame)
