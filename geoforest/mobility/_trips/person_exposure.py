"""exposure.csv: each person's time in forest, in clearings and in biting hours, and their weighted exposure.

Sampling the tracks and reading the tree cover is most of the work, and the trips need the same samples. So this takes
those as they pass, and samples only the steps between trips itself.
"""

from functools import partial

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError, counted, some, warn
from geoforest._core.facts import describe_values
from geoforest.io.rasters.hansen import UNSEEN, ForestBlock, base_year
from geoforest.io.rasters.raster import Raster
from geoforest.io.times.zones import DAY_S, HOUR_S
from geoforest.mobility._places.study_places import is_navigator
from geoforest.mobility._tracks.clock import seconds_within
from geoforest.mobility._tracks.inputs import GpsInputs
from geoforest.mobility._tracks.spans import runs
from geoforest.mobility._trips.biting import FLAT_CURVE
from geoforest.mobility._trips.exposure import ALL_COVERED, LEAST_COVERED
from geoforest.mobility._trips.journeys import Journeys
from geoforest.mobility._trips.options import TripOptions
from geoforest.mobility._trips.person_time import count_nights, person_steps
from geoforest.mobility._trips.routes import Route, Samples, sample_routes
from geoforest.mobility._trips.tables import DECIMALS

_DAY_H = DAY_S / HOUR_S
_FAIR_BALANCE = (0.5, 1.5)
_SUMS = ("on_cover", "forest_h", "forest_biting_h", "clearing_h", "on_risk_map", "exposure")


