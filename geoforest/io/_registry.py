"""A case registry: a row for each patient tested, with the date, the village as written, and the species found."""

import re
from typing import Any

import numpy as np
import pandas as pd

from geoforest._errors import Faults, InputError, counted, some, warn
from geoforest._options import RegistryOptions
from geoforest.io._answers import folded, is_answered, read_categories, read_sexes
from geoforest.io._table import Table
from geoforest.io._tables import open_table
from geoforest.io._times import days_as_written
from geoforest.io._values import yes_no

PF, PV, OTHER, NO_RESULT = 1, 2, 4, -1
_MEANINGS = {"negative": 0, "pf": PF, "pv": PV, "mixed": PF | PV, "other": OTHER, "missing": NO_RESULT}
_WORDS = [
    (r"neg(?:ative)?|none|no|-|-ve|0|nmps|ລົບ|ບໍ່ພົບ(?:ເຊື້ອ)?", 0),
    (r"p?f|(?:p|plasmodium)?falciparum", PF),
    (r"p?v|(?:p|plasmodium)?vivax", PV),
    (r"p?mix(?:ed)?(?:infection)?|both|pfpv|pvpf|ປະສົມ", PF | PV),
    (r"p[mok]|(?:p|plasmodium)?(?:malariae|ovale|knowlesi)|other|pos(?:itive)?|yes|\+|\+ve|ບວກ", OTHER),
    (r"|na|n/a|nd|notdone|nottested|invalid|unknown|missing|\?", NO_RESULT),
]
_RESULT_NAMES = ("testresult", "species", "diagnosis", "rdt", "rdtresult", "microscopy", "microscopyresult")
_DATE_NAMES = ("testdate", "dateoftest", "visitdate", "dateofvisit", "consultationdate")
FACILITY_NAMES = ("facility", "healthfacility", "healthcenter", "healthcentre", "facilityname")


def species_of(text: str) -> int | None:
    """The species as bits, or None if the text is not understood.

    >>> [species_of(text) for text in ("p. falciparum", "pf + pv", "pv++", "neg", "", "2")]
    [1, 3, 2, 0, -1, None]
    """
    word = re.sub(r"[\s.]", "", text)
    for pattern, species in _WORDS:
        if re.fullmatch(pattern, word):
            return species
    parts = [part for part in re.split(r"[+/,&;]|and|positive|pos", word) if part]
    found = [species_of(part) for part in parts] if parts != [word] else []
    if not found or any(each is None or each <= 0 for each in found):
        return None
    return int(np.bitwise_or.reduce(np.array(found)))


def read_registry(options: RegistryOptions) -> pd.DataFrame:
    sources = options.records if isinstance(options.records, list | tuple) else [options.records]
    faults = Faults()
    parts = [faults.attempt(_read_one, source, options) for source in sources]
    faults.stop_if_any()
    return pd.concat(parts, ignore_index=True)


def _read_one(source: Any, options: RegistryOptions) -> pd.DataFrame:
    columns = options.reading("records")["columns"]
    table = open_table(source, "registry", options.COLUMN_ROLES, columns=columns, encoding=options.encoding)
    date, village = table.find("date", _DATE_NAMES), _village_name(table)
    code = table.find("village_id")
    faults = Faults()
    for role, column in (("date", date), ("village", code if village is None else village)):
        if column is None:
            faults.add(str(table.lacks(role)))
    species = faults.attempt(_species, table, options)
    days = None if date is None else faults.attempt(_days, table, date, options.date_order)
    faults.stop_if_any()
    named = {
        "village": village, "code": code, "district": table.find("district"), "province": table.find("province"),
        "facility": table.find("facility_id", FACILITY_NAMES),
    }  # fmt: skip
    values: dict[str, Any] = {
        key: "" if at is None else table.text(at).str.replace(r"\s+", " ", regex=True) for key, at in named.items()
    }
    age, sex, job = table.find("age"), table.find("sex"), table.find("occupation")
    if age is not None:  # it serves only to describe the unmatched, so "6 months" need not stop the run
        values["age"] = np.where(
            is_answered(table, age, options.missing), table.signed_numbers(table.cells[age]), np.nan
        )
    if sex is not None:
        values["sex"] = read_sexes(table, sex, options.missing)
    if job is not None:
        values["occupation"] = read_categories(table, job, options.missing)
    file = re.split(r"[/\\]", table.name)[-1]
    return pd.DataFrame(
        {"file": file, "line": table.cells.index, "date": days, "species": species, **values}, index=table.cells.index
    )


