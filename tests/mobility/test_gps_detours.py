"""The default spike filter: strays go and travel stays, at any interval."""

import warnings

import numpy as np
import pytest
from helpers import itinerary, lonlat, refused, track

from geoforest import DataWarning
from geoforest.mobility import find_trips, utilisation
from geoforest.mobility._tracks.cleaning import SPIKE, Readings, clean
from geoforest.mobility._utilisation.options import UseOptions

INTERVALS_S = [1, 5, 30, 60, 90, 300, 900, 1800, 3600]
KMH = {"rest": 0, "foot": 4.5, "boat": 15, "motorbike": 50, "plane": 700}


def spikes(seconds, east_m, south_m=0, error_m=np.nan, scatter_m=5, **options):
    """The positions of the fixes that are dropped as spikes."""
    seconds, east_m, south_m, error_m = (
        np.array(each, float) for each in np.broadcast_arrays(seconds, east_m, south_m, error_m)
    )
    noise = np.random.default_rng(0).normal(0, scatter_m, (2, len(seconds)))
    readings = Readings(seconds, *lonlat(east_m + noise[0], south_m + noise[1]), seconds * np.nan, error_m)
    codes, _ = clean(readings, UseOptions(files="", **options))
    return np.flatnonzero(codes == SPIKE).tolist()


def thrown(n_fixes, positions, metres):
    return np.where(np.isin(np.arange(n_fixes), positions), metres, 0.0)


def warnings_of(fixes, **options):
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        find_trips(fixes, **options)
    return " ".join(str(each.message) for each in given)


@pytest.mark.parametrize("interval_s", INTERVALS_S)
@pytest.mark.parametrize("mode", ["rest", "foot", "boat", "motorbike"])
def test_strays_of_one_to_three_fixes_go(interval_s, mode):
    seconds = np.arange(40) * interval_s
    metres = max(2000, interval_s * 60)
    for run in ([20], [20, 21], [20, 21, 22]):
        assert spikes(seconds, seconds * KMH[mode] / 3.6, thrown(40, run, metres)) == run


@pytest.mark.parametrize("interval_s", [1, 60, 600, 3600])
def test_strays_go_whatever_their_directions_and_at_the_ends(interval_s):
    south_m = np.zeros(40)
    strays = [0, 1, 10, 11, 12, 20, 22, 39]
    south_m[strays] = np.array([3, 3, 2, -3, 5, 2, 2, 4]) * max(1000, interval_s * 25)
    assert spikes(np.arange(40) * interval_s, 0, south_m) == strays


@pytest.mark.parametrize("interval_s", INTERVALS_S)
@pytest.mark.parametrize("mode", ["foot", "boat", "motorbike", "plane"])
@pytest.mark.parametrize("stay_s", [0, 3 * 3600])
def test_a_journey_out_and_back_stays(interval_s, mode, stay_s):
    leg_s = max(1200, 2.5 * interval_s)
    far_m = leg_s * KMH[mode] / 3.6
    for phase in (0, 0.3, 0.5, 0.8):
        times = np.cumsum([(20 + phase) * interval_s, leg_s, stay_s, leg_s])
        seconds = np.arange(0, times[-1] + 20 * interval_s, interval_s)
        assert spikes(seconds, np.interp(seconds, times, [0, far_m, far_m, 0])) == []


@pytest.mark.parametrize(("interval_s", "n_fixes", "metres"), [(1800, 2, 12_000), (1800, 3, 15_000), (3600, 2, 35_000)])
def test_a_visit_that_a_sparse_logger_sees_only_at_its_goal_stays(interval_s, n_fixes, metres):
    assert spikes(np.arange(40) * interval_s, thrown(40, 20 + np.arange(n_fixes), metres)) == []


def test_what_could_be_a_visit_is_a_stray_in_a_track_that_has_many():
    seconds = np.arange(200) * 1800
    doubtful = thrown(200, [150, 151], 12_000)
    assert spikes(seconds, doubtful, thrown(200, [30], 90_000)) == [30]
    assert spikes(seconds, doubtful, thrown(200, [30, 60, 90], 90_000)) == [30, 60, 90, 150, 151]
    # At one fix an hour, the same two fixes may be all that was seen of an outing.
    assert spikes(2 * seconds, doubtful, thrown(200, [30, 60, 90], 190_000)) == [30, 60, 90]


