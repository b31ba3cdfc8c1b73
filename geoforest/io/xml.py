"""Preparing decoded XML for a parser."""

import re

from geoforest._core.errors import InputError

_CDATA_OR_BARE_AMPERSAND = re.compile(r"(?P<cdata><!\[CDATA\[.*?(?:\]\]>|$))|&(?!#?\w{1,10};)", re.DOTALL)
_DECLARATION = re.compile(r"^\s*<\?xml[^>]*>")


def refuse_entities(text: str, name: str) -> None:
    if "<!ENTITY" in text:
        raise InputError(
            f"{name}: declares XML entities, which can expand without limit and which no logger or GIS writes. "
            "Remove the <!DOCTYPE ...> block."
        )


def as_utf8(text: str) -> bytes:
    """Drop the declaration, whose encoding no longer holds, and keep every line's number."""
    if "&" in text:  # some loggers write a name such as "A & B" as it is
        text = _CDATA_OR_BARE_AMPERSAND.sub(lambda match: match["cdata"] or "&amp;", text)
    text = _DECLARATION.sub(lambda match: "\n" * match.group().count("\n"), text)
    return text.encode("utf-8", "replace")