def _village_name(table: Table) -> int | None:
    return (
        table.find("village")
        if "village" in table.renamed
        else table.named("village", "villagename", "homevillage", "ban", "ບ້ານ")
    )


def _days(table: Table, column: int, order: str | None) -> np.ndarray:
    days, unread = days_as_written(table, column, order)
    if np.isnat(days).all():
        table.refuse(np.isnat(days), column, "a date", "Write it like 2016-07-01.")
    if unread.any():
        warn(
            f"{table.name}: {counted(unread.sum(), 'date')} cannot be read, such as "
            f"{table.text(column)[unread].iloc[0]!r} ({table.row_word} {table.cells.index[unread][0]})."
        )
    return days


def _species(table: Table, options: RegistryOptions) -> np.ndarray:
    """A species counts if any test found it, and a patient has a result if any test gave one.

    The first kind of column present says who is positive. The other kinds only name a species that it leaves open.
    """
    own, flags = table.find("result"), {role: table.find(role) for role in ("pf", "pv", "mixed")}
    kinds: list[dict[int, int | None]] = [
        {} if own is None else {own: None},
        {column: None for column, key in enumerate(table.keys) if key in _RESULT_NAMES and column != own},
        {column: _MEANINGS[role] for role, column in flags.items() if column is not None},
    ]
    if options.results:
        named = [table.column(name, "--results") for name in options.results]
        kinds = [{column: kinds[2].get(column) for column in named}]
    if not (kinds := [kind for kind in kinds if kind]):
        raise InputError(f"{table.lacks('result')} Columns pf and pv with yes or no serve too.")
    found = np.array([_result(table, column, options, yes) for column, yes in kinds[0].items()])
    species = np.where((found == NO_RESULT).all(axis=0), NO_RESULT, np.bitwise_or.reduce(found.clip(min=0), axis=0))
    unnamed = species == OTHER
    for column, yes in (pair for kind in kinds[1:] for pair in kind.items()):
        further = _result(table, column, options, yes, needed=unnamed & (table.keys[column] != "diagnosis"))
        species = np.where(unnamed, species | further.clip(min=0), species)
        if (ignored := (further > 0) & (species <= 0)).any():
            warn(
                f"{table.name}: '{table.header[column]}' is positive for {counted(ignored.sum(), 'patient')} not "
                f"counted as a case ({table.row_word} {some(table.cells.index[ignored], 3)}). To count them, name "
                "every column of results in --results."
            )
    return species


def _result(
    table: Table, column: int, options: RegistryOptions, yes: int | None, needed: np.ndarray | bool = True
) -> np.ndarray:
    """`yes` is the species that the column asks about, if any. Only the `needed` rows must be understood."""
    text = folded(table.text(column))
    meanings = {cell: species_of(cell) for cell in text.unique()}
    if yes is not None or {cell for cell in meanings if cell.isdigit()} == {"0", "1"}:
        said = yes_no(pd.Series(list(meanings), dtype="str"))
        meanings |= {
            cell: int(each) * (yes or OTHER)
            for cell, each in zip(meanings, said, strict=True)
            if each >= 0 and (yes or cell == "1")
        }
    meanings |= {code.casefold(): NO_RESULT for code in options.missing}
    meanings |= {code.casefold(): _MEANINGS[meaning] for code, meaning in (options.codes or {}).items()}
    species = text.map(meanings)
    remedy = "Write negative, pf, pv or mixed, or say what it means, as in --codes 1=pf,2=pv."
    table.refuse(species.isna() & needed, column, "a test result", remedy)
    found = species.astype(float).fillna(NO_RESULT).to_numpy(int)
    return found if yes is None else np.where(found > 0, yes, found)


def read_reports(options: RegistryOptions) -> set[tuple[str, int]]:
    """Each facility and month, counted from the year 0, for which a report came in."""
    roles, columns = ("facility_id", "year", "month"), options.reading("reports")["columns"]
    table = open_table(options.reports, "reports", roles, columns=columns, encoding=options.encoding)
    if (facility := table.find("facility_id", FACILITY_NAMES)) is None:
        raise table.lacks("facility_id")
    year, month = (table.numbers(table.require(role), whole=True) for role in roles[1:])
    table.refuse((month < 1) | (month > 12), table.require("month"), "from 1 to 12", "Correct it.")
    came = np.ones(len(table), bool)
    if (said := table.named("reported")) is not None:
        table.refuse(np.isnan(yes_no(table.cells[said])), said, "yes or no", "Fill it in.")
        came = yes_no(table.cells[said]) == 1
    return set(zip(folded(table.ids(facility))[came], (12 * year + month - 1)[came].astype(int).tolist(), strict=True))