@pytest.mark.parametrize(("interval_s", "metres"), [(1800, 30_000), (3600, 60_000)])
def test_a_stay_that_needs_a_fast_ride_with_no_fix_on_either_way_goes(interval_s, metres):
    assert spikes(np.arange(40) * interval_s, thrown(40, [20, 21], metres)) == [20, 21]


@pytest.mark.parametrize(("interval_s", "metres"), [(300, 2000), (600, 4000), (900, 6000)])
def test_a_slow_stray_goes_if_the_walk_goes_on_as_if_it_took_no_time(interval_s, metres):
    seconds = np.arange(40) * interval_s
    for run in ([20], [20, 21]):
        assert spikes(seconds, seconds * 4 / 3.6, thrown(40, run, metres)) == run


def test_a_slow_stray_just_before_a_night_off_goes_in_a_track_that_has_many():
    seconds = np.r_[np.arange(100), 220 + np.arange(20)] * 300
    assert spikes(seconds, thrown(120, [99], 5000)) == []
    assert spikes(seconds, thrown(120, [99], 5000), thrown(120, [20, 40, 60], 30_000)) == [20, 40, 60, 99]


def test_one_fix_at_a_place_known_from_another_day_is_an_errand():
    seconds = np.arange(100) * 900
    assert spikes(seconds, thrown(100, [70], 4000)) == [70]
    assert spikes(seconds, thrown(100, [*range(20, 35), 70], 4000)) == []


def test_the_first_fix_after_a_night_off_may_be_a_stray():
    seconds = np.r_[np.arange(20), 600 + np.arange(20)] * 60
    assert spikes(seconds, np.where(seconds > 1200, 3000, 0), thrown(40, [20], 20_000)) == [20]


def test_a_stray_beside_an_end_of_the_track_costs_no_good_fix():
    assert spikes(np.arange(40) * 60, thrown(40, [1, 37], 9000)) == [1, 37]


def test_the_good_fixes_between_two_strays_stay():
    """The first stray follows a gap and lies where the carrier could have been, so it is kept."""
    seconds = np.r_[np.arange(10), 90_000 + np.arange(400)]
    east_m = np.where(seconds > 10, 20_000, 0) + thrown(410, [10], -10_000) + thrown(410, [300], -7000)
    assert spikes(seconds, east_m, thrown(410, [300], 4000)) == [300]


def test_minutes_at_a_wrong_position_go_if_no_vehicle_could_do_it():
    assert spikes(np.arange(600), thrown(600, range(200, 320), 5000)) == list(range(200, 320))


@pytest.mark.parametrize("interval_s", [1, 60, 900])
@pytest.mark.parametrize("scatter_m", [40, 150])
def test_scatter_is_kept_and_hides_no_stray(interval_s, scatter_m):
    strays = list(range(50, 2000, 100))
    assert spikes(np.arange(2000) * interval_s, thrown(2000, strays, 8000), scatter_m=scatter_m) == strays


def test_a_poor_fix_goes_where_a_good_one_would_stay():
    seconds = np.arange(40) * 1800
    east_m = thrown(40, [20], 700)
    assert spikes(seconds, east_m, error_m=10) == []
    assert spikes(seconds, east_m, error_m=10 + thrown(40, [20, 30], 500)) == [20]
    assert spikes(seconds, east_m, error_m=10 + thrown(40, [20], 500), spike_filter="stretched") == []


def test_poor_fixes_stay_if_they_are_all_that_shows_a_trip():
    seconds = np.arange(40) * 900
    error_m = 10 + thrown(40, range(10, 30), 500)
    assert spikes(seconds, thrown(40, range(10, 30), 6000), error_m=error_m) == []
    assert spikes(seconds, seconds * 5, thrown(40, range(10, 30), 300), error_m=error_m) == []
    assert spikes(seconds, thrown(40, range(10, 30), 600), error_m=error_m) == list(range(10, 30))


@pytest.mark.parametrize(("column", "good", "poor"), [("accuracy_m", 8, 900), ("hdop", 1.2, 25)])
def test_accuracy_and_hdop_come_from_the_fixes(column, good, poor):
    fixes = track(np.arange(40) * 30, thrown(40, [20], 700), **{column: good + thrown(40, [20], poor)})
    assert np.flatnonzero(find_trips(fixes).fixes["dropped"] == "spike").tolist() == [20]


