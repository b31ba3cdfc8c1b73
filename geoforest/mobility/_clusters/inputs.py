"""Reading a table of trips, and choosing the trips and features to cluster."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from geoforest._core.errors import Faults, InputError, TooLittleDataError, counted, some, warn
from geoforest.io.limits import MAX_CLUSTERED_TRIPS
from geoforest.io.results.trips import Trips, read_trips
from geoforest.io.tables.answers import read_numbers, read_yes_no
from geoforest.io.tables.table import Table
from geoforest.mobility._clusters.flags import FLAG_NEEDS
from geoforest.mobility._clusters.names import YES_NO
from geoforest.mobility._clusters.options import TRIP_FEATURES, ClusterOptions

# These features are skewed, so their logarithms are used. Any of them can be 0, so a small number is added first.
_ADDED_BEFORE_LOG = {"duration_h": 0.01, "distance_km": 0.01, "max_speed_kmh": 0.01, "population_per_km2": 1.0}
_RESULT_COLUMNS = (
    *("cluster", "label", "trips", "share", "people", "high_risk_share", "stability"),
    *("component", "variance_share", "kept", "component_1", "component_2"),
)
_FEWEST_TO_SUGGEST = 4
_LONGEST_NIGHT_H = 12.0
_SHORTEST_TRIP_H = 1.0


class ClusterInputs(NamedTuple):
    """The trips that were read, and the numbers on which they are clustered."""

    trips: Trips
    rows: np.ndarray
    """The trips to cluster, in order of id so that the table's order does not matter."""
    figures: pd.DataFrame
    """Every known feature of those trips."""
    features: pd.DataFrame
    """The features to cluster on, logged where skewed."""


def read_cluster_inputs(options: ClusterOptions) -> ClusterInputs:
    """Read the trips. The reason why a trip takes no part is written into `trips.left_out`."""
    trips = read_trips(options.trips, TRIP_FEATURES, **options.reading("trips"))
    figures, chosen = _read_figures(trips.table, options)
    _allow_for_silence(trips, figures, options.min_observed_share)

    takes_part = trips.left_out == ""
    if takes_part.any():
        is_empty = figures[takes_part].isna().all()
        figures = figures.drop(columns=figures.columns[is_empty])
    needed = [name for name in figures.columns if name in chosen or name in FLAG_NEEDS]
    lacks_a_feature = figures[needed].isna().any(axis=1).to_numpy()
    trips.left_out[takes_part & lacks_a_feature] = "a feature is missing"

    rows = np.flatnonzero(trips.left_out == "")
    rows = rows[np.argsort(trips.ids[rows], kind="stable")]
    figures = figures.iloc[rows].reset_index(drop=True)
    varying = [name for name in chosen if name in figures and figures[name].nunique() > 1]
    _check_enough(trips, figures[varying], options.k)
    _report_features(trips.table.name, figures, chosen if options.features else list(TRIP_FEATURES), varying)

    features = figures[varying].copy()
    for name, added in _ADDED_BEFORE_LOG.items():
        if name in features:
            features[name] = np.log(features[name] + added)
    return ClusterInputs(trips, rows, figures, features)


def _read_figures(table: Table, options: ClusterOptions) -> tuple[pd.DataFrame, list[str]]:
    """Every known feature of every trip, and the names of those to cluster on."""
    found = {name: table.find(name) for name in (*TRIP_FEATURES, "forest_biting_h")}
    columns = {name: column for name, column in found.items() if column is not None}
    chosen = list(dict.fromkeys(options.features)) or [name for name in TRIP_FEATURES if name in columns]
    faults = Faults()
    for name in chosen:
        if name not in columns:
            columns[name] = faults.attempt(table.column, name, "--features")
    if taken := [name for name in chosen if name in _RESULT_COLUMNS]:
        faults.add(f"--features: the results have their own {some(map(repr, taken))}. Rename that in {table.name}.")
    faults.stop_if_any()
    if not chosen:
        raise InputError(
            f"{table.name}: has none of the features {some(TRIP_FEATURES, len(TRIP_FEATURES))}. Give the trips.csv of "
            "`gps trips`, or name your own columns with --features."
        )
    figures = {name: faults.attempt(_read_feature, table, name, column) for name, column in columns.items()}
    faults.stop_if_any()
    return pd.DataFrame(figures), chosen


