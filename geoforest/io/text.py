"""From bytes to text, however the file was saved."""

import codecs
import re
import unicodedata
from typing import NamedTuple

import numpy as np

from geoforest._core.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)[\"']")
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_STRAY = re.compile("[\udc80-\udcff]")


class Text(NamedTuple):
    content: str
    guessed: bool
    """Nothing named the encoding, so letters outside ASCII are Windows-1252's and may be wrong."""


def decode(data: bytes, name: str, encoding: str | None = None) -> Text:
    """Decode, with \\n for every line end and no NUL padding. `encoding` serves only files that are not Unicode."""
    content, guessed = _decode(data, name, encoding)
    for unseen in ("\x00", "\ufeff", "\x1a"):  # padding, marks left by joining files, DOS's end of file
        if unseen in content:  # searching is forty times faster than replacing nothing
            content = content.replace(unseen, "")
    if "\r" in content:
        content = _with_line_feeds(content)
    if not content.isascii():
        content = unicodedata.normalize("NFC", content)
    return Text(content, guessed)


def _with_line_feeds(content: str) -> str:
    return content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _without_returns(data: bytes) -> bytes:
    """Less the \\r of Windows' line ends, if there is no other. On bytes this takes a quarter of the time."""
    if b"\r" not in data or data.endswith(b"\r"):
        return data
    codes = np.frombuffer(data, np.uint8)
    after_returns = codes[np.flatnonzero(codes == ord("\r")) + 1]
    return data.replace(b"\r", b"") if (after_returns == ord("\n")).all() else data


def _decode(data: bytes, name: str, encoding: str | None) -> Text:
    """Try UTF-16 or UTF-32, then UTF-8, then an encoding that the file or the user names, and last Windows-1252."""
    if wide := _wide_encoding(data):
        even_length = len(data) // 2 * 2  # padding may end on half a letter
        return Text(data[:even_length].decode(wide, "replace"), guessed=False)
    try:
        return Text(_without_returns(data).decode("utf-8"), guessed=False)
    except UnicodeDecodeError:
        pass
    declared = _XML_ENCODING.match(data)
    if declared and not declared[1].lower().startswith(b"utf"):
        encoding = declared[1].decode()
    if encoding:
        try:
            return Text(data.decode(re.sub(r"(?i)^windows-874$", "cp874", encoding)), guessed=False)
        except (LookupError, ValueError) as error:
            raise InputError(
                f"{name}: cannot be read as '{encoding}' ({error}). Correct --encoding, or save the file as UTF-8."
            ) from None
    escaped = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(escaped))
    well_formed = len(escaped) - len(escaped.encode("ascii", "ignore")) - strays
    # UTF-8 with a few letters pasted in from elsewhere keeps its good letters.
    if well_formed >= strays:
        return Text(escaped.translate(_STRAY_BYTES), guessed=True)
    return Text(data.decode("cp1252", "replace"), guessed=True)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by a NUL in every other byte of its ASCII. Padding falls on both alike.
    start = data[:4096].rstrip(b"\x00")
    even = start[0::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def looks_garbled(text: str) -> bool:
    """Whether text read as Windows-1252 was more likely written in another script.

    >>> looks_garbled("Ban Dông"), looks_garbled("บ้านดง".encode("cp874").decode("cp1252"))
    (False, True)
    """
    return re.search(r"[^\x00-\x7f]{3}|\ufffd|[\xa1-\xac\xae\xaf\xb1-\xb3\xb5-\xb9\xbb-\xbf\xd7\xf7]", text) is not None
