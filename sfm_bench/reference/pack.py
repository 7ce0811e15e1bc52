"""A pack: one zip file with some runs and all that it takes to make them again.

It holds `pack.json`, the three tables of `reference.archive`, and a working folder `files/`. A pack
comes from a stranger, so it is read as data alone, within limits, and never unpickled.
"""

import hashlib
import io
import json
import stat
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from sfm_bench.analysis.variants import versions
from sfm_bench.errors import InputError, describe
from sfm_bench.reference import archive
from sfm_bench.reference.suites import SUITES
from sfm_bench.runs.settings import Settings
from sfm_bench.store.results import Results

FORMAT = 1
MOST_BYTES, MOST_FILES = 500_000_000, 50_000  # once it is unpacked
INDEX, FOLDER = "pack.json", "files"
_MOST_CELLS = 40_000_000  # of a table
_TABLES = ("runs", "traces", "hits")
_FOR_REPLAY = ("reads", "sources", "solver_code", "user_commit", "command", "machine_info")


@dataclass(frozen=True)
class Pack:
    name: str
    sha: str
    results: Results
    places: dict[str, dict[str, str]]  # by a file's name in a config and its digest, its path
    roots: dict[str, str]  # by the digest of a package's source files, the folder that holds it
    members: dict[str, bytes]
    changed: list[str]  # those that differ from their checksums


def packed(results: Results, files: Mapping[str, bytes], programs: set[str], **index: Any) -> bytes:
    """`files` and `programs` are by their paths in the working folder."""
    tables = archive.to_tables(results, also=_FOR_REPLAY)
    members = {f"{k}.parquet": tables[k].to_parquet(compression=None, index=False) for k in _TABLES}
    members |= {f"{FOLDER}/{name}": files[name] for name in sorted(files)}
    sums = {name: hashlib.sha256(content).hexdigest() for name, content in members.items()}
    text = json.dumps({"format": FORMAT, **index, "sha256": sums}, indent=1)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as file:
        for name, content in ({INDEX: text.encode()} | members).items():
            entry = zipfile.ZipInfo(name)  # with no date, so the same runs give the same file
            mode = 0o755 if name.removeprefix(f"{FOLDER}/") in programs else 0o644
            entry.external_attr = (stat.S_IFREG | mode) << 16
            file.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def read(path: Path) -> Pack:
    if not path.is_file():
        raise InputError(f"there is no file {path}: a pack is one file, from `sfm-bench pack`")
    require_size(str(path), path.stat().st_size, 1)
    return opened(path.read_bytes(), path.name)


def require_size(what: str, size: int, count: int) -> None:
    if size > MOST_BYTES or count > MOST_FILES:
        raise InputError(
            f"{what} is too large: it has {size:,} bytes in {count:,} files, and a pack may have "
            f"{MOST_BYTES:,} in {MOST_FILES:,}"
        )


def opened(content: bytes, name: str) -> Pack:
    try:
        members = _members(content, name)
        index = json.loads(members.pop(INDEX))
        if index["format"] > FORMAT:
            raise InputError(
                f"{name} is in pack format {index['format']}, and this version of sfm-bench reads "
                f"formats up to {FORMAT}: upgrade sfm-bench"
            )
        sums = {key: hashlib.sha256(member).hexdigest() for key, member in members.items()}
        changed = sorted({key for key, _ in sums.items() ^ index["sha256"].items()})
        places, roots = index["places"], index["roots"]
        for place in (*roots.values(), *(p for shas in places.values() for p in shas.values())):
            _require_inside(place, name)
        results = _results(members, name)
    except InputError:
        raise
    except Exception as error:  # zip, JSON and Parquet each have errors of many kinds
        cause = describe(error).partition("\n")[0]
        raise InputError(f"{name} is damaged, or is no pack of sfm-bench ({cause:.200})") from error
    sha = hashlib.sha256(content).hexdigest()
    return Pack(name, sha, results, places, roots, members, changed)


def _require_inside(place: str, name: str) -> None:
    path = PurePosixPath(place)
    if path.is_absolute() or ".." in path.parts or "\\" in place or place.startswith("~"):
        raise InputError(f"{name} is refused: the path {place!r} leaves its folder")


