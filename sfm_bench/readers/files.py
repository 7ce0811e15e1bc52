"""Opening, unpacking and decoding the user's files, and the wording of faults in them."""

import codecs
import gzip
import io
import stat
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sfm_bench.errors import BenchWarning, InputError, suggest
from sfm_bench.memory import require_memory

_CHUNK = 2**20
_MAX_LINE = 2**20
_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "an .xlsx or .ods workbook, or a zip archive: save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel .xls workbook: save it as CSV",
    b"PAR1\x15": "a Parquet file: save it as CSV",
    b"\x93NUMPY": "a NumPy array: save it as CSV",
    b"BZh9": "compressed with bzip2: unpack it",
    b"\xfd7zXZ": "compressed with xz: unpack it",
    b"\x28\xb5\x2f\xfd": "compressed with zstd: unpack it",
    b"\x89PNG": "a PNG image: use problem=segmentation",
    b"\xff\xd8\xff": "a JPEG image: use problem=segmentation",
    b"version https://git-lfs": "a Git LFS pointer: fetch the data with git lfs pull",
}


def fault(path: str | Path, line: int | None, cause: str) -> InputError:
    """The error for something wrong in a file, or on one line of it."""
    return InputError(_located(path, line, cause))


def warn(path: str | Path, line: int | None, cause: str) -> None:
    """Tell the user about something in a file that was accepted or left out."""
    warnings.warn(_located(path, line, cause), BenchWarning, stacklevel=2)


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


def read_text(path: str | Path, encoding: str | None, limit: int) -> str:
    """A whole text file of at most `limit` bytes unpacked, its line ends made newlines."""
    if encoding is not None:
        try:
            "a".encode(encoding)
        except (LookupError, TypeError, ValueError):
            raise InputError(
                f"problem.encoding cannot be {encoding!r}: "
                "give a name such as utf-8, cp1252, cp1251 or shift_jis"
            ) from None
    data = bytearray()
    for chunk in _chunks(path, limit):
        data += chunk
        require_memory(str(path), 8 * len(data))
    declared = _marked_encoding(bytes(data[:512])) or encoding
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


def _chunks(path: str | Path, limit: int) -> Iterator[bytes]:
    """The file's bytes, unpacked if they are gzip, refusing formats that are not text."""
    too_large = f"the text is larger than the limit of {limit / 2**20:,g} MiB"
    with open_bytes(path) as raw:
        if raw.seek(0, io.SEEK_END) > limit:
            raise fault(path, None, too_large)
        raw.seek(0)
        stream = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw
        size = 0
        try:
            while chunk := stream.read(_CHUNK):
                if size == 0:
                    _refuse_other_formats(path, chunk)
                size += len(chunk)
                if size > limit:
                    raise fault(path, None, f"once unpacked, {too_large}")
                yield chunk
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise fault(path, None, f"the gzip data is damaged or cut short ({error})") from error
    if size == 0:
        raise fault(path, None, "the file is empty once unpacked")


def _refuse_other_formats(path: str | Path, head: bytes) -> None:
    for signature, what in _NOT_TEXT.items():
        if head.startswith(signature):
            raise fault(path, None, f"this is {what}")
    if head[257:263] in (b"ustar\0", b"ustar "):
        raise fault(path, None, "this is a tar archive: unpack it")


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
