"""Each quick way must give what the plain way gives."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from helpers import GEOD, itinerary
from hypothesis import given
from hypothesis import strategies as st

from geoforest import InputError
from geoforest._core.crs import mostly_short_distance_m
from geoforest.io.results import writing as _write
from geoforest.io.tables import delimited as _delimited
from geoforest.io.tables import values as _values
from geoforest.io.text import decode
from geoforest.io.times import parsing as _times
from geoforest.mobility import find_trips, read_fixes
from geoforest.mobility._loggers import markup as _markup
from geoforest.mobility._places import time_inside as _time_inside
from geoforest.mobility._places.ground import Nearby
from geoforest.mobility._places.residence import residence_s
from geoforest.mobility._tracks import cleaning as _cleaning
from geoforest.mobility._tracks import spans as _spans


def residence_step_by_step(seconds, xy, observed_s, centre, max_absence_s):
    total = 0.0
    for way, steps in ((1, range(centre, len(xy) - 1)), (-1, range(centre, 0, -1))):
        last_inside = seconds[centre] * way
        for fix in steps:
            start, move = xy[fix] - xy[centre], xy[fix + way] - xy[fix]
            if not (duration := observed_s[min(fix, fix + way)]):
                break
            roots = np.roots([move @ move, 2 * start @ move, start @ start - 50**2])
            enters, exits = np.sort(roots.real).clip(0, 1) * duration + seconds[fix] * way
            if exits > enters:
                if enters - last_inside > max_absence_s:
                    break
                total, last_inside = total + exits - enters, exits
    return total


@pytest.mark.parametrize(("error_m", "max_absence_s"), [(8, 1800), (20, 1800), (25, 700), (15, 0), (40, 1e9)])
def test_residence_in_a_long_stay(monkeypatch, error_m, max_absence_s):
    monkeypatch.setattr(_time_inside, "_FEW_IN_TRACK", 0)
    monkeypatch.setattr(_time_inside, "_FEW_IN_GROUP", 0)
    monkeypatch.setattr(_time_inside, "_FEW_FOR_EACH_STEP", 16)
    rng = np.random.default_rng(error_m)
    steps = rng.choice([60.0, 180, 1000, 2500], 1999, p=[0.3, 0.67, 0.02, 0.01])
    seconds, xy = np.r_[0, np.cumsum(steps)], rng.normal(0, error_m, (2000, 2))
    xy[1500:1530] += 400
    steps[300] = 0
    centres = rng.choice(2000, 8)
    expected = [residence_step_by_step(seconds, xy, steps, centre, max_absence_s) for centre in centres]
    found = residence_s(seconds, xy, steps, 50, max_absence_s)
    np.testing.assert_allclose(found[centres], expected, 0, 1e-4)
    np.testing.assert_array_equal(residence_s(seconds, xy, steps, 50, max_absence_s, workers=3), found)


def test_residence_of_a_logger_that_repeats_its_position():
    xy = np.array([[0.0, 0], [0, 0], [100, 0], [100, 0], [100, 0]])
    found = residence_s(np.arange(5) * 60.0, xy, np.full(4, 60.0), 50, 1800)
    np.testing.assert_allclose(found, [90, 90, 150, 150, 150])


CELLS = st.tuples(
    st.floats(), st.floats(-1e10, 1e10), st.integers(-(10**12), 10**12), st.none() | st.booleans(),
    st.none() | st.text('aé ,"\n\r1'),
)  # fmt: skip


@given(st.lists(CELLS, max_size=6), st.sampled_from([slice(None), slice(4, 5), slice(0, 4)]))
def test_csv_is_as_pandas_writes_it(tmp_path_factory, rows, columns):
    types = {"any": float, "a, b": float, "whole": "Int64", "flag": "boolean", "text": "str"}
    frame = pd.DataFrame(rows, columns=list(types), dtype=object).astype(types)
    frame["text"] = "x" + frame["text"]
    _write.write_csv(frame.iloc[:, columns], path := tmp_path_factory.getbasetemp() / "as_pandas.csv")
    assert path.read_bytes() == frame.iloc[:, columns].to_csv(index=False, lineterminator="\n").encode()


def test_empty_text_is_written_without_quotes(tmp_path):
    _write.write_csv(pd.DataFrame({"dropped": ["", None, "spike"], "fix": [1, 2, 3]}), tmp_path / "fixes.csv")
    assert (tmp_path / "fixes.csv").read_bytes() == b"dropped,fix\n,1\n,2\nspike,3\n"


def test_a_fraction_of_a_second_in_one_batch_shows_in_all(tmp_path, monkeypatch):
    monkeypatch.setattr(_write, "_CELLS_AT_ONCE", 1)
    times = pd.to_datetime(["2018-05-10T00:00:00.0+07:00", None, "2018-05-10T00:00:01.5+07:00"])
    _write.write_csv(pd.DataFrame({"fix": [1, 2, 3], "time": times}), tmp_path / "times.csv")
    rows = (tmp_path / "times.csv").read_text().split()
    assert rows == ["fix,time", "1,2018-05-10T00:00:00.000+07:00", "2,", "3,2018-05-10T00:00:01.500+07:00"]


@pytest.mark.parametrize("last", ["LINESTRING (-0 1e-7, 180 -90, 0.00005 3)", "LINESTRING EMPTY", "POINT (1 2)", None])
def test_geojson_is_as_geopandas_writes_it(tmp_path, last):
    shapes = shapely.from_wkt(["LINESTRING (105.1234567 14, 105.2 -14.5)", last])
    columns = {"name": ['ບ້ານ "1"', None], "hours": [np.nan, 2.0], "outdoor": [True, False], "fixes": [1, 2]}
    frame = gpd.GeoDataFrame(columns, geometry=shapes, crs=4326)
    _write.write_geojson(frame, tmp_path / "lines.geojson")
    assert (tmp_path / "lines.geojson").read_bytes() == f"{frame.to_json(drop_id=True, ensure_ascii=False)}\n".encode()


def test_points_along_a_track_are_near_a_village_as_each_would_be_alone():
    rng = np.random.default_rng(0)
    villages = Nearby(*rng.uniform(0, 0.05, (2, 12)))
    lon, lat = np.abs(np.cumsum(rng.normal(0, 0.0003, (2, 5000)), axis=1)) % 0.05
    expected = villages.distance_m(lon, lat) <= 500
    assert 0.05 < expected.mean() < 0.95
    np.testing.assert_array_equal(villages.any_within(lon, lat, 500), expected)


@given(st.lists(st.text("0123456789.-", max_size=4) | st.just("9" * 400), max_size=3))
def test_bare_numbers_are_read_as_any_others(cells):
    text = pd.Series(cells, dtype="str")
    np.testing.assert_array_equal(_values.measurements(text), _values.floats(text))


EVEN_ROWS = st.lists(st.lists(st.text(" \t\xa0\ufeff'=abé1", max_size=3), min_size=3, max_size=3).map(",".join))


@given(st.text(" \t\xa0\x1c,,,\n\n'=abé1", max_size=40) | EVEN_ROWS.map("\n".join))
def test_text_without_quotes_is_split_as_by_the_csv_module(rows):
    body = "a, b,\n" + rows
    try:
        plain = _delimited.table_from_rows(_delimited._records(body, ",", 3, 2), "name")
    except InputError:
        return
    quick = _delimited._unquoted_table(body, ",", 3, "name")
    assert (quick.header, quick.lengths.tolist()) == (plain.header, plain.lengths.tolist())
    pd.testing.assert_frame_equal(quick.cells, plain.cells, check_index_type=False)


@pytest.mark.parametrize(
    "layout", ["2018-05-10T{}Z", "2018/05/10 {}", "10.05.2018 {}.250", "05/10/2018 {}-03:30", "2018-05-10T{}.5+07:00"]
)
def test_times_in_one_layout(layout):
    text = pd.Series([layout.format(clock) for clock in ("00:00:00", "23:59:59", "24:00:00", "08:60:09")], dtype="str")
    for quick, plain in zip(_times._parts_in_place(text), _times._parts(text), strict=True):
        assert quick.tolist() == plain.tolist()


def test_a_row_of_years_below_a_title_is_not_passed_over_as_data():
    lines = ["Cases by year,Report,Draft,of,May", ",2018,,2019,", "village,pf,pv,pf,pv", "A,1,2,3,4", "B,1,2,3,4"]
    table = _delimited.read_delimited(decode("\n".join(lines).encode(), "name"), "name", {"village", "pf", "pv"})
    assert table.header == ["village", "2018/pf", "2018/pv", "2019/pf", "2019/pv"]


@pytest.mark.parametrize(("written", "metres"), [("1.25", 1.25), ("1.250", 1250), ("1250", 1250), ("9" * 400, np.nan)])
def test_altitudes_in_a_file_with_decimal_commas(tmp_path, written, metres):
    (tmp_path / "L.csv").write_text(f"time;lon;lat;altitude\n2018-05-10T00:00Z;105,5123;14,5123;{written}\n")
    np.testing.assert_equal(read_fixes(tmp_path / "L.csv").fixes["altitude_m"].item(), metres)


def test_a_plain_gpx_track():
    point = '<trkpt lat="-14.5" lon="105">\n {}<time>2018-05-10T00:00:00Z</time>{}</trkpt>'
    points = [point.format("<ele>-3.5</ele>", ""), point.format("", "<sat>4</sat>\n"), point.format("", "")]
    text = '<?xml version="1.0"?>\n<gpx>\n<trk><trkseg>' + "\n\n".join(points) + "</trkseg></trk></gpx>"
    pd.testing.assert_frame_equal(_markup._plain_track(text), _markup._collect(text, "name")[1], check_like=True)
    for other in (
        text[:-3],
        text.replace("sat>4</sat", "fix>none</fix"),
        text.replace(points[0], f"<!--{points[0]}-->"),
    ):
        assert _markup._plain_track(other) is None


@pytest.mark.parametrize("start", ["2018-05-10T00:00+07:00", "2018-05-10T00:00:00.25-03:30", "2018-05-10T00:00Z"])
def test_gdal_takes_the_ends_of_trips_for_times(tmp_path, start):
    """QGIS's temporal controller needs that."""
    result = find_trips(itinerary((0, 0), (8, 0), (9, 2000), (13, 2000), (14, 0), (30, 0), start=start))
    _write.write_geojson(result.trips, tmp_path / "trips.geojson")
    info = pyogrio.read_info(tmp_path / "trips.geojson")
    types = dict(zip(info["fields"], info["ogr_types"], strict=True))
    assert (types["start"], types["end"]) == ("OFTDateTime", "OFTDateTime")


