"""Workbooks. openpyxl reads .xlsx, because it tells a cell's format; calamine reads .xls, .xlsb and .ods."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

from geoforest._core.errors import InputError, some, suggest, warn
from geoforest.io import limits
from geoforest.io.archives import ZIP_MARK, Archive
from geoforest.io.tables.columns import ALL_USUAL_NAMES, USUAL_NAMES, name_key
from geoforest.io.tables.delimited import Row, table_from_rows
from geoforest.io.tables.forms import is_repeat
from geoforest.io.tables.header import ROWS_SEARCHED, Header, find_header
from geoforest.io.tables.ods import Range, merged_ranges
from geoforest.io.tables.repeats import choose_from_export, join_to_parents
from geoforest.io.tables.table import Table
from geoforest.io.tables.values import cell_text
from geoforest.io.times.parsing import SERIAL_DAYS

OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
_ODS_PARTS = frozenset({"content.xml", "META-INF/manifest.xml"})
_ODS_TYPE = "application/vnd.oasis.opendocument.spreadsheet"
_EXCEL_ROWS = 1_048_576
_MOST_COLUMNS_ADDED = 50
_MOST_CELLS = limits.MAX_TABLE_CELLS // 10
# In an .xls file, the record that says "dates count from 1904", and the start of the one that follows it.
_XLS_1904_RECORD = b"\x22\x00\x02\x00\x01\x00\x0e\x00"
_EPOCH_1904 = datetime.datetime(1904, 1, 1)
_DAYS_FROM_1900_TO_1904 = 1462
_TIME_NAME = re.compile(r"date|time|^(?:start|end|from|to|dob|utc|deployed|retrieved)$")
_AMOUNTS = frozenset(name for role in ("count", "population", "febrile", "sought") for name in USUAL_NAMES[role])


@dataclass
class _Sheet:
    rows: list[Row]
    merged: list[Range] = field(default_factory=list)
    hidden: bool = False
    counts_from_1904: bool = False


def is_workbook(data: bytes, name: str) -> bool:
    if not data.startswith(ZIP_MARK):
        return data.startswith(OLD_EXCEL_MARK)
    members = set(Archive(data, name).members)
    return bool(members & {"xl/workbook.xml", "xl/workbook.bin"}) or members >= _ODS_PARTS


def read_workbook(data: bytes, name: str, known: Collection[str], sheet: str | None) -> Table:
    """Read the sheet named, else the one sheet whose header is best recognised. A form's repeat gains its parent."""
    sheets = _read_sheets(data, name)
    if sheet is not None and sheet not in sheets:
        raise InputError(f"{name}: there is no sheet '{sheet}'. {suggest(sheet, sheets)}")
    headers = {
        title: header
        for title, each in sheets.items()
        if (header := find_header([cells for _, cells in each.rows[:ROWS_SEARCHED]], known))
    }
    if not headers or (sheet is not None and sheet not in headers):
        where = "no sheet has a" if sheet is None else f"the sheet '{sheet}' has no"
        raise InputError(f"{name}: {where} row of column names. Put the names in the first row.")

    def table(title: str) -> Table:
        return replace(_table(sheets[title], headers[title], name, known), parts=(title,))

    header_rows = [sheets[title].rows[header.row] for title, header in headers.items()]
    if not any(is_repeat(names) for _, names in header_rows):
        return table(sheet or _best_sheet(sheets, headers, name))
    tables = {title: table(title) for title in headers}
    chosen = sheet or choose_from_export(tables, known, name) or _best_sheet(sheets, headers, name)
    return join_to_parents(tables.pop(chosen), tables)


def _best_sheet(sheets: dict[str, _Sheet], headers: dict[str, Header], name: str) -> str:
    """The title of the one sheet whose header has known names, or at least several columns."""
    scores = {title: (min(header.known_names, 2), header.width > 1) for title, header in headers.items()}
    best = [title for title, score in scores.items() if score == max(scores.values())]
    # A hidden sheet usually holds the lists for drop-down menus.
    best = [title for title in best if not sheets[title].hidden] or best
    if len(best) > 1:
        raise InputError(f"{name}: the sheets {some(map(repr, best))} could each be meant. Name one: {name}#{best[0]}")
    return best[0]


def _table(sheet: _Sheet, header: Header, name: str, known: Collection[str]) -> Table:
    line, own_names = sheet.rows[header.row]
    body = sheet.rows[header.row + 1 :]
    names = list(header.joined_names or own_names)
    names += [""] * _columns_beyond(body, len(names), name)
    _fill_merged_down(body, sheet.merged, names)
    if sheet.counts_from_1904:
        _write_serial_dates(body, names, known)
    _drop_idle_midnights(body)
    return replace(table_from_rows([(line, names), *body], name), row_word="row", lengths=None)


def _columns_beyond(body: list[Row], width: int, name: str) -> int:
    """How many columns to add for cells to the right of the header. A stray cell far away must not add thousands."""
    filled = {column for _, cells in body for column, cell in enumerate(cells[width:], 1) if cell}
    if max(filled, default=0) > _MOST_COLUMNS_ADDED:
        warn(f"{name}: column {width + max(filled)} has values and no name, and is not used.")
    return max((column for column in filled if column <= _MOST_COLUMNS_ADDED), default=0)


def _read_sheets(data: bytes, name: str) -> dict[str, _Sheet]:
    is_xlsx = data.startswith(ZIP_MARK) and Archive(data, name).is_workbook
    try:
        return _read_xlsx(data, name) if is_xlsx else _read_others(_with_ods_type(data), name)
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # both pass on whatever their parsers raise, and a panic in Rust is no Exception
        raise InputError(
            f"{name}: cannot be read as a workbook ({error}). Save it again as .xlsx or CSV, with no password."
        ) from None