class PersonExposure:
    """Sums for each person. Give it the samples of all trips with `add`, and then ask for the `table`."""

    def __init__(self, all_journeys: list[Journeys], inputs: GpsInputs, options: TripOptions) -> None:
        self._journeys = all_journeys
        self._options = options
        self._forest = inputs.ground.forest
        self._risk_map = inputs.risk_map
        self._curve = inputs.biting_curve or FLAT_CURVE
        self._is_weighted = inputs.risk_map is not None or inputs.biting_curve is not None
        self._steps = person_steps(all_journeys)
        self._years = self._steps.start_s.astype("datetime64[s]").astype("datetime64[Y]").astype(np.int32) + 1970
        self._is_sampled = np.zeros(len(self._years), bool)
        self._sums = {name: np.zeros(len(self._steps.people)) for name in _SUMS}

    def add(self, samples: Samples, pixels: ForestBlock | None) -> None:
        """Add samples whose `step` counts through all tracks. `pixels` are those under them, if there is tree cover."""
        self._is_sampled[samples.step] = True
        half = samples.seconds / self._steps.observed_s[samples.step] / 2
        first = samples.fraction - half
        last = samples.fraction + half
        if pixels is not None:
            self._add_forest(samples.step, first, last, pixels)
        if self._risk_map is not None:
            self._add_risk(samples, first, last, self._risk_map)

    def _add_forest(self, step: np.ndarray, first: np.ndarray, last: np.ndarray, pixels: ForestBlock) -> None:
        """Only time outside villages counts, since many houses stand under trees."""
        steps = self._steps
        start_s = steps.clock_at(np.maximum(first, steps.outdoors_from[step]), step)
        end_s = steps.clock_at(np.minimum(last, steps.outdoors_to[step]), step)
        seconds = (end_s - start_s).clip(0) * (pixels.surface != UNSEEN)
        years = self._years[step]
        in_forest = (pixels.standing(years) > self._options.forest_cover_pct) & (seconds > 0)
        biting_s = seconds_within(start_s[in_forest], end_s[in_forest], self._options.biting_hours)
        years_since_loss = years - base_year() - pixels.loss
        in_clearing = (pixels.loss > 0) & (years_since_loss >= 0) & (years_since_loss <= self._options.clearing_years)
        self._sums["on_cover"] += steps.total(seconds, step)
        self._sums["forest_h"] += steps.total(seconds * in_forest, step)
        self._sums["forest_biting_h"] += steps.total(biting_s, step[in_forest])
        self._sums["clearing_h"] += steps.total(seconds * in_clearing, step)

    def _add_risk(self, samples: Samples, first: np.ndarray, last: np.ndarray, risk_map: Raster) -> None:
        steps = self._steps
        risk = risk_map.sample(samples.lon, samples.lat)
        if (risk < 0).any():
            raise InputError(
                f"{risk_map.name}: holds a risk of {np.nanmin(risk):g}, and a risk cannot be below 0. If that marks "
                "missing data, set it as the raster's nodata value. If the map is on a log scale, convert it."
            )
        describe_values(risk_map.name, "risk along the tracks", risk)
        weighted_s = self._curve.weighted_s(steps.clock_at(first, samples.step), steps.clock_at(last, samples.step))
        self._sums["on_risk_map"] += steps.total(weighted_s * np.isfinite(risk), samples.step)
        self._sums["exposure"] += steps.total(weighted_s * np.nan_to_num(risk), samples.step)

    def _add_steps_left(self) -> None:
        """Sample what the trips have not: time outdoors for the forest, and all time for the risk map."""
        steps = self._steps
        is_needed = np.full(len(steps.person), self._risk_map is not None)
        if self._forest is not None:
            is_needed |= steps.outdoors_to > steps.outdoors_from
        is_needed &= ~self._is_sampled
        routes = []
        n_before = 0
        for journeys in self._journeys:
            n_steps = len(journeys.track.observed_s)
            own = is_needed[n_before : n_before + n_steps]
            if own.any():
                firsts, lasts = runs(own).T
                routes.append(Route(journeys.track, np.zeros(len(firsts), int), firsts, lasts, n_before))
            n_before += n_steps
        for samples in sample_routes(routes):
            self.add(samples, None if self._forest is None else self._forest.pixels_at(samples.lon, samples.lat))

    def table(self, quality: pd.DataFrame) -> pd.DataFrame:
        """A row for each person. `quality` is the table of that name."""
        self._add_steps_left()
        steps = self._steps
        biting_hours = self._options.biting_hours
        in_biting_hours = partial(seconds_within, hours=biting_hours)
        observed_h = steps.total(steps.observed_s)
        days = np.where(observed_h > 0, observed_h / _DAY_H, np.nan)
        biting_h = steps.hours(in_biting_hours)
        daily_biting_h = seconds_within(np.zeros(1), np.full(1, DAY_S), biting_hours) / HOUR_S
        nights_known, nights_out = count_nights(self._journeys, steps)
        by_person = quality.groupby("person_id")
        staff = [each.track.deployment.person_id for each in self._journeys if is_navigator(each.track, self._options)]
        columns = {
            "person_id": pd.array(steps.people, dtype="str"),
            "loggers": by_person["logger_id"].nunique().reindex(steps.people).to_numpy(),
            "navigator": np.isin(steps.people, staff),
            "observed_h": observed_h,
            "observed_days": observed_h / _DAY_H,
            "left_at_home_days": by_person["left_at_home_days"].sum().reindex(steps.people).to_numpy(),
            "biting_balance": biting_h / daily_biting_h / days,
            "nights_known": nights_known,
            "nights_out": nights_out,
            "nights_out_per_day": nights_out / np.where(nights_known > 0, nights_known, np.nan),
        }

        outdoor_h = steps.hours(lambda start_s, end_s: end_s - start_s, outdoors=True)
        outdoor_biting_h = steps.hours(in_biting_hours, outdoors=True)
        columns |= _with_daily({"outdoor_h": outdoor_h, "outdoor_biting_h": outdoor_biting_h}, days)
        columns |= self._forest_columns(outdoor_h, days)
        if self._is_weighted:
            columns |= self._weighted_columns(days)
            _report_unbalanced(steps.people, np.asarray(columns["biting_balance"]))
        table = pd.DataFrame(columns)
        # The unit of exposure is the user's, and may be tiny.
        return table.round({name: DECIMALS for name in table.columns if not name.startswith("exposure")})

    def _forest_columns(self, outdoor_h: np.ndarray, days: np.ndarray) -> dict[str, np.ndarray]:
        if self._forest is None:
            return {}
        totals = {name: self._sums[name] for name in ("forest_h", "forest_biting_h")}
        if self._forest.lossyear is not None:
            totals["clearing_h"] = np.where(
                self._loss_is_too_old(self._forest.lossyear), np.nan, self._sums["clearing_h"]
            )
        share = self._covered_share(self._sums["on_cover"], outdoor_h, self._forest.treecover, "time outdoors")
        return _with_daily(totals, days, share) | {"treecover_share": share}

    def _loss_is_too_old(self, lossyear: Raster) -> np.ndarray:
        """For each person, whether the loss years end before any clearing could be recent."""
        assert self._forest is not None
        by_person = pd.Series(self._years).groupby(self._steps.person).min()
        first_years = by_person.reindex(range(len(self._steps.people))).to_numpy(float)
        last_loss = self._forest.release_year
        if last_loss is None:
            if self._sums["clearing_h"].any():  # which spares a search of the whole layer
                return np.zeros(len(first_years), bool)
            last_loss = self._forest.largest_loss_year()
        is_too_old = first_years - self._options.clearing_years > last_loss
        if is_too_old.any():
            warn(
                f"{lossyear.name}: has no loss after {last_loss}, so it cannot show recent clearings. `clearing_h` is "
                f"empty for {counted(is_too_old.sum(), 'person', 'people')}. Use a later release."
            )
        elif self._forest.release_year is not None and (self._years > last_loss).any():
            warn(
                f"{lossyear.name}: ends in {last_loss}, before the last fixes, so `clearing_h` misses later clearings."
            )
        return is_too_old

    def _weighted_columns(self, days: np.ndarray) -> dict[str, np.ndarray]:
        weighted_h = self._steps.hours(self._curve.weighted_s)
        if self._risk_map is None:
            return _with_daily({"exposure": weighted_h}, days)
        share = self._covered_share(self._sums["on_risk_map"], weighted_h, self._risk_map, "time")
        return _with_daily({"exposure": self._sums["exposure"]}, days, share) | {"risk_map_share": share}

    def _covered_share(self, covered_h: np.ndarray, needed_h: np.ndarray, raster: Raster, what: str) -> np.ndarray:
        """The share of each person's time at which a raster has a value. Warns where that is not all of it."""
        share = np.divide(covered_h, needed_h, out=np.ones(len(needed_h)), where=needed_h > 0).round(DECIMALS)
        is_cut = share < ALL_COVERED
        if is_cut.any():
            n_empty = (share < LEAST_COVERED).sum()
            warn(
                f"{raster.name}: has no value for part of the {what} of {some(self._steps.people[is_cut])}. Their "
                f"figures in exposure.csv are for the part covered, and empty for the {n_empty:,} with under half of "
                "it covered."
            )
        return share


def _with_daily(
    totals: dict[str, np.ndarray], days: np.ndarray, share: np.ndarray | float = 1
) -> dict[str, np.ndarray]:
    """Each total, and the same for an observed day. Time off a raster is unknown, so only the `share` on it counts."""
    usable_days = days * np.where(share >= LEAST_COVERED, share, np.nan)
    columns = {}
    for name, total in totals.items():
        columns[name] = np.where(np.isnan(usable_days), np.nan, total)
        columns[f"{name}_per_day"] = total / usable_days
    return columns


def _report_unbalanced(people: np.ndarray, balance: np.ndarray) -> None:
    least, most = _FAIR_BALANCE
    is_unbalanced = (balance < least) | (balance > most)
    if is_unbalanced.any():
        warn(
            f"The loggers of {some(people[is_unbalanced])} recorded mostly by day or mostly by night, so their "
            "exposure for an observed day is not that of a whole day. See `biting_balance` in exposure.csv."
        )
