"""Matrix Market files, which SciPy reads once they are checked.

Unchecked, it takes `2,5` for 2, ignores extra fields, cuts the fractions off an `integer` file,
pads a short symmetric array with zeros, refuses `+2`, and crashes if the file ends in a space.
"""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from sfm_bench.memory import require_memory
from sfm_bench.readers.files import MAX_BYTES, damaged, decode, fault, read_bytes, shown
from sfm_bench.readers.formats import MARKET
from sfm_bench.readers.networks.network import MAX_ARCS, MAX_NODES

_BANNER = re.compile(
    r"\s*%%?MatrixMarket\s+matrix\s+(coordinate|array)\s+"
    r"(real|double|(?:unsigned-)?integer|pattern)\s+(general|symmetric)\s*",
    re.IGNORECASE,
)
_NUMBER = r"(-?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?|(?i:inf(inity)?))"
_BYTES_PER_ENTRY = 100


def read_market(path: str | Path, encoding: str | None) -> tuple[Any, bool]:
    """A sparse matrix, and whether the file calls it symmetric and so lists only half."""
    from scipy.io import mminfo, mmread

    text = decode(path, read_bytes(path, MAX_BYTES, [MARKET])[1], encoding)
    first = text.lstrip().partition("\n")[0]
    if not (banner := _BANNER.fullmatch(first)):
        cause = "only a real, integer or pattern matrix, general or symmetric, can be read"
        raise fault(path, 1, f"{cause}, not {shown(first)}")
    layout, field, symmetry = (word.lower() for word in banner.groups())
    listed, symmetric, valued = layout == "coordinate", symmetry == "symmetric", field != "pattern"
    text = re.sub(r"[^\S \n]", " ", re.sub(r"%.*|(?<!\S)\+(?=[0-9.])", "", text))
    if not re.match(rf"\s*\d+( +\d+){{{1 + listed}}} *(\n|$)", text):
        sizes = "ROWS COLUMNS" + " ENTRIES" * listed
        cause = f"the size line '{sizes}' is missing: put it above the entries, with no % before it"
        raise fault(path, None, cause)
    entries = _entries(path, text, ["[0-9]+"] * 2 * listed + [_NUMBER] * valued)
    head = f"%%MatrixMarket matrix {layout} {'real' if valued else field} {symmetry}"
    data = f"{head}{text}\n".encode()
    with damaged(path, "the matrix"):
        height, width, count, *_ = mminfo(io.BytesIO(data))
        if not 0 < min(height, width) <= max(height, width) <= MAX_NODES or count > MAX_ARCS:
            limits = f"1 to {MAX_NODES:,} rows, and {MAX_ARCS:,} entries"
            raise fault(path, None, f"the matrix is outside the limit of {limits}")
        sized = f"the size line, or the entry in its place, declares {height:,} by {width:,}"
        if symmetric and height != width:
            raise fault(path, None, f"{sized}, and a symmetric matrix is square")
        count = (count + width) // 2 if symmetric and not listed else count
        if entries != count:
            raise fault(path, None, f"{sized} with {count:,} entries, and {entries:,} follow")
        require_memory(str(path), _BYTES_PER_ENTRY * count)
        matrix = coo_array(mmread(io.BytesIO(data)))
    if not np.isfinite(matrix.data).all() and "inf" not in text.lower():
        raise fault(path, None, "an entry is too large for a 64-bit float")
    if symmetric and listed:  # the mirror images follow the file's own entries
        places = matrix.row.astype(np.int64) * width + matrix.col
        if np.isin(places[:count], places[count:]).any():
            cause = "a symmetric file lists one triangle, and this one lists both"
            raise fault(path, 1, f"{cause}: change 'symmetric' to 'general'")
    return matrix, symmetric


def _entries(path: str | Path, text: str, fields: list[str]) -> int:
    """How many lines follow that of the sizes. Each must have exactly these fields."""
    entry, count = re.compile(f" *{' +'.join(fields)} *"), -1
    for line in re.finditer(r"\S.*", text):
        count += 1
        if count and not entry.fullmatch(line[0]):
            cause = f"each entry must be {len(fields)} numbers, not {shown(line[0])}"
            fix = "write rows and columns in digits, and values with a decimal point if any"
            raise fault(path, text.count("\n", 0, line.start()) + 1, f"{cause}: {fix}")
    return count
