"""A file's bytes: unpacked within the limits, and decoded."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Literal

import rampcap
from rampcap_plugins.readers.sheets import limits

Format = Literal["text", "json", "xml", "workbook", "parquet"]

_CHUNK_BYTES = 1 << 24
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook",
    b"%PDF": "a PDF document",
    b"\x89HDF": "an HDF5 or NetCDF file",
    b"CDF\x01": "a NetCDF file",
    b"CDF\x02": "a NetCDF file",
    b"GRIB": "a GRIB file",
}


def format_of(path: Path) -> Format:
    """What the file holds, by its first bytes: names often mislead."""
    start = unpacked(path, 4096)
    if start.startswith(b"PK\x03\x04"):
        return "workbook"
    if start.startswith(b"PAR1"):
        return "parquet"
    for signature, what in _FOREIGN.items():
        if start.startswith(signature):
            raise rampcap.InputError(f"it is {what}, which cannot be read. Save it as CSV or .xlsx.")
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if re.match(rb"(?i)<(!doctype|!--|html|\?xml|(\w+:)?(feed|entry)\b)", text):
        return "xml"
    return "json" if path.suffix.lower() == ".json" or re.match(rb'\{\s*["}]|\[\s*[\[{\]]', text) else "text"


def unpacked(path: Path, count: int | None = None, limit: int | None = None) -> bytes:
    """The first `count` bytes of the content, or all of it if that is within `limit`."""
    limit = limit or limits.FILE_BYTES
    with _opened(path) as (stream, declared):
        limits.check_bytes(declared, limit)
        if count is not None:
            return stream.read(count)
        size = 0
        while chunk := stream.read(_CHUNK_BYTES):  # measured before it is kept: the declared size may be false
            size += len(chunk)
            limits.check_bytes(size, limit)
        stream.seek(0)
        return stream.read()


@contextmanager
def _opened(path: Path) -> Iterator[tuple[IO[bytes] | io.BufferedIOBase, int]]:
    """A stream of the content, and the size that the file declares for it."""
    try:
        with ExitStack() as stack:
            file = stack.enter_context(path.open("rb"))
            size, start = path.stat().st_size, file.peek(6)
            if start.startswith(b"\x1f\x8b"):
                yield stack.enter_context(gzip.GzipFile(fileobj=file)), size
            elif re.match(rb"BZh\d", start):
                yield stack.enter_context(bz2.BZ2File(file)), size
            elif start.startswith(b"\xfd7zXZ"):
                yield stack.enter_context(lzma.LZMAFile(file)), size
            elif start.startswith(b"PK\x03\x04"):
                archive = stack.enter_context(zipfile.ZipFile(file))
                if "[Content_Types].xml" in archive.namelist():
                    file.seek(0)
                    yield file, size
                else:
                    member = _only_table(archive)
                    yield stack.enter_context(archive.open(member)), member.file_size
            else:
                yield file, size
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise rampcap.InputError(f"it cannot be read ({error}). Download or save it again.") from error


def _only_table(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    if "content.xml" in archive.namelist():
        raise rampcap.InputError("it is an OpenDocument file, which cannot be read. Save it as CSV or .xlsx.")
    files = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not Path(member.filename).name.startswith(".")
    ]
    tables = [member for member in files if re.search(r"(?i)\.([ct]sv|epw|json|xlsx)$", member.filename)]
    if not tables:  # Green Button comes with a style sheet, and a feed about the customer
        feeds = [member for member in files[:20] if member.filename.lower().endswith(".xml")]
        tables = [member for member in feeds if b"IntervalBlock" in archive.open(member).read(65_536)] or feeds
    if len(found := tables or files) != 1:
        names = ", ".join(member.filename for member in found[:5])
        raise rampcap.InputError(f"the archive holds {len(found)} files ({names}). Unpack it, and name one.")
    return found[0]


def as_utf8(content: bytes, encoding: str | None) -> bytes:
    """Text in UTF-8, without a byte-order mark, and with line feeds alone at the ends of lines."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if marked or encoding or b"\0" in content[:200] or not content.isascii():
        try:
            text = content.decode(marked or encoding or _likely_encoding(content), "replace")
        except (LookupError, UnicodeError):
            raise rampcap.InputError(f'unknown encoding \'{encoding}\'. Try "utf-8" or "cp1252".') from None
        content = text.replace("\ufeff", "").encode()
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content.rstrip(b"\0\x1a")


def _likely_encoding(content: bytes) -> str:
    """A wrong guess garbles only names, never digits, and the message for a missing column shows it."""
    start = content[:200]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(content[:_CHUNK_BYTES])
    except UnicodeDecodeError:
        text = content[:_CHUNK_BYTES].decode(errors="replace")
        if 2 * text.count("\ufffd") <= len(re.findall(r"[^\0-\x7f]", text)):  # a stray byte in UTF-8
            return "utf-8"

        # Western text has its accents one or two at a time, too few for statistics to place.
        if re.search(rb"[\x80-\xff]{4}", content[:65_536]):
            import charset_normalizer

            if best := charset_normalizer.from_bytes(content[:65_536]).best():
                return best.encoding
        return "cp1252"
    return "utf-8"