def _read_feature(table: Table, name: str, column: int) -> np.ndarray:
    values = read_yes_no(table, column) if name in YES_NO else read_numbers(table, column)
    if name in TRIP_FEATURES:
        table.refuse(values < 0, column, "0 or more", "Correct it, or leave it empty.")
    if name in ("forest_share", "place_share"):
        table.refuse(values > 1 + 1e-6, column, "a share from 0 to 1", "Divide percentages by 100.")
    return values


def _allow_for_silence(trips: Trips, figures: pd.DataFrame, min_observed_share: float) -> None:
    """Leave out the trips that were mostly unobserved, and take an unseen night out of `figures["duration_h"]`.

    A trip runs from the last fix at home. If the logger was off all night, a morning in the fields would look as
    long as a night in the forest.
    """
    table = trips.table
    observed_column = table.named("observed_h")
    if observed_column is None or "duration_h" not in figures:
        return
    observed_h = read_numbers(table, observed_column)
    duration_h = figures["duration_h"].to_numpy()
    night_unseen = np.zeros(len(table), bool)
    if (night_column := table.named("night_unseen")) is not None:
        night_unseen = (read_yes_no(table, night_column) == 1) & (observed_h < duration_h)

    without_night_h = np.maximum(duration_h - _LONGEST_NIGHT_H, _SHORTEST_TRIP_H)
    observable_h = np.where(night_unseen, without_night_h, duration_h)
    mostly_unobserved = observed_h < min_observed_share * observable_h
    trips.left_out[(trips.left_out == "") & mostly_unobserved] = "mostly unobserved"

    figures["duration_h"] = np.where(night_unseen, observed_h, duration_h)
    if n_shortened := np.count_nonzero(night_unseen & (trips.left_out == "")):
        warn(
            f"{table.name}: {counted(n_shortened, 'outdoor trip')} began or ended in a night that the logger did not "
            "record. The clusters use their observed_h in place of duration_h."
        )


def _check_enough(trips: Trips, varying: pd.DataFrame, k: int | None) -> None:
    """Refuse too many or too few trips, and warn of the outdoor trips that are left out."""
    name = trips.table.name
    n_trips = len(varying)
    reasons = pd.Series(trips.left_out).value_counts().drop("", errors="ignore").sort_index()
    listed = ", ".join(f"{number:,} {reason}" for reason, number in reasons.items())
    others = f" (left out: {listed})" if listed else ""
    if n_trips > MAX_CLUSTERED_TRIPS:
        raise InputError(
            f"{name}: {n_trips:,} trips are past the limit of {MAX_CLUSTERED_TRIPS:,}. Cluster each area apart."
        )
    if n_trips < 2:
        found = counted(n_trips, "outdoor trip") if n_trips else "no outdoor trips"
        raise TooLittleDataError(
            f"{name}: has {found} to cluster{others}. Add loggers, or check the homes and quality.csv."
        )
    n_different = 1 if varying.empty else len(varying.drop_duplicates())
    if n_different < max(k or _FEWEST_TO_SUGGEST, 2):
        aim = f"for --k {k} clusters" if k else "to suggest a number of clusters"
        remedy = f"Add trips, or give --k of at most {n_different}." if n_different > 1 else "Add trips."
        raise TooLittleDataError(
            f"{name}: {counted(n_different, 'different outdoor trip')}{others} are too few {aim}. {remedy}"
        )
    doubtful = reasons.drop(["not outdoor", "set aside"], errors="ignore")
    if len(doubtful):
        listed = ", ".join(f"{reason} ({number:,})" for reason, number in doubtful.items())
        warn(f"{name}: {counted(doubtful.sum(), 'outdoor trip')} get no cluster and no flag: {listed}.")


def _report_features(name: str, figures: pd.DataFrame, wanted: list[str], varying: list[str]) -> None:
    most = len(TRIP_FEATURES)
    if absent := [feature for feature in wanted if feature not in figures]:
        warn(f"{name}: has no {some(absent, most)}, so the clusters are made from the other features.")
    if alike := [feature for feature in wanted if feature in figures and feature not in varying]:
        warn(f"{name}: every trip has the same {some(alike, most)}, which therefore play no part in the clusters.")
    if lacking := [feature for feature in FLAG_NEEDS if feature not in figures]:
        warn(f"{name}: without {some(lacking)} the high-risk flag is left empty. Run `gps trips` with --treecover.")
