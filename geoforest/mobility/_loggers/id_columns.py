"""The columns of a table that may say whose fix a row is, and what their names suggest."""

import enum
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoforest._core.errors import warn
from geoforest.io.tables.columns import name_key, usual_names
from geoforest.io.tables.table import Table
from geoforest.io.tables.values import as_text

_ID = "(?:id|ids|identifier|code|no|nr|num|number|name|key|uuid)"
_PEOPLE = (
    "(?:person|participant|subject|subj|user|respondent|volunteer|individual|indiv|patient|member|worker|wearer|"
    "animal|bird|personne|sujet|individu|utilisateur|persona|participante|sujeto|usuario|pessoa|individuo|peserta|"
    "responden|proband|teilnehmer)"
)
_PERSON_NAME = re.compile(rf"{_ID}?(?:study)?{_PEOPLE}{_ID}?|individuallocalidentifier|u?subjid|[pu]id|ptid")
_DEVICE_NAME = re.compile(
    rf"{_ID}?(?:gps)?(?:logger|device|tracker|collar|imei|serial)(?:serial)?{_ID}?|(?:gps|tag|unit){_ID}"
)
_PIECE_NAME = re.compile(
    r"trip|traj|track(?!er)|trk|segment|session|burst|route|journey|visit|place|stop|stay|^leg|^lap|"
    r"date|day|week|month|year|hour|minute|season|activity"
)
_ID_NAME = re.compile(rf"{_ID}$|^id|^code|^who$|^nom|{_PEOPLE}")
_MEASURE_NAME = re.compile(
    r"(?:gps|n|num|nb)?(?:lat|lon|lng|[hvpg]?dop|sats?|fix|fixtype|fixmode|fixstatus|valid|visible|provider|"
    r"type|essential|rcr|ms|ns|ew|inferred|dropped|terrain|outlier|spike|cell|cellid|cid|lac|b?ssid)"
    r"|.*(?:speed|course|heading|bearing|distance|accuracy|satellite|battery|voltage|temperature|altitude).*"
)
_WAYS_TO_LOCATE = ("gps", "gnss", "network", "wifi", "cell", "fused")
_ROWS_SAMPLED = 200
BLANK = 0
"""The code of the empty value, once the labels of all files are joined."""


class Kind(enum.IntEnum):
    """What a column's name says that it holds, from the likeliest to tell people apart to the least likely."""

    PERSON = 0
    DEVICE = 1
    SOME_ID = 2
    UNKNOWN = 3
    PIECE = 4
    """A part of a track, such as a trip or a day."""


class Label(NamedTuple):
    """A column, or the names of a file's tracks: a value for each fix."""

    name: str
    kind: Kind
    codes: np.ndarray
    values: list[str]

    @classmethod
    def of(cls, name: str, kind: Kind, text: pd.Series | np.ndarray) -> "Label":
        codes, values = pd.factorize(text)
        return cls(name, kind, codes.astype(np.int32), list(values))

    def text(self) -> np.ndarray:
        return np.array(self.values, object)[self.codes]

    def is_filled(self) -> np.ndarray:
        return np.array([value != "" for value in self.values], bool)[self.codes]


def kind_of(header: str) -> Kind:
    """What a column holds, as far as its name says.

    >>> [kind_of(header).name for header in ("Subject ID", "IMEI", "hh_code", "sex", "trip_id")]
    ['PERSON', 'DEVICE', 'SOME_ID', 'UNKNOWN', 'PIECE']
    """
    key = name_key(re.split(r"[/:]", header)[-1])  # a form's group/question
    if _PERSON_NAME.fullmatch(key):
        return Kind.PERSON
    if _DEVICE_NAME.fullmatch(key) or key in usual_names("logger_id"):
        return Kind.DEVICE
    if _PIECE_NAME.search(key):
        return Kind.PIECE
    return Kind.SOME_ID if _ID_NAME.search(key) else Kind.UNKNOWN


