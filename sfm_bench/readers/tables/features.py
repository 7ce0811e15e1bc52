"""Choosing a table's feature columns, so that no id, index or note becomes a coordinate."""

import re
from collections.abc import Sequence

from sfm_bench.errors import InputError
from sfm_bench.readers.files import fault, shown, warn
from sfm_bench.readers.tables.numerals import any_number
from sfm_bench.readers.tables.sheet import Column, Sheet, folded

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
_ALSO_QUANTITIES = {"no", "nr", "index"}  # nitric oxide, a refractive index
_GRID = {"row", "col", "column"}
_COORDINATE = re.compile(r"[xyz]\d*", re.IGNORECASE)
_WHOLE = re.compile(r"(\d{1,30})(?:[.,]0{1,2})?")
_QUANTITY = re.compile(r"\W{0,3}\d[\d.,' ]*(?:[eE][-+]?\d+)?\D{0,8}")  # also $5, 5% and 5 mm
_DATE = re.compile(r"\d\d?\.\d\d?\.\d{2,4}")
_FIX = "list the feature columns in problem.features"


def named_features(sheet: Sheet, names: Sequence[str], taken: Sequence[Column]) -> list[Column]:
    """The columns that the user listed, in that order."""
    if isinstance(names, str) or not isinstance(names, Sequence) or not names:
        raise InputError(f"problem.features must be a list of names such as [x,y], not {names!r}")
    columns: list[Column] = []
    for name in names:
        column = sheet.require(str(name), "problem.features")
        if column in taken:
            raise InputError(f"problem.features cannot list {name!r}: it holds the classes")
        if column in columns:
            raise InputError(f"problem.features lists {name!r} twice")
        columns.append(column)
    return columns


def default_features(sheet: Sheet, taken: Sequence[Column]) -> list[Column]:
    """The columns of numbers that neither hold the classes nor identify the rows."""
    columns = []
    for column in sheet.columns:
        if column in taken:
            continue
        if _is_on_a_grid(sheet, column):
            columns.append(column)
        elif _is_plainly_no_feature(column):
            continue
        elif reason := _reason_to_leave_out(sheet, column):
            name = shown(column.name) if column.name else column.position + 1
            cause = f"column {name} {reason} and is not used as a feature; to choose, {_FIX}"
            warn(sheet.path, sheet.header_line, cause)
        else:
            columns.append(sheet.require(column.name, "problem.features"))  # refuses a name twice
    if not columns:
        raise fault(sheet.path, sheet.header_line, f"no feature column is left: add one, or {_FIX}")
    for column in columns:
        if not _is_on_a_grid(sheet, column):
            _question_possible_id(sheet, column, columns)
    return columns


def row_ids(sheet: Sheet, taken: Sequence[Column]) -> tuple[str, ...]:
    """The unused column that is named like an id or, failing that, has other text in each row."""
    spare = [column for column in sheet.columns if column not in taken and any(column.cells)]
    named = [c for c in spare if has_id_name(c) or _LIKELY_ID_NAME.fullmatch(_words(c))]
    distinct = [
        column
        for column in spare
        if len(set(column.cells)) == len(column.cells) and any_number(column.cells[0]) is None
    ]
    return next((tuple(column.cells) for column in (*named, *distinct)), ())


def warn_of_class_columns(sheet: Sheet, columns: Sequence[Column], labels: Sequence[int]) -> None:
    """Warn of a feature that looks like the truth under another name."""
    for column in columns:
        if len(columns) > 1 and len(set(column.cells)) == 2:
            pairs = {pair for pair in zip(column.cells, labels, strict=True) if pair[1] >= 0}
            if len(pairs) == len(dict(pairs)) == 2:
                warn(
                    sheet.path,
                    sheet.header_line,
                    f"column {shown(column.name)} is used as a feature, but its two values follow "
                    f"the labels: if it is the truth, set problem.truth; otherwise {_FIX}",
                )


def warn_of_categories(sheet: Sheet, columns: Sequence[Column]) -> None:
    """Warn of features whose numbers, as the file itself declares, only name categories."""
    for column in columns:
        cause = f"column {shown(column.name)} is declared to hold categories"
        warn(sheet.path, None, f"{cause}, but its numbers are used as a feature; to choose, {_FIX}")


def _words(column: Column) -> str:
    return folded(re.sub(r"(?<=[a-z])(?=I[Dd]$)|[-_.:]", " ", column.name))


def has_id_name(column: Column) -> bool:
    """Whether the column is named like an id or an index."""
    return bool(_ID_NAME.fullmatch(_words(column))) or (column.position == 0 and not column.name)


def _is_on_a_grid(sheet: Sheet, column: Column) -> bool:
    """`row` and `col` together are coordinates, and so is a `row` whose numbers repeat."""
    if _words(column) not in _GRID or any_number(column.cells[0]) is None:
        return False
    names = _GRID & set(map(_words, sheet.columns))
    return "row" in names and (len(names) > 1 or _repeats(column))


def _repeats(column: Column) -> bool:
    return len(set(column.cells)) <= 0.9 * len(column.cells)


def _is_plainly_no_feature(column: Column) -> bool:
    if _words(column) in _ALSO_QUANTITIES and _repeats(column):
        return False
    if _words(column) == "row" and column.position:
        return False
    if folded(column.name) in _NOT_DATA or not (column.name or any(column.cells)):
        return True
    values = (any_number(cell) for cell in column.cells)
    return has_id_name(column) and all(value is None or value.is_integer() for value in values)


def _reason_to_leave_out(sheet: Sheet, column: Column) -> str | None:
    if not column.name:
        return "has no name"
    if has_id_name(column) or _LIKELY_ID_NAME.fullmatch(_words(column)):
        return "is named like an id"
    if not any(column.cells):
        return "is empty"
    if all(_DATE.fullmatch(cell) for cell in column.cells if cell):
        return "holds dates"
    if not any(_QUANTITY.fullmatch(cell) or any_number(cell) is not None for cell in column.cells):
        return "holds no numbers"
    serials = _serials(sheet, column)
    if serials and max(serials) - min(serials) + 1 == len(set(serials)):
        return "numbers the rows"
    return None


def _question_possible_id(sheet: Sheet, column: Column, columns: Sequence[Column]) -> None:
    """Refuse distinct whole numbers that rise, or lead a table of fractions; warn of others."""
    serials = _serials(sheet, column)
    if not serials:
        return
    cause = f"column {shown(column.name)} holds distinct whole numbers and may be an id"
    values = (any_number(cell) for other in columns for cell in other.cells)
    if serials == sorted(serials) or (
        column is columns[0] and any(value and not value.is_integer() for value in values)
    ):
        others = ",".join(other.name for other in columns if other is not column)
        example = f", as in problem.features=[{others}]" if 0 < len(others) < 300 else ""
        raise fault(sheet.path, sheet.header_line, f"{cause}: {_FIX}, with it or without{example}")
    warn(sheet.path, sheet.header_line, f"{cause}, but is used as a feature; to choose, {_FIX}")


def _serials(sheet: Sheet, column: Column) -> list[int]:
    """The column's values if they are whole, over nine in ten distinct, and no coordinate."""
    row_names_from_r = column.name == "X" and all(other.name != "Y" for other in sheet.columns)
    if _COORDINATE.fullmatch(column.name) and not row_names_from_r:
        return []
    serials = []
    for cell in column.cells:
        match = _WHOLE.fullmatch(cell)
        if match is None:
            return []
        serials.append(int(match[1]))
    return serials if len(set(serials)) > 0.9 * len(serials) else []
