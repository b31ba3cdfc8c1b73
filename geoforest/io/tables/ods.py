"""The merged cells of an .ods file, which calamine does not tell."""

import re
from xml.parsers import expat

Range = tuple[tuple[int, int], tuple[int, int]]
"""The first and last row and column, counted from 0."""

_SPANS_ROWS = re.compile(rb"number-rows-spanned=[\"'](?!1[\"'])")


def merged_ranges(content: bytes) -> dict[str, list[Range]]:
    """For each sheet of a file's content.xml, the cells that are merged over several rows."""
    ranges: dict[str, list[Range]] = {}
    if not _SPANS_ROWS.search(content):
        return ranges
    sheet = ""
    row = next_row = column = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal sheet, row, next_row, column
        if tag == "table:table":
            sheet = attributes.get("table:name", "")
            next_row = 0
        elif tag == "table:table-row":
            row = next_row
            next_row += int(attributes.get("table:number-rows-repeated", 1))
            column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            height = int(attributes.get("table:number-rows-spanned", 1))
            width = int(attributes.get("table:number-columns-spanned", 1))
            if height > 1:
                ranges.setdefault(sheet, []).append(((row, column), (row + height - 1, column + width - 1)))
            column += int(attributes.get("table:number-columns-repeated", 1))

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.Parse(content, True)
    return ranges
