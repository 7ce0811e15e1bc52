"""Reading the two classes from a table's label and truth columns."""

from collections import Counter
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sfm_bench.arrays import Mask
from sfm_bench.errors import InputError, suggest
from sfm_bench.readers.files import fault, shown, warn
from sfm_bench.readers.tables.numerals import any_number
from sfm_bench.readers.tables.sheet import MISSING, Column, Sheet, folded

_Class: TypeAlias = float | str

_MISSING_OR_CLASS = {"-", "–", "—", ".", "none"}
_INSIDE = {"in", "inside", "+"}


def rows_of_classes(
    label: Column, truth: Column | None, chosen: Sequence[str], unlabelled: str | None
) -> list[int]:
    """The rows that are not known to be of a third class."""
    wanted = set(map(_value, chosen))
    kept = wanted | MISSING | _MISSING_OR_CLASS | {_value(unlabelled or "")}
    columns = [column.cells for column in (label, truth) if column]
    rows = enumerate(zip(*columns, strict=True))
    return [row for row, cells in rows if kept.issuperset(map(_value, cells))]


def check_classes(
    sheet: Sheet, label: Column, chosen: Sequence[str] | None, mark: str | None
) -> None:
    """Refuse classes that the column does not have, and warn of a mark that it does not have."""
    where, names = f"column {shown(label.name)}", {_value(c): c for c in set(label.cells) if c}
    if mark and _value(mark) not in names:
        warn(sheet.path, None, f"problem.unlabelled has no effect, since {where} has no {mark}")
    if chosen is None:
        return
    values = {_value(name) for name in chosen} - {_value(mark or "")}
    if isinstance(chosen, str) or not len(values) == len(chosen) == 2:
        raise InputError(f"problem.classes must be two different classes, not {chosen}")
    if unknown := [name for name in chosen if _value(name) not in names]:
        hint = suggest(unknown[0], sorted(names.values())[:50])
        raise fault(sheet.path, None, f"{where} has no class {shown(unknown[0])}: {hint}")


def read_classes(
    sheet: Sheet,
    label: Column,
    truth: Column | None,
    chosen: Sequence[str] | None,
    unlabelled: str | None,
) -> tuple[NDArray[np.int8], Mask | None, tuple[str, str]]:
    """The labels as 0, 1 or -1 for none, the truth as a mask, and the two classes' names."""
    mark = _value(unlabelled or "")
    values = ["" if value == mark else value for value in map(_value, label.cells)]
    classes = list(map(_value, chosen)) if chosen else _two_classes(sheet, label, values)
    if absent := [value for value in classes if value not in values]:
        raise fault(sheet.path, None, f"no row with the label {absent[0]} is left")
    labels = np.array([classes.index(v) if v in classes else -1 for v in values], dtype=np.int8)
    first, second = (_name(value, label, values) for value in classes)
    if truth is None:
        return labels, None, (first, second)
    truths = [_value(cell) for cell in truth.cells]
    for row, value in enumerate(truths):
        if value not in classes:
            found = f"holds {shown(truth.cells[row])}" if truth.cells[row] else "is empty"
            fix = f"give every row {shown(first)} or {shown(second)}, or remove the column"
            raise sheet.fault(row, f"column {shown(truth.name)} {found}: {fix}")
    return labels, np.array([value == classes[1] for value in truths]), (first, second)


def _value(cell: str) -> _Class:
    """What identifies a class: 1, 1.0 and 1,0 are one class, as are Cat and cat."""
    value = any_number(cell)
    return folded(cell) if value is None else value


def _name(value: _Class, label: Column, values: list[_Class]) -> str:
    if isinstance(value, float):
        return repr(value + 0.0).removesuffix(".0")
    return min(cell for cell, other in zip(label.cells, values, strict=True) if other == value)


def _two_classes(sheet: Sheet, label: Column, values: list[_Class]) -> list[_Class]:
    """Class 0 and class 1. Every other value in the column stands for no label."""
    counts = Counter(values)
    classes = [v for v, _ in counts.most_common() if v not in MISSING | _MISSING_OR_CLASS]
    if len(classes) == 1 and "" in counts:  # empty cells mark no label, so "-" or "none" does not
        classes += [value for value in counts if value in _MISSING_OR_CLASS]
    where = f"column {shown(label.name)}"
    names = {value: _name(value, label, values) for value in classes[:5]}
    if len(classes) > 2:
        found = ", ".join(f"{shown(n)} ({counts[c]:,})" for c, n in names.items())
        cause = f"{where} has {len(classes):,} classes, {found}{', ...' * (len(classes) > 5)}"
        pair, mark = ",".join([*names.values()][1:3]), names[classes[0]]
        fix = f"choose two, as in problem.classes=[{pair}], or if one means no label, as in"
        raise sheet.fault(values.index(classes[2]), f"{cause}: {fix} problem.unlabelled={mark}")
    if len(classes) < 2:
        found = f"only the class {shown(names[classes[0]])}" if classes else ""
        cause = f"{where} has {found or 'no labels'}: label at least one row of each of two classes"
        raise fault(sheet.path, None, cause)
    if "" in counts and len(counts) > 3:
        row = next(i for i, value in enumerate(values) if value not in ("", *classes))
        cause = f"{shown(label.cells[row])} in {where} was read as no label, like an empty cell"
        warn(sheet.path, sheet.lines[row], cause)
    return sorted(classes, key=lambda value: (value in _INSIDE, isinstance(value, str), value))
