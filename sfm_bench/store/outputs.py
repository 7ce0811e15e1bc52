"""The rule for the files that commands write: none replaces a file that sfm-bench did not write.

A hidden list in the folder has the digest of each that it did, so a file that the user has since
edited or replaced is theirs.
"""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from urllib.parse import quote

from sfm_bench.errors import InputError
from sfm_bench.store.files import atomic_write

LIST = ".sfm-bench-files"
_OF_A_PAGE = re.compile(r"figures/[a-z0-9-]+\.(svg|pdf|csv)|tables/[a-z0-9-]+\.(csv|tex)")
# Earlier releases listed a page's figures and tables by name alone, and left out these.
_OPENINGS = {
    "index.html": rb"(?s).{0,300}default-src 'none'; img-src 'self' file: data:",
    "README.md": rb"# The paper, claim by claim\s",
    "claims.csv": rb"claim,setting,paper,",
    "moons.gif": rb"GIF8",
}


def _listed(folder: Path) -> set[str]:
    """Lines of a name and a digest."""
    path = folder / LIST
    return set(path.read_text(errors="replace").splitlines()) if path.is_file() else set()


def _line(name: str, content: bytes) -> str:
    """Git may change line ends, which is no edit."""
    sha = hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()
    return f"{quote(os.fsencode(name))} {sha}"


def _is_ours(folder: Path, name: str, listed: set[str]) -> bool:
    if (path := folder / name).is_symlink() or not (path.is_file() and (folder / LIST).exists()):
        return False
    if name in _OPENINGS and not any(line.startswith(f"{name} ") for line in listed):
        return bool(re.match(_OPENINGS[name], path.read_bytes()))
    return name in listed or _line(name, path.read_bytes()) in listed


def require_free(folder: Path, names: Iterable[str]) -> None:
    """Call this before the work, with the names that are known by then."""
    listed = _listed(folder)
    for name in names:
        for parent in (folder / name).parents:
            if os.path.lexists(parent) and not parent.is_dir():
                raise InputError(f"{parent} is not a folder")
        if os.path.lexists(folder / name) and not _is_ours(folder, name, listed):
            raise not_ours(folder / name)


def not_ours(path: Path) -> InputError:
    return InputError(
        f"{path} would be overwritten, and is not as sfm-bench wrote it: move it, or write "
        "elsewhere"
    )


def write_files(folder: Path, files: Mapping[str, bytes], *, page: bool = False) -> None:
    """Write none unless all may be. A `page` also deletes an earlier one's figures and tables."""
    require_free(folder, files)
    listed = _listed(folder)
    new = {_line(name, content) for name, content in files.items()}
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / LIST).open("a") as file:  # first, so that an interrupted command can be repeated
        file.write("".join(f"{line}\n" for line in sorted(new - listed)))
    for name, content in files.items():
        with atomic_write(folder / name, durable=False) as file:
            file.write(content)
    if page:
        names = {line: line.partition(" ")[0] for line in listed}
        for name in set(filter(_OF_A_PAGE.fullmatch, names.values())) - files.keys():
            if _is_ours(folder, name, listed):
                (folder / name).unlink()
        others = {line for line, name in names.items() if "/" not in name and name not in files}
        (folder / LIST).write_text("".join(f"{line}\n" for line in sorted(new | others)))
