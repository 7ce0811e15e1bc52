"""Matching two inputs by the names that they give their elements, and never by position alone."""

import re
import unicodedata
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

from sfm_bench.arrays import as_array
from sfm_bench.errors import InputError
from sfm_bench.wording import listed

Names = Sequence[Hashable]


def places(wanted: Names, given: Names, ours: str, theirs: str, file: object = None) -> list[int]:
    """Where each of `wanted` stands in `given`. `ours` and `theirs` say what the two lists name.

    Names are compared as text, since a CSV file's header makes "7" of the number 7. A mere
    numbering gives way to the other list's names; any other mismatch is an InputError.
    """
    if list(wanted) == list(given):
        return list(range(len(wanted)))
    first, second = (
        [unicodedata.normalize("NFC", str(name)) for name in names] for names in (wanted, given)
    )
    for one, other in _spellings(first, second):
        if one == other:
            return list(range(len(one)))
        place = {name: i for i, name in enumerate(other)}
        if len(one) == len(other) == len(place) and set(one) == place.keys():
            return [place[name] for name in one]
    if len(first) == len(second) and (_gives_way(first, second) or _gives_way(second, first)):
        return list(range(len(first)))
    faults = [
        f"only {whose} have {listed(map(repr, alone))}"
        for whose, own, other in ((ours, first, second), (theirs, second, first))
        if (alone := sorted(set(own) - set(other)))
    ]
    cause = ", and ".join(faults) or "a name is repeated"
    where = "" if file is None else f"{file}: "
    raise InputError(f"{where}{theirs} cannot be matched by name to {ours}: {cause}")


def labelled(values: Any) -> Any:
    """One of xarray's as pandas', so that its coordinates are names. Others are kept."""
    has_names = hasattr(values, "to_pandas") and getattr(values, "indexes", None)
    return values.to_pandas() if has_names and getattr(values, "ndim", 0) in (1, 2) else values


def row_names(values: Any) -> list[Hashable] | None:
    """The index of a pandas object, or None for anything else."""
    values = labelled(values)
    return list(values.index) if hasattr(values, "iloc") else None


def aligned(what: str, values: Any, names: Names | None) -> tuple[Any, list[Hashable] | None]:
    """A vector in the order of the elements' `names`, if they have any and it is a Series or dict.

    It also returns the names to keep: the vector's own, where the elements have none.
    """
    given = row_names(values)
    if isinstance(values, Mapping):
        given = sorted(values) if values.keys() == set(range(len(values))) else list(values)
        values = [values[name] for name in given]
    if given is not None and names is not None:
        order = places(names, given, "the elements", what)
        values = as_array(what, values)[order]
        given = [given[place] for place in order]
    elif given and given != (numbers := list(range(len(given)))) and set(given) == set(numbers):
        raise InputError(
            f"the index of {what} numbers the elements in another order: "
            "use .sort_index() to go by the index, or .to_numpy() to go by position"
        )
    kept = names if given is None else given if names is None else real_names(names, given)
    return values, list(kept) if kept is not None and len(set(kept)) == len(kept) else None


def square(matrix: Any) -> tuple[Any, Names | None]:
    """A DataFrame with its columns in the order of its rows, and their names. Others are kept."""
    rows = row_names(matrix := labelled(matrix))
    if rows is None or matrix.shape != (len(rows), len(rows)):
        return matrix, None
    matrix = matrix.iloc[:, places(rows, list(matrix.columns), "the rows", "the columns")]
    return matrix, real_names(rows, list(matrix.columns))


def real_names(first: Names, second: Names) -> Names:
    """Of two lists that have been aligned, the first, unless it only numbers the second's names."""
    return second if is_numbering(first) and not is_numbering(second) else first


def is_numbering(names: Names) -> bool:
    """Whether these are the names that pandas, R or MATLAB give by default: 0, 1, ... or V1, V2."""
    start = 0 if len(names) and str(names[0]) == "0" else 1
    return any(
        all(str(name) == f"{prefix}{i}" for i, name in enumerate(names, start))
        for prefix in ("", "V", "X", "Var")
    )


def _gives_way(numbering: list[str], names: list[str]) -> bool:
    """Whether the first list only numbers the elements, and `names` imply no other order."""
    if not is_numbering(numbering):
        return False
    rising = all(map(str.isdecimal, names)) and names == sorted(set(names), key=int)
    if is_numbering(names) or (rising and numbering[0] == "0"):  # the index of a filtered frame
        return True
    return set(names).isdisjoint([*numbering, *map(str, range(len(names) + 1))])


def _spellings(first: list[str], second: list[str]) -> Iterator[tuple[list[str], list[str]]]:
    """The two lists as they are, then without case, then with one of them as R rewrites it."""
    yield first, second
    yield list(map(str.casefold, first)), list(map(str.casefold, second))
    yield list(map(_as_in_r, first)), second
    yield first, list(map(_as_in_r, second))


def _as_in_r(name: str) -> str:
    """R renames the columns `a-b` and `7` to `a.b` and `X7`, and leaves the rows' names alone."""
    return re.sub(r"\W", ".", re.sub(r"^(?=[\d_])", "X", name))
