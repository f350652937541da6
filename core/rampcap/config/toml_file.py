"""Parsing a study's file, however an editor has saved it."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from rampcap.model.errors import InputError, located

MAX_STUDY_BYTES = 5_000_000


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a study as editors save it: with any byte-order mark or line end, and with Windows paths."""
    with located(str(path)):
        try:
            if path.stat().st_size > MAX_STUDY_BYTES:
                raise InputError(f"a study may have {MAX_STUDY_BYTES // 10**6} MB at most. Is this a data file?")
            text = _decode(path.read_bytes())
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}.") from None
        text = _WINDOWS_PATH.sub(_with_forward_slashes, re.sub(r"\r\n?", "\n", text).rstrip("\x1a"))
        try:
            return tomllib.loads(text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"this is not valid TOML: {error}.{_advice(text, str(error))}") from None


# In TOML, "data\new.csv" holds a line break. Nobody means that. A path is told by its key, or else by its suffix.
_WINDOWS_PATH = re.compile(r'(\b(?:\w*path|extends)\s*=\s*|=\s*(?="[^"\n]*\.[A-Za-z]\w{0,6}"))"(?=[^"\n]*\\)([^"\n]*)"')


def _with_forward_slashes(match: re.Match[str]) -> str:
    path = re.sub(r"^\\\\(?:\\\\)?", "//", match[2])
    return match[1] + '"' + re.sub(r"\\\\|\\(?!u[0-9a-fA-F]{4}|U00[0-9a-fA-F]{6})", "/", path) + '"'


def _decode(raw: bytes) -> str:
    marks = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
    encoding = next((name for mark, name in marks.items() if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        return "\n".join(_decode_line(number, line) for number, line in enumerate(raw.splitlines(), 1))


def _decode_line(number: int, line: bytes) -> str:
    """UTF-8, or else what Windows calls ANSI in the West, where accents come one or two at a time."""
    try:
        return line.decode("utf-8-sig")
    except UnicodeDecodeError:
        if re.match(rb"[^#]*[\x80-\xff]{3}", line):
            raise InputError(f"line {number} is in an unknown code page. Save the file as UTF-8.") from None
        return line.decode("cp1252", errors="replace")


def _advice(text: str, message: str) -> str:
    at = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(at[1]) - 1].strip() if at else ""
    if re.search("[“”„‘’]", line):
        cure = 'Use straight quotes (").'
    elif re.search(r"=\s*-?\d+,\d", line):
        cure = "Write decimals with a point."
    else:
        cure = "Text needs quotes, each key may stand once in a table, and brackets must close."
    return f" The line reads: {line[:120]!r}. {cure}" if line else f" {cure}"
