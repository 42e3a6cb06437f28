"""From a path to bytes, and from bytes to text: the one place where users' files are opened."""

import codecs
import difflib
import re
from pathlib import Path

from dosefind.terms.errors import InputError

MEGABYTE = 2**20

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\u00ad]")


def read_bytes(path: Path, limit: int) -> bytes:
    """The contents of a file of at most `limit` bytes."""
    try:
        if path.is_dir():
            raise InputError(path, "", "this is a folder; name a file in it")
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        close = difflib.get_close_matches(path.name, [p.name for p in path.parent.glob("*")], 1)
        remedy = f"did you mean {close[0]}?" if close else "check the path"
        raise InputError(path, "", f"there is no such file; {remedy}") from None
    except OSError as error:
        raise InputError(path, "", f"the file cannot be read: {error.strerror}") from None
    if len(data) > limit:
        raise InputError(
            path, "", f"the file is over {limit // MEGABYTE} MB; check that it is the right one"
        )
    return data


def plain(text: str) -> str:
    """`text` with ordinary spaces, and without the characters that an editor does not show."""
    return text if text.isascii() else _INVISIBLE.sub("", _SPACES.sub(" ", text))


def decode(path: Path, data: bytes, encoding: str | None = None) -> tuple[str, int | None]:
    """The file's text with Unix line ends, and the first line that rests on a guessed code page.

    A byte-order mark decides, then `encoding`. Otherwise the text is UTF-8 if it can be, and
    else Windows-1252, which is a guess that the caller should report.
    """
    known = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = known or encoding or _unmarked_utf16(data)
    guessed_from = None
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise InputError(
            path, "--encoding", f"{known!r} is not an encoding; try utf-8, cp1252 or cp1251"
        ) from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if known:
            raise InputError(
                path, f"line {line}", f"this is not {known} text; save the file as UTF-8"
            ) from None
        text, guessed_from = _western(data), line
    text = re.sub("\r*\n|[\r\x0b\x0c\x85\u2028\u2029]", "\n", plain(text).rstrip("\x1a\x00"))
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            path,
            f"line {line}",
            "there is a control character or binary data; save the file as plain text",
        )
    if not text.strip():
        raise InputError(path, "", "the file is empty")
    return text, guessed_from


def _western(data: bytes) -> str:
    """Windows-1252, or mostly UTF-8 into which a few such characters have been pasted."""
    text = data.decode("utf-8", errors="surrogateescape")
    if 2 * len(_NOT_UTF8.findall(text)) >= sum(not character.isascii() for character in text):
        text = data.decode("ascii", errors="surrogateescape")
    return _NOT_UTF8.sub(
        lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text
    )


def _unmarked_utf16(data: bytes) -> str | None:
    """Latin letters and digits in UTF-16 have a zero in every other byte."""
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None
