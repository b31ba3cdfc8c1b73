"""A registry's test results: words for the species, or a column of yes and no for each."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError, counted, some, warn
from geoforest._core.facts import describe_column
from geoforest.incidence._registry.options import RegistryOptions
from geoforest.io.tables.answers import folded
from geoforest.io.tables.columns import name_key, usual_names
from geoforest.io.tables.forms import is_export
from geoforest.io.tables.header import NO_NAME
from geoforest.io.tables.languages import bare_word
from geoforest.io.tables.table import Table
from geoforest.io.tables.values import yes_no

# A result is the sum of the species found, so that 0 is a negative test and PF | PV a mixed infection.
PF = 1
PV = 2
OTHER = 4
NO_RESULT = -1
RESULT_NAMES = ("testresult", "species", "diagnosis", "rdt", "rdtresult", "microscopy", "microscopyresult")
_MEANINGS = {"negative": 0, "pf": PF, "pv": PV, "mixed": PF | PV, "other": OTHER, "missing": NO_RESULT}
_NEGATIVE = r"neg(?:ative|atif|ativ[oa])?|amtinh|ລົບ|ບໍ່ພົບ(?:ເຊື້ອ)?|ลบ|ไม่พบ(?:เชื้อ)?"
_POSITIVE = r"pos(?:itive|itif|itiv[oa])?|duongtinh|ບວກ|บวก"
_MIXED = r"p?mix(?:ed|te|t[oa])?(?:infection)?|mist[oa]|campuran|phoihop|both|pfpv|pvpf|ປະສົມ|ผสม"
_OTHER_SPECIES = r"p[mok]|(?:p|plasmodium)?(?:malariae|ovale|knowlesi)|other|pan|non-?(?:pf|falciparum)"
# In the form that `bare_word` gives.
_WORDS = [
    (rf"{_NEGATIVE}|none|no|non|nao|tidak|khong|-|-ve|0|nmps", 0),
    (r"p?f|(?:p|plasmodium)?falciparum", PF),
    (r"p?v|(?:p|plasmodium)?vivax", PV),
    (_MIXED, PF | PV),
    (rf"{_OTHER_SPECIES}|{_POSITIVE}|yes|oui|si|sim|ya|co|\+|\+ve", OTHER),
    (r"|na|n/a|nd|notdone|nottested|invalid[eo]?|nonfait|unknown|missing|\?", NO_RESULT),
]
_ROWS_SAMPLED = 200
_TEST = r"(?:rdt|tdr|microscopy|pcr|result|species)?"


class _Column(NamedTuple):
    column: int
    asks_about: int | None = None
    """The species that a yes stands for, or 0 if it stands for a negative test. None for a column of words."""
    neighbours_words: tuple[str, ...] = ()
    """The answers in all such columns. They show that a column of nothing but T says "tidak", and not "true"."""


def species_of(text: str) -> int | None:
    """The species as bits, or None if the text is not understood.

    >>> [species_of(text) for text in ("p. falciparum", "pf + pv", "pv++", "négatif", "", "2")]
    [1, 3, 2, 0, -1, None]
    """
    word = bare_word(text)
    for pattern, species in _WORDS:
        if re.fullmatch(pattern, word):
            return species
    parts = [part for part in re.split(rf"[+/,&;]|and|{_POSITIVE}", word) if part]
    found = [species_of(part) for part in parts] if parts != [word] else []
    if not found or any(each is None or each <= 0 for each in found):
        return None
    return int(np.bitwise_or.reduce(np.array(found)))


def read_species(table: Table, options: RegistryOptions) -> np.ndarray:
    """A species counts if any test found it, and a patient has a result if any test gave one.

    The first kind of column present says who is positive. The other kinds only name a species that it leaves open.
    """
    deciding, *further_kinds = _kinds_of_columns(table, options)
    _refuse_unnamed_results(table, deciding)
    describe_column(table.name, "result", ", ".join(table.header[each.column] for each in deciding))
    found = np.array([_result(table, each, options) for each in deciding])
    has_no_result = (found == NO_RESULT).all(axis=0)
    species = np.where(has_no_result, NO_RESULT, np.bitwise_or.reduce(found.clip(min=0), axis=0))
    unnamed = species == OTHER
    for each in (each for kind in further_kinds for each in kind):
        is_diagnosis = table.question_keys[each.column] == "diagnosis"  # which may name any other illness
        further = _result(table, each, options, needed=False if is_diagnosis else unnamed)
        species = np.where(unnamed, species | further.clip(min=0), species)
        ignored = (further > 0) & (species <= 0)
        if ignored.any():
            warn(
                f"{table.name}: '{table.header[each.column]}' is positive for {counted(ignored.sum(), 'patient')} not "
                f"counted as a case ({table.row_word} {some(table.cells.index[ignored], 3)}). To count them, name "
                "every column of results in --results."
            )
    return species


def _refuse_unnamed_results(table: Table, deciding: list[_Column]) -> None:
    """Under a merged heading whose parts could not be read, the second species would count as negative."""
    for each in deciding:
        for column in {each.column - 1, each.column + 1}.intersection(table.cells.columns):
            if table.header[column] and not NO_NAME.fullmatch(table.header[column]):
                continue
            found = [species_of(word) for word in folded(table.cells[column].head(_ROWS_SAMPLED)) if word]
            if sum(species is not None for species in found) > len(found) / 2 and any(found):
                raise InputError(
                    f"{table.name}: column {column + 1}, beside '{table.header[each.column]}', holds results and has "
                    "no name. Give each column of results a name of its own in one row, such as Pf and Pv."
                )


def _kinds_of_columns(table: Table, options: RegistryOptions) -> list[list[_Column]]:
    """The result, the single tests, and the columns of yes and no: those of the three that the table has."""
    asked_about = _flags(table)
    words = tuple(word for column in asked_about for word in table.text(column).unique())
    flags = {column: _Column(column, species, words) for column, species in asked_about.items()}
    if options.results:
        named = [table.column(name, "--results") for name in options.results]
        return [[flags.get(column, _Column(column)) for column in named]]
    # Such as RDT/Result and Microscopy/Result, which count alike.
    own = [column for column, key in enumerate(table.question_keys) if key == "result" and table.keys[column] != key]
    if len(own) < 2 or "result" in table.renamed or "result" in table.keys:
        result = table.find("result")
        own = [] if result is None else [result]
    tests = [column for column, key in enumerate(table.question_keys) if key in RESULT_NAMES and column not in own]
    # RDT/Pf and RDT/Pv are one test, which counts as much as a column Microscopy beside them.
    divided = set(RESULT_NAMES).difference(table.keys)  # beside a column rdt, rdt/pf only repeats one of its choices
    under_test = [column for column in flags if name_key(table.header[column].rpartition("/")[0]) in divided]
    kinds = [
        [_Column(column) for column in own],
        [_Column(column) for column in tests] + [flags[column] for column in under_test if tests],
        [flag for column, flag in flags.items() if not tests or column not in under_test],
    ]
    if not any(kinds):
        raise InputError(f"{table.lacks('result')} Columns pf and pv with yes or no serve too.")
    return [kind for kind in kinds if kind]


def _flags(table: Table) -> dict[int, int]:
    """The columns that ask about one species, or about a negative test, each with what it asks about."""
    flags: dict[int, int] = {}
    for role in ("pf", "pv", "mixed"):
        if role in table.renamed:
            columns = [table.find(role)]
        else:
            name = re.compile(f"{_TEST}(?:{'|'.join(usual_names(role))})")
            columns = [column for column, key in enumerate(table.question_keys) if name.fullmatch(key)]
        flags |= {column: _MEANINGS[role] for column in columns if column is not None}

    # Beside those, or under the heading of a test, words such as Pm, Mix and Neg are results too.
    headings = [key.removesuffix(question) for key, question in zip(table.keys, table.question_keys, strict=True)]
    for column, question in enumerate(table.question_keys):
        is_beside = column - 1 in flags or column + 1 in flags
        word = table.header[column].rpartition("/")[2].casefold() if headings[column] else table.header[column]
        is_word = re.fullmatch(f"{_NEGATIVE}|{_POSITIVE}|{_MIXED}|{_OTHER_SPECIES}", bare_word(word))
        is_pair = "+" in word.strip("+") and species_of(word) is not None  # such as Pf+Pv
        if column in flags or not (is_beside or headings[column] in (*RESULT_NAMES, "result")):
            continue
        if (is_word or is_pair) and (question != "other" or headings[column]):
            flags[column] = species_of(word) or 0
    for column, heading in enumerate(headings):
        is_left = heading and column not in flags and heading in {headings[flag] for flag in flags}
        if is_left and not is_export(table.header) and _holds_positives(table, column):
            warn(
                f"{table.name}: '{table.header[column]}' is not known as a species, and is not used. To count its "
                "positives, rename it to Other."
            )
    return dict(sorted(flags.items()))


def _holds_positives(table: Table, column: int) -> bool:
    found = [species_of(word) for word in folded(table.cells[column]).unique()]
    return None not in found and OTHER in found


def _result(table: Table, asked: _Column, options: RegistryOptions, needed: np.ndarray | bool = True) -> np.ndarray:
    """Each row's species by one column. Only the `needed` rows must be understood."""
    text = folded(table.text(asked.column))
    meanings = {cell: species_of(cell) for cell in text.unique()}
    words = [*meanings, *asked.neighbours_words]
    said = dict(zip(meanings, yes_no(pd.Series(words, dtype="str")), strict=False))
    if asked.asks_about is not None:
        meanings |= {cell: OTHER if answer else 0 for cell, answer in said.items() if answer >= 0}
    else:
        # A lone F or V is a species, and a 1 among other numbers is a code.
        is_binary = {cell for cell in meanings if cell.isdigit()} == {"0", "1"}
        meanings |= {
            cell: OTHER if answer else 0
            for cell, answer in said.items()
            if answer >= 0 and meanings[cell] is None and (len(cell) > 1 or (cell == "1" and is_binary))
        }
    meanings |= {code.casefold(): NO_RESULT for code in options.missing}
    meanings |= {code.casefold(): _MEANINGS[meaning] for code, meaning in (options.codes or {}).items()}
    species = text.map(meanings)
    remedy = "Write negative, pf, pv or mixed, or say what it means, as in --codes 1=pf,2=pv."
    if asked.asks_about is not None and text[species.isna()].str.isdigit().all():
        remedy = (
            "If it counts patients, give a row for each result, with the columns result and count. If it holds codes, "
            "say what they mean, as in --codes 1=pf,2=negative."
        )
    table.refuse(species.isna() & needed, asked.column, "a test result", remedy)
    found = species.astype(float).fillna(NO_RESULT).to_numpy(int)
    if asked.asks_about == 0:  # any mark says that the test was negative
        return np.where((found > 0) | (text == "-"), 0, NO_RESULT)
    return found if asked.asks_about is None else np.where(found > 0, asked.asks_about, found)
