"""Choosing a table's feature columns, so that no id, index or note becomes a coordinate."""

import re
from collections.abc import Collection, Sequence

from sfm_bench.errors import InputError
from sfm_bench.readers.files import fault, shown, warn
from sfm_bench.readers.tables.numerals import any_number
from sfm_bench.readers.tables.sheet import Column, Sheet, words_of

_ID_NAME = re.compile(
    r"(.* )?(id|uuid|idx)|id .*|#|n°|unnamed( \d+)*|level 0|no|nr|"
    r"(row|sample|point|record|obs|serial) ?(id|no|nr|num|number|index|names?)|"
    r"index( \d+| level \d+)?|row"
)
_LIKELY_ID_NAME = re.compile(
    r"(case|item|key|obs|observation|participant|patient|point|record|sample|serial|subject|user)"
    r" ?(id|no|nr|num|number)?|num|number"
)
_NOT_DATA = {"label", "truth", "name", "note", "notes", "comment", "comments"}
_ALSO_QUANTITIES = {"no", "nr", "index", "row"}  # nitric oxide, a refractive index
_COORDINATE = re.compile(r"[xyz]\d*", re.IGNORECASE)
_WHOLE = re.compile(r"\d{1,30}(?:[.,]0{1,2})?")
_QUANTITY = re.compile(r"\W{0,3}\d[\d.,' ]*(?:[eE][-+]?\d+)?\D{0,8}")  # also $5, 5% and 5 mm
_DATE = re.compile(r"\d\d?\.\d\d?\.\d{2,4}")


def feature_columns(sheet: Sheet, names: Sequence[str] | None, taken: list[Column]) -> list[Column]:
    """The listed columns, or else those of numbers that hold no classes and have no id's name."""
    if names is None:
        found = [c for c in sheet.columns if c not in taken and _may_be_a_feature(sheet, c)]
        if not found:
            cause = "no feature column is left: add one, or list them in problem.features"
            raise fault(sheet.path, sheet.header_line, cause)
        return [(c.name and sheet.find(c.name)) or c for c in found]  # which refuses a name twice
    if isinstance(names, str) or not isinstance(names, Sequence) or not names:
        raise InputError(f"problem.features must be a list of names such as [x,y], not {names!r}")
    columns = [sheet.require(str(name), "problem.features") for name in names]
    if len({column.position for column in columns if column not in taken}) < len(names):
        raise InputError("problem.features lists a column twice, or one that holds the classes")
    return columns


def check_features(
    sheet: Sheet, columns: Sequence[Column], coded: Collection[int], labels: list[int]
) -> None:
    """Ask for the list if a column may be no feature. `coded` are declared to hold categories."""
    labels = labels if columns[1:] else []
    doubts = {c.position: why for c in columns if (why := _doubt(sheet, c, labels, coded))}
    if not doubts:
        return
    causes = [f"{shown(sheet.called(sheet.columns[i]))} {why}" for i, why in doubts.items()][:9]
    choices = filter(None, ([c for c in columns if c.position not in doubts], columns))
    keys = "".join(f"\n  'problem.features=[{','.join(map(sheet.key, c))}]'" for c in choices)
    fix = f"List the features, without {'those' if causes[1:] else 'it'} or with:{keys}"
    raise fault(sheet.path, sheet.header_line, f"{'; '.join(causes)}. {fix}")


def row_ids(sheet: Sheet, taken: Sequence[Column]) -> tuple[str, ...]:
    """The unused column that is named like an id or, failing that, has other text in each row."""
    spare = [column for column in sheet.columns if column not in taken and any(column.cells)]
    named = [c for c in spare if has_id_name(c) or _LIKELY_ID_NAME.fullmatch(words_of(c.name))]
    words = [c for c in spare if any_number(c.cells[0]) is None]
    distinct = [column for column in words if len(set(column.cells)) == len(column.cells)]
    return next((tuple(column.cells) for column in (*named, *distinct)), ())


def has_id_name(column: Column) -> bool:
    """Whether the column is named like an id or an index."""
    return bool(_ID_NAME.fullmatch(words_of(column.name))) or not (column.position or column.name)


def _repeats(column: Column) -> bool:
    return len(set(column.cells)) <= 0.9 * len(column.cells)


def _is_a_coordinate(sheet: Sheet, column: Column) -> bool:
    """x, y and z are, but for R's row numbers, a lone X. So is `row`, with `col` or repeats."""
    if words_of(column.name) in ("row", "col", "column"):
        grid = {"row", "col", "column"} & {words_of(other.name) for other in sheet.columns}
        return "row" in grid and (len(grid) > 1 or _repeats(column))
    from_r = column.name == "X" and all(other.name != "Y" for other in sheet.columns)
    return bool(_COORDINATE.fullmatch(column.name)) and not from_r


def _may_be_a_feature(sheet: Sheet, column: Column) -> bool:
    """Notes and ids are none, by their names. Text is left out with a warning."""
    name, cells = words_of(column.name), list(filter(None, column.cells))
    if name in _NOT_DATA or not (name or cells):
        return False
    numeric = any(any_number(cell) is not None for cell in cells)
    unsure = _is_a_coordinate(sheet, column) or (name in _ALSO_QUANTITIES and _repeats(column))
    if has_id_name(column) and not (numeric and unsure):
        return any(not (any_number(cell) or 0.0).is_integer() for cell in cells)
    if numeric or any(_QUANTITY.fullmatch(cell) and not _DATE.fullmatch(cell) for cell in cells):
        return True
    cause = f"{shown(sheet.called(column))} holds no numbers, and is not used as a feature"
    warn(sheet.path, sheet.header_line, cause)
    return False


def _doubt(sheet: Sheet, column: Column, labels: list[int], coded: Collection[int]) -> str | None:
    """Why a column of numbers may be no feature."""
    if column.position in coded:
        return "is declared to hold categories"
    if _is_a_coordinate(sheet, column):
        return None
    if not column.name or has_id_name(column) or _LIKELY_ID_NAME.fullmatch(words_of(column.name)):
        return "is named like an id" if column.name else "has no name"
    if all(map(_WHOLE.fullmatch, column.cells)) and not _repeats(column):
        return "holds distinct whole numbers, as an id does"
    if labels and len(set(column.cells)) == 2:
        pairs = {p for p in zip(column.cells, labels, strict=True) if p[1] >= 0}
        if len(pairs) == len(dict(pairs)) == 2:
            return "follows the labels, as the column in problem.truth would"
    return None
