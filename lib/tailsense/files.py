"""Reading text as people save it, and writing so that a failure destroys nothing."""

import codecs
import math
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tailsense.errors import InputError, notify

PathLike = str | os.PathLike[str]

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_bytes(path: PathLike) -> bytes:
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    if not content.strip():
        raise InputError(f"{path}: the file is empty")
    return content


def decode(content: bytes, path: PathLike) -> str:
    """The text with plain line ends: as its byte-order mark says, else UTF-8, else Windows-1252."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path}: is marked as {encoding} but is damaged at byte {error.start}") from error
        line = len(content[: error.start + 1].splitlines())
        notify(f"{path}, line {line}: not UTF-8, so read as Windows-1252. If ids look wrong, save it as UTF-8.")
        # Windows-1252 leaves five bytes undefined, and Windows reads them as Latin-1 does.
        text = content.decode("latin-1").translate({k: bytes([k]).decode("cp1252", "ignore") or k for k in range(256)})
    # Old Windows programs pad the end of a file.
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path}: not a text file, or UTF-16 without a byte-order mark. Save it as UTF-8.")
    if text.lstrip()[:14].lower().startswith(("<!doctype html", "<html")):
        raise InputError(f"{path}: this is a web page. Download the raw file instead.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: PathLike) -> str:
    return decode(read_bytes(path), path)


def number(word: str, what: str, where: str) -> float:
    """The finite number that `word` spells; `what` and `where` go into the error if it spells none."""
    try:
        value = float(word)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{where}: {what} must be a finite number, not {word!r}")
    return value


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A scratch file that takes the place of `path` once the block has ended well."""
    target = Path(path)
    scratch = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        scratch.touch()
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from error


def check_writable(path: PathLike) -> None:
    """Fail now, not after the long job whose result is to go there."""
    target = Path(path)
    if not target.parent.is_dir():
        raise InputError(f"{path}: cannot be written: there is no folder {target.parent}")
    if target.is_dir() or not os.access(target.parent, os.W_OK):
        raise InputError(f"{path}: cannot be written: it is a folder, or its folder is read-only")