@given(st.lists(st.sampled_from([180.0, 200, 900, 1800.5, 86_400]), max_size=130))
def test_the_usual_interval_is_a_rolling_median(steps):
    rolling = pd.Series([np.nan, *steps], dtype=float).rolling(49, center=True, min_periods=1)
    expected = rolling.quantile(0.5, interpolation="lower").fillna(0)
    np.testing.assert_array_equal(_cleaning._median_steps(np.array(steps, float)), expected)


def test_distances_along_tracks_are_geodesic():
    rng = np.random.default_rng(0)
    lon, lat, azimuth = rng.uniform(-1, 1, (3, 20_000)) * [[180], [90], [180]]
    lat[:100] = [90, -90] * 50
    metres = np.r_[10 ** rng.uniform(-3, 7.2, 19_999), 0]
    other_lon, other_lat, _ = GEOD.fwd(lon, lat, azimuth, metres)
    np.testing.assert_allclose(mostly_short_distance_m(lon, lat, other_lon, other_lat), metres, rtol=0, atol=1e-6)
    from_origin = mostly_short_distance_m(np.array([0.0, 180]), np.zeros(2), np.zeros(1), np.zeros(1))
    assert from_origin.tolist() == [0, pytest.approx(20_003_931.459, abs=1e-3)]  # twice the quarter meridian


