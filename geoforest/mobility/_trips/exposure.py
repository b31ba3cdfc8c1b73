"""What trips pass through: tree cover and people, weighted by time along straight steps."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoforest._core.errors import counted, warn
from geoforest.io.times.zones import HOUR_S
from geoforest.mobility._places.ground import Ground
from geoforest.mobility._tracks.clock import part_within
from geoforest.mobility._trips.journeys import Journeys
from geoforest.mobility._trips.options import TripOptions

_SPACING_M = 10  # a third of a forest pixel
_MOST_SAMPLES_A_STEP = 400
_SAMPLES_AT_ONCE = 500_000
_LEAST_COVERED = 0.5


class _Samples(NamedTuple):
    trip: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    seconds: np.ndarray
    biting_s: np.ndarray


def _samples(journeys: Journeys, first_trip: int, options: TripOptions) -> _Samples:
    track = journeys.track
    trip_of_step = np.full(len(track.observed_s), -1)
    for number, trip in enumerate(journeys.trips, first_trip):
        trip_of_step[trip.first : trip.last] = number
    steps = np.flatnonzero((trip_of_step >= 0) & (track.observed_s > 0))
    move = track.xy[steps + 1] - track.xy[steps]
    parts = np.ceil(np.hypot(*move.T) / _SPACING_M).clip(1, _MOST_SAMPLES_A_STEP).astype(int)
    step, of = np.repeat(steps, parts), np.repeat(parts, parts)
    fraction = (np.arange(len(step)) - np.repeat(np.cumsum(parts) - parts, parts) + 0.5) / of
    lon, lat = track.unproject(track.xy[step] + fraction[:, None] * np.repeat(move, parts, axis=0))
    seconds = track.observed_s[step] / of
    biting_s = part_within(journeys.stays.clock_s, step, fraction, seconds, options.biting_hours)
    return _Samples(trip_of_step[step], lon, lat, seconds, biting_s)


def _batches(all_journeys: list[Journeys], options: TripOptions) -> Iterator[_Samples]:
    """Of whole tracks, so that no trip's sums depend on the other loggers."""
    parts, first_trip = [], 0
    for journeys in all_journeys:
        parts.append(_samples(journeys, first_trip, options))
        first_trip += len(journeys.trips)
        if journeys is all_journeys[-1] or sum(len(part.trip) for part in parts) >= _SAMPLES_AT_ONCE:
            yield _Samples(*map(np.concatenate, zip(*parts, strict=True)))
            parts = []


def _totals(
    all_journeys: list[Journeys], years: np.ndarray, ground: Ground, options: TripOptions
) -> dict[str, np.ndarray]:
    """Sums over each trip's samples, and its densest cover."""
    totals = defaultdict[str, np.ndarray](lambda: np.zeros(len(years)))
    for samples in _batches(all_journeys, options):
        seconds = samples.seconds
        terms = {"observed_s": seconds}
        if ground.forest is not None:
            cover = ground.cover_at(samples.lon, samples.lat, years[samples.trip])
            in_forest = cover > options.forest_cover_pct
            np.fmax.at(totals["densest"], samples.trip, cover)
            terms |= {"cover_s": seconds * np.isfinite(cover), "cover": np.nan_to_num(cover) * seconds}
            terms |= {"forest_s": in_forest * seconds, "biting_s": in_forest * samples.biting_s}
        if ground.population is not None:
            density = ground.density_at(samples.lon, samples.lat)
            terms |= {"density_s": seconds * np.isfinite(density), "density": np.nan_to_num(density) * seconds}
        for name, values in terms.items():
            totals[name] += np.bincount(samples.trip, values, len(years))
    return totals


def exposure(all_journeys: list[Journeys], years: np.ndarray, ground: Ground, options: TripOptions) -> pd.DataFrame:
    """A row for each trip, whose years are given, with the columns that the rasters allow."""
    found, absent = pd.DataFrame(index=range(len(years))), []
    if ground.forest is None:
        absent.append("tree cover and time in forest (give --treecover)")
    if ground.population is None:
        absent.append("population density (give --population)")
    if absent:
        warn(f"The trips are without {' and without '.join(absent)}.")
    if len(absent) == 2:
        return found
    totals = _totals(all_journeys, years, ground, options)

    def covered_s(seen: np.ndarray, name: str) -> np.ndarray:
        """The seconds of each trip with a value; NaN where those are too few to speak for it."""
        observed = totals["observed_s"]
        usable = (seen >= _LEAST_COVERED * observed) & (seen > 0)
        if cut := int((seen < 0.99 * observed).sum()):
            warn(
                f"{name}: does not cover all of {counted(cut, 'trip')}. Their figures are for the part covered, and "
                f"empty for the {(~usable & (observed > 0)).sum():,} with under half of their time covered."
            )
        return np.where(usable, seen, np.nan)

    if ground.forest is not None:
        seen_s = covered_s(totals["cover_s"], ground.forest.treecover.name)
        found["cover_mean_pct"] = totals["cover"] / seen_s
        found["cover_max_pct"] = np.where(np.isnan(seen_s), np.nan, totals["densest"])
        found["forest_share"] = totals["forest_s"] / seen_s
        found["forest_biting_h"] = np.where(np.isnan(seen_s), np.nan, totals["biting_s"] / HOUR_S)
    if ground.population is not None:
        found["population_per_km2"] = totals["density"] / covered_s(totals["density_s"], ground.population.name)
    return found.round(6)
