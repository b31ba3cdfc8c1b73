"""Synthetic point layers, FIT, TCX and Google Timeline files, laid out as in the formats' public samples."""

import datetime
import json
import struct
import warnings
import zipfile

import geopandas as gpd
import pandas as pd
import pytest
from fitdecode.utils import compute_crc
from helpers import refused
from test_logger_files import DEFINES_ITS_ZONE, assert_the_two_fixes, gpx, nmea, read  # noqa: F401

from geoforest import DataWarning
from geoforest._core.facts import gathering_facts
from geoforest.mobility import find_trips, read_fixes
from geoforest.mobility._loggers.deployments import read_deployments

# ruff: noqa: F811
FIXES = [("2018-05-09T23:59:30Z", 105.25, -14.5, 120), ("2018-05-10T07:00:15+07:00", 105.26, -14.51, 125)]


def fit(*records):
    """Each is seconds since 1989-12-31, latitude and longitude in semicircles, and (altitude + 500 m) * 5."""
    fields = bytes([253, 4, 0x86, 0, 4, 0x85, 1, 4, 0x85, 2, 2, 0x84])
    body = struct.pack("<BBBHB", 0x40, 0, 0, 20, 4) + fields
    body += b"".join(struct.pack("<BIiiH", 0, *record) for record in records)
    content = struct.pack("<BBHI4s", 12, 16, 2000, len(body), b".FIT") + body
    return content + struct.pack("<H", compute_crc(content))


FIT_RECORDS = [(894844770, -172991738, 1255680855, 3100), (894844815, -173111043, 1255800160, 3125)]


def geojson(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members}, indent=1)