def id_label(table: Table) -> Label | None:
    """The column that is the id by the user's word or by its name. A person's outranks a device's."""
    if "logger_id" in table.renamed:
        column = table.find("logger_id")
        if column is not None:
            return Label.of(table.header[column], Kind.PERSON, table.text(column))
    person = _person_column(table)
    device = _device_column(table)
    if person is None:
        return None if device is None else Label.of(table.header[device], Kind.DEVICE, table.text(device))
    ids = table.text(person)
    if device is not None:
        ids = ids.mask(ids == "", table.text(device))  # as in Movebank, which names nobody outside a deployment
    return Label.of(table.header[person], Kind.PERSON, ids)


def _person_column(table: Table) -> int | None:
    given = [table.renamed["person_id"]] if "person_id" in table.renamed else []
    others = [header for header in table.header if kind_of(header) == Kind.PERSON]
    others.sort(key=lambda header: re.search("id|code", name_key(header)) is None)  # two people may share a name
    for name in (*given, "individuallocalidentifier", *usual_names("person_id"), *others):
        column = table.named(name)
        if column is not None and _names_anybody(table, column):
            is_row_key = table.keys[column] in ("uid", "pid") and _numbers_the_rows(table, column)
            if not is_row_key:
                return column
    return None


def _device_column(table: Table) -> int | None:
    for name in usual_names("logger_id"):
        column = table.named(name)
        if column is not None and kind_of(name) == Kind.DEVICE and _names_anybody(table, column):
            return column
    plain = table.named("id")
    if plain is not None and _names_anybody(table, plain) and not _numbers_the_rows(table, plain):
        return plain
    for column, header in enumerate(table.header):
        # A file's name says more than the one serial number in it.
        is_device = kind_of(header) == Kind.DEVICE and not _numbers_the_rows(table, column)
        if is_device and table.cells[column].nunique() > 1 and table.is_filled(column).all():
            return column
    has_person = any(kind_of(header) == Kind.PERSON for header in table.header)
    if plain is not None and _numbers_the_rows(table, plain) and not has_person and not _is_serial(table, plain):
        warn(
            f"{table.name}: '{table.header[plain]}' seems to number the rows, so it is not the logger's id. "
            f"If it is, give --columns logger_id={table.header[plain]}."
        )
    return None


def _names_anybody(table: Table, column: int) -> bool:
    """False for an empty column, and for one name that is written in only a few rows."""
    ids = as_text(table.cells[column])
    filled = ids[ids != ""]
    return len(filled) >= max(1, len(ids) / 2) or filled.nunique() > 1


def _numbers_the_rows(table: Table, column: int) -> bool:
    return table.cells[column].nunique() > max(1, len(table) / 2)


def _is_serial(table: Table, column: int) -> bool:
    """Whether there is no doubt that a column numbers the rows: they are many, and no value repeats."""
    return len(table) > 20 and table.cells[column].is_unique


def other_labels(table: Table, used: set[int]) -> list[Label]:
    """Every column that could be an id: text or whole numbers that repeat, under a name that is no measurement's."""
    labels = []
    for column, header in enumerate(table.header):
        if column in used or _MEASURE_NAME.fullmatch(table.keys[column]):
            continue
        cells = table.cells[column]
        if cells.dtype.kind == "M":
            continue
        kind = kind_of(header)
        has_fractions = as_text(cells.head(_ROWS_SAMPLED)).str.fullmatch(r"-?\d*[.,]\d*[1-9]\d*").any()
        if (kind > Kind.SOME_ID and has_fractions) or (kind > Kind.DEVICE and _numbers_the_rows(table, column)):
            continue
        codes, values = pd.factorize(cells, use_na_sentinel=False)
        texts = as_text(pd.Series(values))
        if (texts != "").any() and not texts.str.lower().isin(_WAYS_TO_LOCATE).any():
            labels.append(Label(header or f"column {column + 1}", kind, codes.astype(np.int32), texts.tolist()))
    return labels
