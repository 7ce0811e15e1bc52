"""The store: a folder with one Parquet file per run.

The table in a file is the run's trace; its row and targets are JSON in the footer. Files appear
by an atomic rename and there is no index or lock, so any number of processes can write one store
and copying one store into another merges them.
"""

import json
import os
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from sfm_bench.errors import InputError
from sfm_bench.private import as_utf8, mapped
from sfm_bench.store.schema import FORMAT, TRACE_COLUMNS, Record

_FORMAT_KEY = b"sfm_bench.format"
_RECORD_KEY = b"sfm_bench.record"
_CHECKSUM_KEY = b"sfm_bench.crc32"


class DamagedFile(Exception):
    """A run's file cannot be read, or does not hold what was written."""


@contextmanager
def atomic_write(path: Path, durable: bool = True) -> Iterator[BinaryIO]:
    """A file that appears at `path` whole, or not at all. A `durable` one outlasts a power cut."""
    if not path.parent.is_dir():
        path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            if durable:
                os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        if error.errno and error.filename in (None, str(partial)):  # a full disk names no file
            error.filename, error.filename2 = str(path), None
        raise
    finally:
        with suppress(OSError):
            partial.unlink()


def run_path(store: Path, name: str, ok: bool = True) -> Path:
    """Failures have their own file name, so a merge never copies one over a finished run."""
    return store / "runs" / f"{name}{'' if ok else '.failed'}.parquet"


@cache
def _row_type(names: tuple[str, ...]) -> pa.DataType:
    kinds = {int: pa.int64(), float: pa.float64()}
    return pa.struct([(name, kinds[type(TRACE_COLUMNS[name])]) for name in names or ["iterations"]])


def save(store: Path, record: Record, name: str = "") -> None:
    """Add a run, by default under its ID. A finished run replaces a failure of the same name."""
    names = tuple(key for key in TRACE_COLUMNS if record.trace and key in record.trace[0])
    table = pa.Table.from_struct_array(pa.array(record.trace, _row_type(names)))
    text = json.dumps({"run": record.run, "hits": record.hits, "shape": _shape(table)}).encode()
    buffer = pa.BufferOutputStream()
    with pq.ParquetWriter(
        buffer,
        table.schema,
        compression="none",
        use_dictionary=False,
        write_statistics=False,
        store_schema=False,
        write_page_checksum=True,
    ) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata(
            {_FORMAT_KEY: str(FORMAT), _RECORD_KEY: text, _CHECKSUM_KEY: str(zlib.crc32(text))}
        )
    name, ok = name or record.run["run_id"], record.run["status"] == "ok"
    with atomic_write(run_path(store, name, ok)) as file:
        file.write(buffer.getvalue())
    if ok:
        run_path(store, name, ok=False).unlink(missing_ok=True)


def _shape(table: pa.Table) -> list[Any]:
    return [table.num_rows, *table.column_names]


def read(path: Path) -> tuple[dict[str, Any], list[dict[str, Any]], pa.Table]:
    """A file's row, targets and trace, each checked against its checksum."""
    try:
        file = pq.ParquetFile(pa.BufferReader(path.read_bytes()), page_checksum_verification=True)
        footer = file.metadata.metadata or {}
        version = int(footer[_FORMAT_KEY])
        if version <= FORMAT:
            if zlib.crc32(footer[_RECORD_KEY]) != int(footer[_CHECKSUM_KEY]):
                raise ValueError("its checksum does not match")
            record = json.loads(footer[_RECORD_KEY])
            if rb"\ud" in footer[_RECORD_KEY]:  # no DataFrame can hold half a character
                record = mapped(record, as_utf8)
            trace = file.reader.read_all(use_threads=False)
            if _shape(trace) != record["shape"]:
                raise ValueError("its trace has lost rows or columns")
            return record["run"], record["hits"], trace
    except KeyError as error:
        raise DamagedFile(f"{path} is not a run of sfm-bench") from error
    except FileNotFoundError:
        raise
    except (OSError, ValueError, pa.ArrowException) as error:
        raise DamagedFile(f"{path} is damaged ({error})") from error
    raise InputError(
        f"{path} is in store format {version}, and this version of sfm-bench reads formats "
        f"up to {FORMAT}: upgrade sfm-bench"
    )


def require_usable(store: Path) -> None:
    """Refuse to add to a store that is not a folder, or whose latest run is of a newer format."""
    if store.exists():
        with suppress(DamagedFile, FileNotFoundError):
            for path in sorted(run_files(store), key=os.path.getmtime)[-1:]:
                read(path)


def require_writable(store: Path) -> None:
    """Find out before the first run, and not after it."""
    probe = store / "runs" / f".{uuid.uuid4().hex}.partial"
    try:
        with atomic_write(probe) as file:
            file.write(b"?")
        probe.unlink()
    except OSError as error:
        raise InputError(
            f"cannot write to the store {store}: {error.strerror}; choose another with out="
        ) from error


def run_files(store: Path) -> list[Path]:
    """Every run file at or below a store, with the stores that are copied or linked into it."""
    if not store.is_dir():
        problem = "is not a folder" if store.exists() else "does not exist"
        raise InputError(f"the store {store} {problem}")
    found, seen = [], set()
    for folder, folders, names in os.walk(store, followlinks=True):
        seen.add(real := Path(folder).resolve())
        found += [Path(folder, n) for n in sorted(names) if n.endswith(".parquet") and n[0] != "."]
        folders[:] = sorted(name for name in folders if (real / name).resolve() not in seen)
    return found
