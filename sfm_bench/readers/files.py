"""Opening, unpacking and decoding the user's files, and the wording of faults in them."""

import codecs
import io
import logging
import math
import os
import warnings
import zipfile
from collections.abc import Collection, Generator, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from sfm_bench.errors import BenchWarning, InputError, suggest
from sfm_bench.memory import require_memory
from sfm_bench.readers.formats import identify, refusal

MAX_BYTES = 2**32  # of any file but a table, unpacked
_CHUNK = 2**20
_MAX_LINE = 2**20
_NARROW = ["utf_8", "cp1252", "latin_1"]  # the last takes the bytes that Windows-1252 lacks
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_BINARY = "this is binary data or damaged text: it holds NUL bytes"


def fault(path: str | Path, line: int | None, cause: str) -> InputError:
    """The error for something wrong in a file, or on one line of it."""
    return InputError(_located(path, line, cause))


def warn(path: str | Path, line: int | None, cause: str) -> None:
    """Tell the user about something in a file that was accepted or left out."""
    warnings.warn(_located(path, line, cause), BenchWarning, stacklevel=2)


def note(path: str | Path, text: str) -> None:
    """Say how a file was read. The command line prints it, and Python logs it."""
    logging.getLogger("sfm_bench").info(_located(path, None, text))


def warn_unused(path: str | Path, what: str, keys: Mapping[str, object]) -> None:
    """Warn of each of these keys that was given, since a file of this kind has no use for it."""
    for key, value in keys.items():
        if value is not None:
            warn(path, None, f"problem.{key} has no effect, since this is {what}")


@contextmanager
def damaged(path: str | Path, what: str) -> Iterator[None]:
    """Turn whatever a library's reader raises on a broken file into an InputError."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise fault(path, None, f"{what} is damaged or cut short ({error!s:.200})") from error


def check_unpacked(path: str | Path, size: int, limit: int) -> None:
    """Refuse contents that would be too large, from the size that they declare."""
    _check_limit(path, size, limit)
    require_memory(str(path), 4 * size)


def open_zip(path: str | Path, data: bytes, limit: int) -> zipfile.ZipFile:
    """Open an archive if its declared sizes fit the limit. zipfile never unpacks beyond those."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacked(path, sum(member.file_size for member in archive.infolist()), limit)
    return archive


def shown(text: str) -> str:
    """Text from a file, quoted and short enough for a message."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def format_of(path: str | Path, formats: Collection[str]) -> str | None:
    """One of `formats`, or None for plain text. Any other format is refused by name."""
    with closing(_chunks(path, 2**63)) as chunks:
        head = next(chunks)
    kind = identify(head) or identify(_decoder(path, head).decode(head).encode())
    if kind is not None and kind not in formats:
        raise fault(path, None, refusal(kind))
    return kind


def read_bytes(path: str | Path, limit: int, formats: Collection[str]) -> tuple[str | None, bytes]:
    """A file's format, as `format_of` gives it, and its bytes: at most `limit`, unpacked."""
    kind, data = format_of(path, formats), io.BytesIO()
    for chunk in _chunks(path, limit):
        data.write(chunk)
        require_memory(str(path), (4 if kind else 8) * data.tell())
    return kind, data.getvalue()


def decode(path: str | Path, data: bytes, encoding: str | None) -> str:
    """A file's text, its line ends made newlines. A byte-order mark overrules `encoding`."""
    found, marked = _encoding(path, data)
    fix = "set problem.encoding to its code page (cp1250, cp1251, shift_jis, ...)"
    if encoding is None and found in _NARROW[1:]:  # a wrong code page can only misspell names
        warn(path, None, f"the text was read as Windows-1252; if names look wrong, {fix}")
    try:
        text = data.decode(found if marked or encoding is None else encoding)
    except LookupError:
        raise InputError(f"problem.encoding cannot be {encoding!r}: {fix}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise fault(path, line, f"the text is not {encoding}: {fix}") from None
    if "\0" in text:
        raise fault(path, None, _BINARY)
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeffï»¿").rstrip("\x1a")


def line_batches(path: str | Path, limit: int) -> Iterator[list[str]]:
    """The lines of a text file, a megabyte at a time, with undecodable bytes replaced."""
    format_of(path, ())
    decoder, rest = None, ""
    for chunk in _chunks(path, limit):
        decoder = decoder or _decoder(path, chunk)
        if "\0" in (text := rest + decoder.decode(chunk)):
            raise fault(path, None, _BINARY)
        *lines, rest = text.split("\n")
        if len(rest) > _MAX_LINE:
            raise fault(path, None, f"a line is longer than the limit of {_MAX_LINE:,} characters")
        yield lines
    yield [rest.rstrip("\x1a")]


def _encoding(path: str | Path, data: bytes) -> tuple[str, bool]:
    """The text's encoding, and whether a byte-order mark shows it.

    charset_normalizer prefers what looks like prose, and a table does not. Left to choose, it takes
    some UTF-8 for Windows-1252 or UTF-16, and gives up on some of each.
    """
    from charset_normalizer import from_bytes

    names = _WIDE if 8 * data.count(0) > len(data) else _NARROW
    matches = from_bytes(data, cp_isolation=names, threshold=math.inf, preemptive_behaviour=False)
    if not matches:
        raise fault(path, None, _BINARY)
    best = max(matches, key=lambda match: (match.encoding == "utf_8", "\n" in str(match)))
    return best.encoding, best.bom


def _decoder(path: str | Path, head: bytes) -> io.IncrementalNewlineDecoder:
    """For text in which only ASCII matters, and that begins with these bytes."""
    found = _encoding(path, head)[0]
    codec = codecs.getincrementaldecoder(found if found in _WIDE else "utf-8-sig")
    return io.IncrementalNewlineDecoder(codec("replace"), translate=True)


def _chunks(path: str | Path, limit: int) -> Generator[bytes, None, None]:
    """The file's bytes, unpacked. xopen gets no name, since it would go by the extension."""
    from xopen import xopen

    file, size = Path(os.path.expanduser(path)), 0  # noqa: PTH111 (it never raises)
    try:
        if not file.is_file():
            raise fault(path, None, _why_no_file(file))
        raw = os.fdopen(os.open(file, os.O_RDONLY), "rb")
    except OSError as error:
        raise fault(path, None, f"cannot be read: {error.strerror}") from error
    with raw, damaged(path, "the file"), xopen(raw, "rb", threads=0) as data:
        while chunk := data.read(_CHUNK):
            _check_limit(path, size := size + len(chunk), limit)
            yield chunk
    if size == 0:
        raise fault(path, None, "the file is empty")


def _check_limit(path: str | Path, size: int, limit: int) -> None:
    if size > limit:
        cause = f"once unpacked, the data is larger than the limit of {limit / 2**20:,g} MiB"
        raise fault(path, None, cause)


def _why_no_file(file: Path) -> str:
    if file.is_dir():
        return "this is a folder, not a file"
    if file.exists():
        return "this is a pipe or a device: save its contents to a file"
    hint = suggest(file.name, (other.name for other in file.parent.glob("*")))
    if hint.startswith("did you mean"):
        return f"no such file; {hint}"
    return "no such file" + ("" if file.is_absolute() else f" (relative to {Path.cwd()})")


def _located(path: str | Path, line: int | None, cause: str) -> str:
    return f"{path}: {cause}" if line is None else f"{path}, line {line}: {cause}"
