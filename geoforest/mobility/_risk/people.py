"""A table with a row of answers for each person."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from geoforest._core.errors import Faults, InputError, some, warn
from geoforest._core.facts import describe_column
from geoforest.io.tables.answers import read_answers, read_categories, read_yes_no
from geoforest.io.tables.coordinates import is_metadata_or_position
from geoforest.io.tables.opening import open_table
from geoforest.io.tables.table import Table
from geoforest.mobility._risk.options import RiskOptions

_MANY_LEVELS = 12
_MOST_NAMED = 20


class People(NamedTuple):
    """The table of people, with an entry for each of its rows."""

    table: Table
    person_ids: np.ndarray | None
    logger_ids: np.ndarray | None
    """At least one of these two is present. Somebody who carried no logger has an empty logger id."""
    carried: np.ndarray | None
    answers: pd.DataFrame
    """Numbers as floats, categories as text, and missing where not answered."""


def read_people(options: RiskOptions) -> People:
    """Read the ids, and the answers that can serve as features."""
    reading = options.reading("people")
    roles = ("person_id", "logger_id", "carried_logger")
    table = open_table(
        options.people,
        "people",
        roles,
        columns=reading["columns"],
        encoding=options.encoding,
        other_names=options.features,
    )
    person, logger, carried = map(table.find, roles)
    if person is None and logger is None:
        raise table.lacks("person_id")
    faults = Faults()
    features = [faults.attempt(table.column, name, "--features") for name in options.features]
    excluded = [faults.attempt(table.column, name, "--exclude") for name in options.exclude]
    categorical = [faults.attempt(table.column, name, "--categorical") for name in options.categorical]
    person_ids = None if person is None else faults.attempt(table.ids, person)
    said = None if carried is None else faults.attempt(read_yes_no, table, carried)
    faults.stop_if_any()
    unwanted = {person, logger, carried, *excluded}
    answers = {}
    for column in features or _unnamed_features(table, unwanted, categorical):
        if column not in unwanted:
            read = read_categories if column in categorical else read_answers
            answers[table.header[column]] = faults.attempt(read, table, column, options.missing)
    faults.stop_if_any()
    if unique := [name for name, values in answers.items() if not options.features and _names_each_person(values)]:
        warn(
            f"{table.name}: the columns {some(map(repr, unique))} differ for most people, like names or dates, and are "
            "left out. To use them all the same, list them in --features."
        )
    answers = {name: values for name, values in answers.items() if name not in unique}
    if not answers:
        raise InputError(f"{table.name}: has no column of answers beside the ids. Add some, such as age.")
    for name, values in answers.items():
        describe_column(table.name, "features", name)
        if values.dtype != "str":
            table.describe_values(table.header.index(name), values.to_numpy())
    return People(
        table=table,
        person_ids=None if person_ids is None else person_ids.to_numpy(object),
        logger_ids=None if logger is None else table.text(logger).to_numpy(object),
        carried=None if said is None else said == 1,
        answers=pd.DataFrame(answers).reset_index(drop=True),
    )


def _unnamed_features(table: Table, unwanted: set[int | None], categorical: list[int]) -> list[int]:
    """The columns to use when the user lists none. A cut in a coordinate would point at a home."""
    columns = [column for column, name in enumerate(table.header) if name and column not in unwanted]
    no_answers = [column for column in columns if column not in categorical and is_metadata_or_position(table, column)]
    if no_answers:
        names = some((repr(table.header[column]) for column in no_answers), _MOST_NAMED)
        warn(
            f"{table.name}: the columns {names} are coordinates or a form's metadata, and are left out. To use them "
            "all the same, list them in --features."
        )
    return [table.column(table.header[column], "") for column in columns if column not in no_answers]


def _names_each_person(values: pd.Series) -> bool:
    return values.dtype == "str" and values.nunique() > max(_MANY_LEVELS, values.count() / 2)