def _read_xlsx(data: bytes, name: str) -> dict[str, _Sheet]:
    import openpyxl

    sheets = {}
    cells_read = 0
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions, which hold no data
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state a size that is too small
            rows = []
            for number, row in enumerate(sheet.iter_rows(), 1):
                cells_read += len(row)
                if number > _EXCEL_ROWS or cells_read > _MOST_CELLS:
                    raise ValueError("it has too many cells")
                if row:
                    rows.append((number, [_shown(cell) for cell in row]))
            hidden = sheet.sheet_state != "visible"
            sheets[sheet.title] = _Sheet(rows, hidden=hidden, counts_from_1904=book.epoch == _EPOCH_1904)
    _add_merged_ranges(sheets, data, name)
    return sheets


def _add_merged_ranges(sheets: dict[str, _Sheet], data: bytes, name: str) -> None:
    """openpyxl tells merged cells only if it holds the whole workbook in memory, so calamine is asked."""
    archive = Archive(data, name)
    parts = [member for member in archive.members if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member)]
    if not any(b"mergeCell " in archive.read(part) for part in parts):
        return
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for title, sheet in sheets.items():
            # calamine holds the whole rectangle, however few of its cells are filled.
            height = max((number for number, _ in sheet.rows), default=0)
            width = max((len(cells) for _, cells in sheet.rows), default=0)
            if 0 < height * width <= _MOST_CELLS:
                sheet.merged = book.get_sheet_by_name(title).merged_cell_ranges or []
    except CalamineError:
        warn(f"{name}: its merged cells cannot be found, so each counts for its first row alone. Save it again.")


def _with_ods_type(data: bytes) -> bytes:
    """Some programs leave out the file that names an .ods file's type, and calamine needs it."""
    if not data.startswith(ZIP_MARK):
        return data
    mended = io.BytesIO(data)
    with zipfile.ZipFile(mended, "a") as archive:
        if "content.xml" in archive.namelist() and "mimetype" not in archive.namelist():
            archive.writestr("mimetype", _ODS_TYPE)
    return mended.getvalue()


def _read_others(data: bytes, name: str) -> dict[str, _Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    counts_from_1904 = data.startswith(OLD_EXCEL_MARK) and _XLS_1904_RECORD in data
    is_ods = data.startswith(ZIP_MARK) and "content.xml" in Archive(data, name).members
    merged_in_ods = merged_ranges(Archive(data, name).read("content.xml")) if is_ods else {}
    sheets = {}
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        last_row, last_column = sheet.end or (0, 0)
        if (last_row + 1) * (last_column + 1) > _MOST_CELLS:
            raise ValueError("it has too many cells")
        values = sheet.to_python(skip_empty_area=False)
        rows = [(number, [_with_clock(value) for value in row]) for number, row in enumerate(values, 1) if row]
        hidden = about.visible != SheetVisibleEnum.Visible
        merged = sheet.merged_cell_ranges or merged_in_ods.get(about.name, [])
        sheets[about.name] = _Sheet(rows, merged, hidden, counts_from_1904)
    return sheets


def _fill_merged_down(body: list[Row], merged: list[Range], names: list[str]) -> None:
    """A cell merged over several rows, such as a district over its villages, belongs to each. An amount does not."""
    cells_of = dict(body)
    for (top, column), (bottom, _) in merged:
        first = cells_of.get(top + 1, [])
        if column >= min(len(first), len(names)) or name_key(names[column]) in _AMOUNTS:
            continue
        last_line, _ = body[-1]
        for line in range(top + 2, min(bottom + 1, last_line) + 1):  # ranges count from 0, and lines from 1
            cells = cells_of.get(line, [])
            if any(cells):
                cells += [""] * (column + 1 - len(cells))
                cells[column] = first[column]


def _write_serial_dates(body: list[Row], names: list[str], known: Collection[str]) -> None:
    """Dates that lost their format would later be counted from 1900, four years too early."""
    low, high = (day - _DAYS_FROM_1900_TO_1904 for day in SERIAL_DAYS)  # as this workbook counts them
    for column, key in enumerate(map(name_key, names)):
        filled = [cells for _, cells in body if column < len(cells) and cells[column]]
        serials = [
            cells
            for cells in filled
            if re.fullmatch(r"[0-9]{5}(?:\.[0-9]+)?", cells[column]) and low <= float(cells[column]) < high
        ]
        named_by_user = key in known and key not in ALL_USUAL_NAMES and len(serials) == len(filled)
        if not _TIME_NAME.search(key) and not named_by_user:
            continue
        for cells in serials:
            milliseconds = round(float(cells[column]) * 86_400_000)
            cells[column] = (_EPOCH_1904 + datetime.timedelta(milliseconds=milliseconds)).isoformat()


def _drop_idle_midnights(rows: list[Row]) -> None:
    """A column whose times are all midnight holds dates, whatever its format shows."""
    timed = {
        column for _, cells in rows for column, cell in enumerate(cells) if re.match(r"[\d-]{10}T(?!00:00:00$)", cell)
    }
    for _, cells in rows:
        for column, cell in enumerate(cells):
            if column not in timed and re.fullmatch(r"[\d-]{10}T00:00:00", cell):
                cells[column] = cell[:10]


def _with_clock(value: Any) -> str:
    """calamine gives a time at midnight as a bare date, where openpyxl gives the time too."""
    return f"{value}T00:00:00" if type(value) is datetime.date else cell_text(value)


def _shown(cell: Any) -> str:
    """A cell's value, with the leading zeros that its format shows."""
    value = cell.value
    style = cell.number_format or ""
    if isinstance(value, int) and re.fullmatch(r"0{2,20}", style):
        return f"{value:0{len(style)}d}"
    return cell_text(value)