def test_an_outing_after_a_pause_in_a_phones_log():
    minutes = np.r_[np.arange(0, 1021, 10), np.arange(1022, 1182.1, 0.5), np.arange(1184, 1800, 10)]
    fixes = track(minutes, np.interp(minutes, [1020, 1030, 1172, 1182], [0, 8000, 8000, 0]))
    result = find_trips(fixes)
    assert "spike" not in set(result.fixes["dropped"])
    assert result.trips[["outdoor", "duration_h"]].values.tolist() == [[True, pytest.approx(2.7, abs=0.05)]]
    assert "of their fixes as spikes" not in warnings_of(fixes)
    assert "L lost up to 66% of their fixes as spikes" in warnings_of(fixes, spike_filter="stretched")


def test_a_straight_ride_logged_every_90_seconds():
    fixes = itinerary((0, 0), (8, 0), (8.5, 25_000), (15, 25_000), (15.5, 0), (24, 0), every=1.5)
    assert "spike" not in set(find_trips(fixes).fixes["dropped"])


def test_strays_of_110_km_make_no_trip():
    at_home = track(np.arange(97) * 30, 0, thrown(97, [47, 48], 110_000))
    result = find_trips(at_home)
    assert (np.flatnonzero(result.fixes["dropped"] == "spike").tolist(), len(result.trips)) == ([47, 48], 0)
    seconds = np.arange(61) * 1800
    walk_m = np.interp(seconds / 3600, [8, 11, 15, 18], [0, 12_000, 12_000, 0])
    assert spikes(seconds, walk_m, thrown(61, [19], 110_000)) == [19]


def test_an_impossible_step_that_is_left_is_reported_and_a_flight_is_not():
    leap = track(np.arange(60) * 30, thrown(60, range(20, 26), 110_000))
    assert "L still have steps at an impossible speed" in warnings_of(leap)
    hidden_by_thinning = track(np.arange(600) / 6, np.where(np.arange(600) > 300, 8000, 0))
    assert "impossible speed" in warnings_of(hidden_by_thinning)
    for every in (5, 60):
        flight = itinerary((0, 0), (10, 0), (11, 300_000), (20, 300_000), every=every)
        assert "impossible speed" not in warnings_of(flight)


def test_thinning_keeps_the_arrival_before_a_pause():
    minutes = np.r_[np.arange(0, 5.1, 0.5), 600]
    kept = find_trips(track(minutes, np.minimum(minutes, 5) * 500)).fixes["dropped"] == ""
    assert minutes[kept].tolist() == [0, 3, 5, 600]


@pytest.mark.parametrize("kmh", [60, 600])
def test_one_fast_journey_leaves_the_walks_sharp(kmh):
    rng = np.random.default_rng(0)
    walk = np.cumsum(rng.normal(0, 150, (2, 400)), axis=1)
    heading = rng.normal(0, 0.5, 4)
    journey = walk[:, -1:] + np.cumsum([np.cos(heading), np.sin(heading)], axis=1) * kmh * 250
    alone = utilisation(track(np.arange(400) * 15, *walk))
    both = utilisation(track(np.arange(404) * 15, *np.c_[walk, journey]))
    assert both.loggers["diffusion_m2_s"].item() == pytest.approx(alone.loggers["diffusion_m2_s"].item(), rel=0.01)
    assert both.contours["area_ha"][0] == pytest.approx(alone.contours["area_ha"][0], rel=0.05)
    assert (both.loggers["vehicle_diffusion_m2_s"].item() > 1000) == (kmh == 60)


@pytest.mark.parametrize("job", [utilisation, find_trips])
@pytest.mark.parametrize("option", [{"smoothing_m": 30_000}, {"diffusion_m2_s": 1e7}, {"diffusion_m2_s": 1e9}])
def test_a_blur_that_cannot_be_drawn_is_refused(job, option):
    with refused("Logger L", "300 cells of 30 m", "`smoothing_m`", "`cell_m`"):
        job(itinerary((0, 0), (8, 0), (9, 2000), (24, 2000)), **option)


def test_a_wide_blur_is_drawn_on_large_cells_unless_it_takes_too_long():
    fixes = track(np.arange(4000) * 15, 0)
    with pytest.warns(DataWarning, match="default of 1 m2/s"):
        assert utilisation(fixes[:96], smoothing_m=30_000, cell_m=3000).surface("L")[0].sum() == pytest.approx(1)
    with refused("too long to draw", "`smoothing_m`"):
        utilisation(fixes, smoothing_m=8000)
