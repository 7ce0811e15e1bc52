"""Arrays in .npy, .npz and .mat files. Sizes are checked first, and nothing is unpickled."""

import io
import math
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from scipy import sparse

from sfm_bench.memory import require_memory
from sfm_bench.readers.files import MAX_BYTES, check_unpacked, damaged, fault, open_zip, read_bytes
from sfm_bench.readers.formats import MAT, NPY, NPZ

CONTAINERS = (NPY, NPZ, MAT)

_COMPRESSED = 15  # the type of a packed variable in a .mat file
_PART_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16)  # numbers and names
_NUMERIC = range(5, 16)  # the classes from sparse to uint64; the others are text, cells and objects


def read_arrays(path: str | Path) -> dict[str, Any]:
    """A file's dense and sparse arrays of numbers, by name. A lone array's name is empty."""
    kind, data = read_bytes(path, MAX_BYTES, CONTAINERS)
    if kind is None:
        raise fault(path, None, "this is no .npy, .npz or MATLAB .mat file (of version 5 to 7)")
    with damaged(path, "the file"):
        arrays = {NPY: _npy, NPZ: _npz, MAT: _mat}[kind](path, data)
        for array in arrays.values():
            if hasattr(array, "check_format"):  # SciPy trusts a sparse matrix's indices
                array.check_format(full_check=True)
    if not arrays:
        cause = "the file holds no array of numbers, only text, tables, cells, structs or pickles"
        raise fault(path, None, f"{cause}, which are never loaded: save the matrix by itself")
    return arrays


def _npy(path: str | Path, data: bytes) -> dict[str, Any]:
    stream = io.BytesIO(data)
    first = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(stream)
    if dtype.kind not in "biufc":
        return {}
    check_unpacked(path, math.prod(shape) * dtype.itemsize, MAX_BYTES)
    return {"": np.load(io.BytesIO(data), allow_pickle=False)}


def _npz(path: str | Path, data: bytes) -> dict[str, Any]:
    with open_zip(path, data, MAX_BYTES) as archive:
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        arrays = {name[:-4]: a for name in names for a in _npy(path, archive.read(name)).values()}
        if "format.npy" in names and {"shape", "data"} <= arrays.keys():
            check_unpacked(path, archive.getinfo("format.npy").file_size, 2**20)
            return {"": sparse.load_npz(io.BytesIO(data))}
    return arrays


def _mat(path: str | Path, data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    data = _numeric_variables(path, data)
    listed = whosmat(io.BytesIO(data)) if len(data) > 128 else []
    dense = sum(math.prod(shape) for _, shape, kind in listed if kind != "sparse")
    require_memory(str(path), 16 * dense)
    names = [name for name, _, _ in listed if not name.startswith("__")]
    found = loadmat(io.BytesIO(data), variable_names=names) if names else {}
    return {name: found[name] for name in names}


def _numeric_variables(path: str | Path, data: bytes) -> bytes:
    """The .mat file without its other variables, since SciPy cannot list a string or a table.

    A packed variable is unpacked a piece at a time to count its bytes: no header can be trusted.
    """
    tag, at, size = "<II" if data[126:128] == b"IM" else ">II", 128, 0
    kept = [memoryview(data)[:at]]
    while at + 8 <= len(data):
        kind, length = struct.unpack_from(tag, data, at)
        whole, at = memoryview(data)[at : at + 8 + length], at + 8 + length
        if at > len(data):
            raise ValueError("a variable runs past its end")
        head = zlib.decompressobj().decompress(whole[8:4096], 24) if kind == _COMPRESSED else whole
        flags, _ = struct.unpack_from(tag, head, 16)
        if flags & 0xFF not in _NUMERIC:
            continue
        kept.append(whole)
        if kind != _COMPRESSED:
            _check_parts(whole[8:], tag, flags)
            continue
        unpacker, step = zlib.decompressobj(), 2**14  # which unpacks to 16 MiB at most
        for start in range(8, len(whole), step):
            size += len(unpacker.decompress(whole[start : start + step]))
            check_unpacked(path, size, MAX_BYTES)
    return b"".join(kept)


def _check_parts(variable: memoryview, tag: str, flags: int) -> None:
    """An unpacked variable has no checksum, and SciPy crashes on a part of an unknown type."""
    is_sparse, is_complex, at = flags & 0xFF == 5, bool(flags & 0x800), 0
    for _ in range(4 + 2 * is_sparse + is_complex):
        kind, length = struct.unpack_from(tag, variable, at)
        if kind & 0xFFFF not in _PART_TYPES:
            raise ValueError("a variable has a part of an unknown type")
        at += 8 if kind >> 16 else 8 + length + -length % 8  # a short part lies in its tag
