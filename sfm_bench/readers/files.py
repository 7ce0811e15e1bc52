"""Opening, unpacking and decoding the user's files, and the wording of faults in them."""

import bz2
import codecs
import gzip
import io
import logging
import lzma
import re
import stat
import warnings
import zipfile
import zlib
from collections.abc import Collection, Generator, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from sfm_bench.errors import BenchWarning, InputError, suggest
from sfm_bench.memory import require_memory
from sfm_bench.readers.formats import identify, refusal

_CHUNK = 2**20
_MAX_LINE = 2**20
_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_PACKED: dict[str, tuple[bytes, Any]] = {
    "gzip": (rb"\x1f\x8b", gzip),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2),
    "xz": (rb"\xfd7zXZ", lzma),
}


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
    if size > limit:
        raise fault(path, None, f"once unpacked, {_too_large('data', limit)}")
    require_memory(str(path), 4 * size)


def open_zip(path: str | Path, data: bytes, limit: int) -> zipfile.ZipFile:
    """Open an archive if its declared sizes fit the limit. zipfile never unpacks beyond those."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacked(path, sum(member.file_size for member in archive.infolist()), limit)
    return archive


def shown(text: str) -> str:
    """Text from a file, quoted and short enough for a message."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


@contextmanager
def open_bytes(path: str | Path) -> Iterator[io.BufferedReader]:
    """Open a regular, non-empty file. A failure to open or read it becomes an InputError."""
    file = Path(path)
    try:
        if file.parts[:1] == ("~",):
            file = file.expanduser()
        status = file.stat()
        if stat.S_ISDIR(status.st_mode):
            raise fault(path, None, "this is a folder, not a file")
        if not stat.S_ISREG(status.st_mode):
            raise fault(path, None, "this is a pipe or a device: save its contents to a file")
        if status.st_size == 0:
            raise fault(path, None, "the file is empty")
        with file.open("rb") as stream:
            yield stream
    except FileNotFoundError:
        raise fault(path, None, f"no such file{_where_else(file)}") from None
    except OSError as error:
        raise fault(path, None, f"cannot be read: {error.strerror or error}") from error


def format_of(path: str | Path, formats: Collection[str]) -> str | None:
    """One of `formats`, or None for plain text. Any other format is refused by name."""
    with closing(_chunks(path, 2**63)) as chunks:
        head = next(chunks)
    kind = identify(head)
    if kind is None and (encoding := _marked_encoding(head[:512])):
        kind = identify(head.decode(encoding, "replace").encode())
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
    """A file's text, its line ends made newlines."""
    if encoding is not None:
        try:
            "a".encode(encoding)
        except (LookupError, TypeError, ValueError):
            raise InputError(
                f"problem.encoding cannot be {encoding!r}: "
                "give a name such as utf-8, cp1252, cp1251 or shift_jis"
            ) from None
    declared = _marked_encoding(data[:512]) or encoding
    if encoding and declared and not declared.startswith(codecs.lookup(encoding).name[:6]):
        warn_unused(path, f"marked as {declared.removesuffix('-sig')}", {"encoding": encoding})
    try:
        text = data.decode(declared or "utf-8")
    except UnicodeDecodeError as error:
        before = error.object[: error.start].decode(declared or "utf-8", "replace")
        line = _newlines(before).count("\n") + 1
        cause = f"the text is not {(declared or 'utf-8').removesuffix('-sig').upper()}"
        fix = "set problem.encoding to its code page (cp1250, cp1251, shift_jis, ...)"
        if declared:
            raise fault(path, line, f"{cause}: save the file as UTF-8, or {fix}") from None
        # Code pages agree on digits and delimiters, so the wrong one can only misspell names.
        text = data.decode("cp1252", "surrogateescape").encode(errors="backslashreplace").decode()
        warn(path, line, f"{cause} and was read as Windows-1252; if names look wrong, {fix}")
    _refuse_binary(path, text)
    return _newlines(text).lstrip("\ufeff").rstrip("\x1a")


def line_batches(path: str | Path, limit: int) -> Iterator[list[str]]:
    """The lines of a text file, a megabyte at a time, with undecodable bytes replaced."""
    format_of(path, ())
    decoder = None
    rest = ""
    for chunk in _chunks(path, limit):
        if decoder is None:
            codec = codecs.getincrementaldecoder(_marked_encoding(chunk[:512]) or "utf-8")
            decoder = io.IncrementalNewlineDecoder(codec("replace"), translate=True)
        text = rest + decoder.decode(chunk)
        _refuse_binary(path, text)
        *lines, rest = text.split("\n")
        if len(rest) > _MAX_LINE:
            raise fault(path, None, f"a line is longer than the limit of {_MAX_LINE:,} characters")
        yield lines
    if decoder is not None:
        yield (rest + decoder.decode(b"", final=True)).rstrip("\x1a").split("\n")


def _chunks(path: str | Path, limit: int) -> Generator[bytes, None, None]:
    """The file's bytes, unpacked if they are gzip, bzip2 or xz."""
    with open_bytes(path) as raw:
        if raw.seek(0, io.SEEK_END) > limit:
            raise fault(path, None, _too_large("text", limit))
        raw.seek(0)
        packing = next((k for k, (sign, _) in _PACKED.items() if re.match(sign, raw.peek(9))), None)
        stream, size = _PACKED[packing][1].open(raw) if packing else raw, 0
        try:
            while chunk := stream.read(_CHUNK):
                size += len(chunk)
                if size > limit:
                    raise fault(path, None, f"once unpacked, {_too_large('text', limit)}")
                yield chunk
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            if packing is None:
                raise
            cause = f"the {packing} data is damaged or cut short ({error})"
            raise fault(path, None, cause) from error
    if size == 0:
        raise fault(path, None, "the file is empty once unpacked")


def _too_large(what: str, limit: int) -> str:
    return f"the {what} is larger than the limit of {limit / 2**20:,g} MiB"


def _refuse_binary(path: str | Path, text: str) -> None:
    if "\0" in text:
        raise fault(path, None, "this is binary data or damaged text: it holds NUL bytes")


def _marked_encoding(head: bytes) -> str | None:
    """The encoding shown by a byte-order mark, or by the zero bytes of unmarked UTF-16."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _newlines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _where_else(file: Path) -> str:
    """The end of the message for a missing file: a near spelling, or where it was sought."""
    hint = suggest(file.name, (other.name for other in file.parent.glob("*")))
    if hint.startswith("did you mean"):
        return f"; {hint}"
    return "" if file.is_absolute() else f" (relative to {Path.cwd()})"


def _located(path: str | Path, line: int | None, cause: str) -> str:
    return f"{path}: {cause}" if line is None else f"{path}, line {line}: {cause}"
