"""A column of counts, in a table where a row would otherwise be one person."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from geoforest._core.errors import warn
from geoforest._core.facts import describe_column
from geoforest.io.tables.columns import ALL_USUAL_NAMES
from geoforest.io.tables.languages import bare_word
from geoforest.io.tables.table import Table

_FEW_ROWS = 5
_ALSO_ROW_NUMBERS = ("n", "nb", "number", "cas")
_PEOPLE = "patients|people|persons|records|tests|tested|cases|individuals|respondents"
_SURELY_COUNTS = re.compile(
    rf"counts?|freq|frequency|tally|(?:n|no|nb|num|number|count|total)(?:of)?(?:{_PEOPLE})|(?:patient|case|test)count"
)
_PERHAPS_COUNTS = re.compile(
    rf"{_PEOPLE}|n|nb|number|total|quantity|qty|effectifs?|frequence|frecuencia|frequencia|cantidad|quantidade|cas|casos"
    r"|cnt|qte|quantite|qtde?|nbre?|(?:count|sum)of.+|nombre|pacientes"
    r"|(?:n|no|nb|nbre?|nombre|num|numero|total|cantidad)(?:de)?(?:cas|casos|patients|pacientes|tests|pruebas|testes"
    r"|personnes|personas|pessoas)|(?:jumlah|jml)(?:kasus|pasien|penderita|orang)?|kasus|so(?:luong|ca|nguoi|benhnhan)|"
    + bare_word("ຈຳນວນ(?:ຄົນ|ຄົນເຈັບ|ກໍລະນີ)?|จำนวน(?:คน|ผู้ป่วย|ราย)?")
)
# Whole numbers that registries hold about one patient, or about the time and the place.
_NOT_COUNTS = re.compile(
    r"^(?:age|edad|idade|umur|usia|tuoi|sex|day|jour|dia|month|mois|mes|year|annee|ano|hb|pop)|(?:id|code|no)$"
    r"|week|semaine|semana|weight|poids|peso|berat|temp|parasit|densit|phone|days|" + bare_word("ອາຍຸ|อายุ")
)
_MOST_IN_A_TALLY = 5000
_MOST_GROUPS = 12


def find_counts(table: Table) -> int | None:
    """The column that the user named as `count`, or the only one whose name leaves no doubt."""
    if "count" in table.renamed:
        return table.find("count")
    columns = [
        column
        for column in _columns_like_counts(table)
        if _SURELY_COUNTS.fullmatch(table.question_keys[column]) or _is_plain_n(table, column)
    ]
    if len(columns) != 1:
        return None
    describe_column(table.name, "count", table.header[columns[0]])
    return columns[0]


def doubt_unused_counts(table: Table, remedy: str, used: Collection[int | None] = ()) -> bool:
    """Warn of a column whose name suggests counts, and say if there was one. `remedy` may hold {}, for its name."""
    columns = [column for column in _columns_like_counts(table) if column not in used]
    for column in columns:
        _tell_unused(table, column, remedy)
    return bool(columns)


def doubt_unnamed_tallies(table: Table, remedy: str, records: pd.DataFrame, used: Collection[int | None]) -> None:
    """Warn of whole numbers under any name, if a registry's rows look like tallies and not like patients.

    Patients repeat one another's date, place and result. Tallies never do: they have a row for each result of a date
    and place, or one date a month, or they are mostly 1.
    """
    if len(records) < 2 or ("age" in records and records["age"].nunique() > _MOST_GROUPS):
        return
    others = [column for column in range(len(table.header)) if column not in used and column not in table.metadata]
    candidates = [column for column in others if _could_be_tallies(table, column)]
    if not candidates:
        return
    groups = [
        column
        for column in others
        if column not in candidates and table.cells[column].nunique() <= min(_MOST_GROUPS, len(table) / 2)
    ]
    if pd.concat([records.drop(columns="line"), table.cells[groups]], axis=1).duplicated().any():
        return
    place = ["district", "village", "code"]
    is_crossed = records.duplicated(["date", *place], keep=False).mean() > 0.5
    dates = records["date"].dropna().drop_duplicates()
    is_monthly = len(dates) <= len(records) / 2 and dates.dt.to_period("M").is_unique
    is_monthly |= bool((dates.dt.day == 1).all())
    for column in candidates:
        numbers = pd.Series(table.signed_numbers(table.cells[column]), records.index)
        in_each_place = numbers.groupby([records[key] for key in place]).nunique()
        describes_place = len(in_each_place) < len(records) and (in_each_place <= 1).all()
        if not describes_place and (is_crossed or is_monthly or numbers.mode().iloc[0] == 1):
            _tell_unused(table, column, remedy)


def doubt_tallied_answers(table: Table, remedy: str, place: pd.Series, answer: pd.Series) -> None:
    """Warn of whole numbers under any name, if most places have one row for each answer and none has more."""
    rows = pd.DataFrame({"place": place, "answer": answer})
    if rows.duplicated().any() or place.duplicated(keep=False).mean() <= 0.5:
        return
    for column in map(int, table.cells.columns):  # the caller may have kept only some columns
        if _could_be_tallies(table, column) and table.cells[column].groupby(place).nunique().max() > 1:
            _tell_unused(table, column, remedy)


def _could_be_tallies(table: Table, column: int) -> bool:
    """Whether a column of unknown meaning holds small whole numbers that do not just number the rows."""
    key = bare_word(table.question_keys[column])
    is_known = key in ALL_USUAL_NAMES and key != "value"
    if not key or is_known or _NOT_COUNTS.search(key) or table.header[column] in table.renamed.values():
        return False
    if table.cells[column].dtype.kind == "M" or table.is_filled(column).mean() < 0.9:
        return False
    numbers = table.signed_numbers(table.cells[column])[table.is_filled(column)]
    are_whole = ((numbers >= 0) & (numbers % 1 == 0)).all()
    return bool(are_whole and 2 < numbers.max() <= _MOST_IN_A_TALLY and not _is_serial(numbers))


def _tell_unused(table: Table, column: int, remedy: str) -> None:
    name = table.header[column]
    typed = f'"{name}"' if " " in name else name
    warn(
        f"{table.name}: each row counts once, and the column '{name}' is not used. If it says how many people the row "
        f"stands for, {remedy.format(typed)}."
    )


def _is_plain_n(table: Table, column: int) -> bool:
    """R calls its counts n. Patients' numbers in no order differ from counts in that they hardly ever repeat."""
    all_differ = len(table) > _FEW_ROWS and table.cells[column].nunique() > 0.9 * len(table)
    return table.header[column] == "n" and not all_differ


def _columns_like_counts(table: Table) -> list[int]:
    """The columns whose name suggests counts, and whose numbers do not speak against it."""
    found = []
    for column, key in enumerate(table.question_keys):
        is_sure = _SURELY_COUNTS.fullmatch(key) is not None
        if not is_sure and not _PERHAPS_COUNTS.fullmatch(bare_word(key)):
            continue
        numbers = table.signed_numbers(table.cells[column])[table.is_filled(column)]
        known = numbers[np.isfinite(numbers)]
        if len(known) <= len(numbers) / 2 or (known == 1).all():
            continue
        # N° and "number" more often number the rows, perhaps afresh on each page.
        is_serial = key in _ALSO_ROW_NUMBERS and _is_serial(known)
        if is_sure or (known.max() > 1 and not is_serial):
            found.append(column)
    return found


def _is_serial(numbers: np.ndarray) -> bool:
    """Whether these look like row numbers: they only rise, or most are one more than the last."""
    steps = np.diff(numbers)
    only_rises = len(numbers) > _FEW_ROWS and (steps > 0).all()
    return bool(only_rises or (steps == 1).sum() > len(steps) / 2)