@given(st.lists(st.sampled_from([0.0, 1, 2.5, np.nan]), max_size=6), st.data())
def test_spans_are_summed_as_one_by_one(values, data):
    edge = st.integers(0, len(values))
    spans = data.draw(st.lists(st.tuples(edge, edge).map(sorted), max_size=4))
    starts, stops = np.array(spans, int).reshape(-1, 2).T
    parts = [pd.Series(values[start:stop], dtype=float) for start, stop in spans]
    values = np.array(values, float)
    np.testing.assert_array_equal(_spans.sums(values, starts, stops), [part.sum(skipna=False) for part in parts])
    np.testing.assert_array_equal(_spans.greatest(values, starts, stops), [part.max() for part in parts])


@given(st.text("a\r\n\0é", max_size=8))
def test_line_ends_become_line_feeds(text):
    text = "time,lon,lat" * 20 + text
    expected = re.sub("\r\r\n|\r\n|\r", "\n", text.replace("\0", ""))
    assert decode(text.encode(), "name").content == expected


def test_lines_keep_every_kind_of_column(tmp_path):
    columns = {
        "count": pd.array([1, None], "Int64"),
        "flag": pd.array([None, True], "boolean"),
        "kind": pd.Categorical(["a", None]),
        "small": np.array([0.1, 2], np.float32),
    }
    frame = gpd.GeoDataFrame(columns, geometry=shapely.from_wkt(["LINESTRING (1 2, 3 4)"] * 2), crs=4326)
    for own in (frame, frame[["geometry"]]):
        _write.write_geojson(own, tmp_path / "lines.geojson")
        assert (tmp_path / "lines.geojson").read_text() == f"{own.to_json(drop_id=True)}\n"
