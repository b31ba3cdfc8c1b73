"""Preparing decoded XML for a parser."""

import re

from geoforest._core.errors import InputError


def refuse_entities(text: str, name: str) -> None:
    if "<!ENTITY" in text:
        raise InputError(
            f"{name}: declares XML entities, which can expand without limit and which no logger or GIS writes. "
            "Remove the <!DOCTYPE ...> block."
        )


def as_utf8(text: str) -> bytes:
    """Drop the declaration, whose encoding no longer holds, and keep every line's number."""
    # Some loggers write a name such as "A & B" as it is.
    text = (
        re.sub(r"(?s)(<!\[CDATA\[.*?(?:\]\]>|$))|&(?!#?\w{1,10};)", lambda match: match[1] or "&amp;", text)
        if "&" in text
        else text
    )
    return re.sub(r"^(\s*)<\?xml[^>]*>", lambda match: "\n" * match[0].count("\n"), text).encode("utf-8", "replace")