def feature(kind, coordinates, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def e7(lon, lat, lat_key="latitudeE7", lon_key="longitudeE7"):
    return {lat_key: round(lat * 1e7), lon_key: round(lon * 1e7)}


TWO_FIXES = {
    "FIT": fit(*FIT_RECORDS),
    "TCX": "<TrainingCenterDatabase><Activities><Activity><Lap><Track>"
    + "".join(
        f"<Trackpoint><Time>{time}</Time><Position><LatitudeDegrees>{lat}</LatitudeDegrees><LongitudeDegrees>{lon}"
        f"</LongitudeDegrees></Position><AltitudeMeters>{height}</AltitudeMeters></Trackpoint>"
        for time, lon, lat, height in FIXES
    )
    + "</Track></Lap></Activity></Activities></TrainingCenterDatabase>",
    "GeoJSON": geojson(*(feature("Point", xyz, recorded=time) for time, *xyz in FIXES)),
    "GeoJSON by lines": "\n".join(json.dumps(feature("Point", xyz, time=time)) for time, *xyz in FIXES),
    "GeoJSON line with times": geojson(
        feature("LineString", [xyz for _, *xyz in FIXES], coordTimes=[time for time, *_ in FIXES])
    ),
    "JSON records": json.dumps([{"time": t, "place": {"lon": x, "lat": y}, "alt": z} for t, x, y, z in FIXES]),
    "Records": json.dumps({"locations": [{"timestamp": t, **e7(x, y), "altitude": z} for t, x, y, z in FIXES]}),
    "old Records, without signs": json.dumps(
        {
            "locations": [
                {"timestampMs": str(pd.Timestamp(t).value // 10**6), **e7(x, y + 2**32 / 1e7), "altitude": z}
                for t, x, y, z in reversed(FIXES)
            ]
        }
    ),
    "Android signals": json.dumps(
        {
            "semanticSegments": [],
            "rawSignals": [{"wifiScan": {}}]
            + [{"position": {"LatLng": f"{y}°, {x}°", "timestamp": t, "altitudeMeters": z}} for t, x, y, z in FIXES],
        }
    ),
}


@pytest.mark.parametrize("kind", TWO_FIXES)
def test_formats_are_known_by_their_content(read, kind):
    assert_the_two_fixes(read(TWO_FIXES[kind], "L.dat"))


def layer():
    time, lon, lat, height = zip(*FIXES, strict=True)
    return gpd.GeoDataFrame({"time": time, "alt": height}, geometry=gpd.points_from_xy(lon, lat), crs=4326).to_crs(
        32748
    )


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "shp", "parquet"])
def test_point_layers_in_any_crs(tmp_path, suffix):
    points = layer()
    if suffix == "gpkg":
        points["time"] = pd.to_datetime(points["time"], utc=True)
    (points.to_parquet if suffix == "parquet" else points.to_file)(tmp_path / f"L.{suffix}")
    assert_the_two_fixes(read_fixes(tmp_path, strict=True))
    if suffix != "parquet":
        files = list(tmp_path.iterdir())
        with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
            for path in files:
                archive.write(path, path.name)
        assert_the_two_fixes(read_fixes(tmp_path / "all.zip", strict=True))


def test_each_layer_of_a_geopackage_is_like_a_file(tmp_path):
    for name in ("A", "B"):
        layer().to_file(tmp_path / "all.gpkg", layer=name)
    assert read_fixes(tmp_path / "all.gpkg").fixes["logger_id"].tolist() == ["A", "A", "B", "B"]
    assert len(read_fixes(f"{tmp_path}/all.gpkg#B").fixes) == 2


def test_json_that_holds_no_track(read):
    with refused("L.json", "cut short"):
        read(TWO_FIXES["Records"][:-20], "L.json")
    with refused("holds no fixes", "GeoJSON points"):
        read('{"name": "settings"}')
    with refused("holds no points"):
        read(geojson(feature("LineString", [[1, 2], [3, 4]])))
    with refused("no column for time"):
        read(geojson(feature("Point", [1, 2], name="well")))
    features = [feature("Point", position, time=FIXES[0][0]) for position in ([1, 2], [1, 200], None)]
    assert read(geojson(*features)).rejected["line"].tolist() == [2, 3]


def test_a_fit_file_keeps_what_comes_before_a_break(read):
    content = fit((894844700, 0x7FFFFFFF, 0x7FFFFFFF, 3100), *FIT_RECORDS)
    with pytest.warns(DataWarning, match="breaks here"):
        result = read(content[:-6])
    assert len(result.fixes) == 1
    assert result.rejected["reason"][0] == "no fix"
    with refused("checksum"):
        read(content[:-1] + b"?", strict=True)


HOME, FIELD = (105.5, 15.0), (105.5, 15.02)
# Hours from midnight: a night at home, a walk, a night in the field, and home again.
DIARY = [
    (0, 32, HOME, HOME),
    (32, 33, HOME, FIELD),
    (33, 57, FIELD, FIELD),
    (57, 58, FIELD, HOME),
    (58, 96, HOME, HOME),
]


def at(hours):
    return (pd.Timestamp("2023-03-06T00:00+07:00") + pd.Timedelta(hours=hours)).isoformat()


def semantic_history():
    items = []
    for start, end, here, there in DIARY:
        duration = {"startTimestamp": at(start), "endTimestamp": at(end)}
        if here == there:
            place = {"location": e7(100, 10), **e7(*here, "centerLatE7", "centerLngE7")}
            items.append({"placeVisit": {"duration": duration, **place}})
        else:
            ends = {"startLocation": e7(*here), "endLocation": e7(*there)}
            items.append({"activitySegment": {"duration": duration, **ends}})
    return {"timelineObjects": items}


def segments(write):
    for start, end, here, there in DIARY:
        period = {"startTime": at(start), "endTime": at(end)}
        if here == there:
            yield period | {"visit": {"topCandidate": {"placeLocation": write(*here)}}}
        else:
            yield period | {"activity": {"start": write(*here), "end": write(*there)}}


def android():
    path = {"timelinePath": [{"point": "15.01°, 105.5°", "time": at(32.5)}]}
    return {"semanticSegments": [*segments(lambda lon, lat: {"latLng": f"{lat}°, {lon}°"}), path]}


def ios():
    step = {"point": "geo:15.01,105.5", "durationMinutesOffsetFromStartTime": "90"}
    path = {"startTime": at(31), "endTime": at(33), "timelinePath": [step]}
    return [*segments(lambda lon, lat: f"geo:{lat},{lon}"), path]


@pytest.mark.parametrize("export", [semantic_history, android, ios])
def test_googles_visits_show_a_night_away(tmp_path, export):
    (tmp_path / "P01.json").write_text(json.dumps(export()))
    result = find_trips(tmp_path)
    assert result.trips["overnight"].tolist() == [True]
    assert result.trips["duration_h"].item() == pytest.approx(26, abs=1)
    assert result.homes[["lon", "lat"]].to_numpy().ravel() == pytest.approx(HOME)
    measured = result.fixes[~result.fixes["inferred"]]
    expected = [] if export is semantic_history else [[pd.Timestamp(at(32.5)), 15.01]]
    assert measured[["time", "lat"]].values.tolist() == expected


def test_a_takeout_is_one_person_whose_measured_fixes_win(tmp_path):
    records = [{"timestamp": at(tenth / 10), **e7(105.51, 15), "accuracy": 9} for tenth in range(101)]
    for who in ("A", "B"):
        with zipfile.ZipFile(tmp_path / f"{who}.zip", "w") as archive:
            folder = "Takeout/Location History (Timeline)"
            archive.writestr(f"{folder}/Records.json", json.dumps({"locations": records}))
            archive.writestr(f"{folder}/Settings.json", '{"deviceSettings": []}')
            archive.writestr(f"{folder}/Semantic Location History/2023/2023_MARCH.json", json.dumps(semantic_history()))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = read_fixes(tmp_path)
    fixes = result.fixes
    assert set(fixes["logger_id"]) == {"A", "B"}
    assert (fixes["inferred"] == (fixes["time"] > pd.Timestamp(at(10)))).all()
    assert result.files["fixes"].sum() == len(fixes)


def test_a_google_accounts_devices_are_split_only_if_they_part(read):
    def ids(second_from_hour):
        records = [
            {"timestamp": at(start + tenth / 10), **e7(*place), "deviceTag": tag}
            for tag, start, place in ((7, 0, HOME), (8, second_from_hour, FIELD))
            for tenth in range(400)
        ]
        return set(read(json.dumps({"locations": records}), "A.json").fixes["logger_id"])

    assert ids(0) == {"A/7", "A/8"}
    assert ids(48) == {"A"}


BARE_GPX = gpx('<trk><trkseg><trkpt lat="15" lon="105"><time>2023-03-06T08:00:00</time></trkpt></trkseg></trk>')


def test_a_given_zone_is_used_or_the_user_is_told(read):
    result = read(BARE_GPX, timezone="Asia/Vientiane")
    assert result.fixes["time"].item().isoformat() == "2023-03-06T08:00:00+07:00"
    assert result.files["zone_from"].item() == "option"
    with pytest.warns(DataWarning, match="read as UTC.*`timezone"):
        assert read(BARE_GPX).fixes["time"].item().isoformat() == "2023-03-06T08:00:00+00:00"
    with pytest.warns(DataWarning, match="GeoLife times are UTC.*`local_timezone"):
        read(DEFINES_ITS_ZONE["GeoLife"], timezone="Asia/Shanghai")
    with pytest.warns(DataWarning, match="`timezone=.*3.* is not used"):
        read(DEFINES_ITS_ZONE["GPX"], timezone="UTC+3", local_timezone="UTC+7")


def times(*cells):
    return "time,lon,lat\n" + "".join(f"{cell},105,15\n" for cell in cells)


def test_a_bare_date_among_times_is_midnight(read):
    cells = ["2023-03-06", "2023-03-06 08:00", "2023-03-06", "2023-03-06 16:00", "2023-03-06 23:00", "2023-03-07"]
    result = read(times(*cells), timezone="UTC")
    assert result.fixes["time"].dt.strftime("%d %H").tolist() == ["06 00", "06 08", "06 16", "06 23", "07 00"]
    assert result.rejected["line"].tolist() == [4]
    with refused("no time of day"):
        read(times("2023-03-06", "2023-03-07"), timezone="UTC")


def test_nmea_positions_that_were_not_measured(read):
    place = "1452.8,N,10607.2,E"
    log = nmea(
        *(f"GNRMC,010{minute}00,A,{place},0,0,010120,,,{mode}" for minute, mode in enumerate(["A,V", "S", "M"])),
        *(f"GNGGA,010{quality}00,{place},{quality},00,,100,M,,M,," for quality in (6, 7, 8)),
        f"GNGLL,{place},010900,A,E",
        "PGRMC,A,218.8,100,,,,,,A,3,1,2,4,30",
    )
    result = read(log)
    assert result.fixes["time"].tolist() == [pd.Timestamp("2020-01-01T01:00Z")]
    assert result.rejected["line"].tolist() == [2, 3, 4, 5, 6, 7]


def test_a_date_far_from_the_rest_is_doubted(read):
    with pytest.warns(DataWarning, match="1 fix lies over a year from the rest, as on 2015-01-01"):
        read(times("2015-01-01T00:00:05Z", *(f"2023-03-06T{hour:02}:00Z" for hour in range(24))))


def test_the_command_says_how_people_were_told_apart(tmp_path, cli):
    (tmp_path / "L.csv").write_text("subject,time,lon,lat\nA,2023-03-06T08:00Z,105,15\nB,2023-03-06T08:00Z,106,15\n")
    ran = cli("gps", "read", tmp_path / "L.csv", "--out", tmp_path / "out")
    assert "told apart by the column 'subject'" in ran.out
    found = pd.read_csv(tmp_path / "out/identities.csv")
    assert found[["logger_id", "column", "fixes"]].values.tolist() == [["A", "subject", 1], ["B", "subject", 1]]


def test_a_kobo_forms_own_start_and_end_are_not_the_deployment(tmp_path):
    form = "2018-05-10T09:00:00.000+07:00;2018-05-10T12:10:00.000+07:00"
    (tmp_path / "kobo.csv").write_text(f"start;end;logger_id;start_date;end_date\n{form};L1;2018-05-10;2018-05-13\n")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        (found,) = read_deployments(tmp_path / "kobo.csv", datetime.UTC)
    assert found.start == pd.Timestamp("2018-05-10T00:00Z").timestamp()
    assert found.end == pytest.approx(pd.Timestamp("2018-05-14T00:00Z").timestamp(), abs=0.01, rel=0)


def test_a_date_column_with_rs_midnight(read):
    fixes = read("Date,Time,lat,lon\n2016-06-25T00:00:00Z,11:01:04,-7.2,72.4\n", timezone="UTC").fixes
    assert fixes["time"].item() == pd.Timestamp("2016-06-25T11:01:04Z")


def test_it_says_what_it_read(read):
    with gathering_facts() as facts:
        read("Subject,tracked_at,Longitude,Latitude\nA,2023-03-06 08:00,105,15\n", timezone="UTC")
    facts = [fact for fact in facts if "name" in fact]
    assert {fact["name"] for fact in facts} == {"logger files"}
    assert facts[0]["details"]["time_zone"] == "--timezone"
    columns = {role: name for fact in facts for role, name in fact.get("columns", {}).items()}
    assert columns == {"logger_id": "Subject", "time": "tracked_at", "lon": "Longitude", "lat": "Latitude"}