def _members(content: bytes, name: str) -> dict[str, bytes]:
    members = {}
    with zipfile.ZipFile(io.BytesIO(content)) as file:
        entries = file.infolist()
        require_size(name, sum(entry.file_size for entry in entries), len(entries))
        for entry in entries:
            _require_inside(entry.filename, name)
            path, mode = str(PurePosixPath(entry.filename)), entry.external_attr >> 16
            if stat.S_IFMT(mode) not in (0, stat.S_IFREG, stat.S_IFDIR):
                raise InputError(f"{name} is refused: {path!r} is a link, or another special file")
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError(f"{path!r} is not deflated")  # others expand with no limit
            if path in members:
                raise ValueError(f"it holds {path!r} twice")
            if not entry.is_dir():
                with file.open(entry) as member:
                    members[path] = member.read(entry.file_size + 1)  # whatever it truly holds
    if clashes := {str(up) for path in members for up in PurePosixPath(path).parents} & {*members}:
        raise ValueError(f"{min(clashes)!r} is both a file and a folder")
    return members


def _table(content: bytes, name: str) -> pd.DataFrame:
    """Parquet can expand too: by compression, by runs of equal cells and by repeated text."""
    file = pq.ParquetFile(pa.BufferReader(content))
    facts = file.metadata
    groups = [facts.row_group(i) for i in range(facts.num_row_groups)]
    chunks = [group.column(i) for group in groups for i in range(facts.num_columns)]
    if any(chunk.compression != "UNCOMPRESSED" for chunk in chunks):
        raise ValueError("a table is compressed")
    texts = [f.name for f in file.schema_arrow if not pa.types.is_primitive(f.type)]
    if any(file.schema.column(i).max_repetition_level for i in range(facts.num_columns)):
        raise ValueError("a table holds lists")
    rows = sum(group.num_rows for group in groups)
    if max(rows * facts.num_columns, sum(chunk.num_values for chunk in chunks)) > _MOST_CELLS:
        raise InputError(f"{name} is too large: a table has over {_MOST_CELLS:,} cells")
    table = pq.ParquetFile(pa.BufferReader(content), read_dictionary=texts).read()
    parts = (part for text in texts for part in table[text].chunks)
    lengths = (pc.sum(pc.binary_length(p.dictionary).take(p.indices)).as_py() or 0 for p in parts)
    require_size(name, sum(lengths), 1)
    table.validate(full=True)
    return table.to_pandas(ignore_metadata=True).astype(dict.fromkeys(texts, str))


def _results(members: Mapping[str, bytes], name: str) -> Results:
    runs, traces, hits = (_table(members[f"{part}.parquet"], name) for part in _TABLES)
    numbers = pd.concat([traces["run"], hits["run"]])
    if not numbers.between(0, len(runs) - 1).all():
        raise ValueError("a table has rows of no run")
    if runs.empty or not all(rows["run"].is_monotonic_increasing for rows in (traces, hits)):
        raise ValueError("its tables are empty or out of order")
    if hits.duplicated(["run", "target"]).any():
        raise ValueError("a run has a target twice")
    results = archive.from_tables(name, runs, traces, hits)
    for text in filter(None, results.runs["curve"]):
        queries, gaps = np.array(json.loads(text), float)
        float(queries[0] + gaps[0])
    for config in results.runs["config"].unique():
        try:
            Settings.parse(json.loads(config))
        except InputError as error:
            raise ValueError(f"a config is wrong: {error}") from None
    # Each of these raises unless its column has the form that readers rely on.
    for text in {*results.runs["inputs"], *results.runs["reads"]}:
        "".join(json.loads(text).values())
    for text in results.runs["sources"].unique():
        for files in json.loads(text).values():
            for place in files.keys():  # noqa: SIM118 (it must be a dict)
                _require_inside(place, name)
    for text in results.runs["fingerprint"].unique():
        sum(json.loads(text or "[]"))
    return results


def load_packs(paths: Iterable[str | Path]) -> list[Results]:
    """Their runs, to rank others against. Each pack's name follows those of its solvers."""
    given = [paths] if isinstance(paths, str | Path) else paths
    files = {Path(path).expanduser().resolve(): Path(path).expanduser() for path in given}.values()
    if len({path.stem for path in files}) < len(files) or any(p.name in SUITES for p in files):
        raise InputError("a pack's name labels its solvers, so give each a name of its own")
    return list(map(_entered, files))


def _entered(path: Path) -> Results:
    pack = read(path)
    if pack.changed:
        raise InputError(f"{path} is damaged: {pack.changed[0]!r} differs from its checksum")
    runs = pack.results.runs
    codes = [f", code={code}" if code else "" for code in versions(runs.assign(reference=False))]
    solvers = [
        f"{name} [{path.stem}{code}]" for name, code in zip(runs["solver"], codes, strict=True)
    ]
    runs = runs.assign(solver=solvers, take_turns=False)
    return archive.restricted(pack.results, runs.assign(pack=pack.name))
