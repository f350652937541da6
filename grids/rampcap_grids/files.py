"""Getting a grid file's bytes and text, within a size limit."""

import json
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

import rampcap

MOST_BYTES = 300_000_000
PICKLE_REFUSAL = (
    "this is a pickle, and loading one can run any code. If you trust it, load it yourself and save it "
    "with pandapower.to_json."
)


def named(path: Path | None) -> AbstractContextManager[None]:
    """Put the file's name, if there is a file, in front of any input error raised inside."""
    return nullcontext() if path is None else rampcap.located(Path(path).name)


def refuse_above_limit(size: int, state: str = "") -> None:
    if size > MOST_BYTES:
        raise rampcap.InputError(
            f"the file is larger than {MOST_BYTES / 1e6:g} MB{state}, the limit for a grid. "
            "Save it without results and geodata, and give long profiles as a table beside it."
        )


def content_of(path: Path) -> bytes:
    try:
        refuse_above_limit(path.stat().st_size)
        content = path.read_bytes()
    except OSError as error:
        raise rampcap.InputError(f"the file cannot be read: {error.strerror}. Check 'path'.") from error
    if not content:
        raise rampcap.InputError("the file is empty. Save the grid again.")
    if content[:1] == b"\x80":
        raise rampcap.InputError(PICKLE_REFUSAL)
    return content


def text_of(content: bytes) -> str:
    """The text with plain line ends. Only names and comments go beyond ASCII, so any code page will do."""
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    return text.replace("\r\n", "\n").replace("\r", "\n").strip("\ufeff\x1a\x00")
