"""Whatever is in a file, a parser gives a table or a clear error."""

import gzip
import io
import zipfile

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_logger_files import DEFINES_ITS_ZONE, IGOTU, NEEDS_A_ZONE

from geoforest import InputError
from geoforest.io.times.zones import parse_zone
from geoforest.io.vectors.points import read_points
from geoforest.landscape._covariates.census import read_census
from geoforest.landscape._travel.speed_tables import read_speed_table
from geoforest.mobility import read_fixes
from geoforest.mobility._loggers.deployments import read_deployments
from geoforest.population._capture.inputs import read_captures
from geoforest.study import check_study

PIECES = [
    b",",
    b";",
    b"\t",
    b"\n",
    b"\r",
    b'"',
    b"\0",
    b"\xff\xfe",
    b"\xe9",
    b"-",
    b".",
    b":",
    b"/",
    b"9" * 30,
    b"1e999",
    b"NaN",
    b"<",
    b"&",
    b"=",
    b"[",
    b"0",
    b" ",
]
PIECES += [piece.encode() for piece in "°²໑٣ß"]


@st.composite
def damaged(draw, samples):
    data = bytearray(draw(st.sampled_from(samples)))
    for _ in range(draw(st.integers(1, 5))):
        start = draw(st.integers(0, len(data)))
        data[start : start + draw(st.sampled_from([0, 0, 1, 1, 3, 12, 99]))] = draw(
            st.sampled_from([b"", *PIECES]) | st.binary(max_size=3)
        )
    return bytes(data)


def files_like(*samples):
    samples = [sample.encode() if isinstance(sample, str) else sample for sample in samples]
    return damaged(samples) | damaged(samples) | st.binary() | st.lists(st.sampled_from(PIECES)).map(b"".join)


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def zipped(buffer):
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("L.csv"), IGOTU, zipfile.ZIP_DEFLATED)


def outcome(folder, name, data, read):
    """What was read, or None if the file was refused by name."""
    (folder / name).write_bytes(data)
    try:
        return read(folder / name)
    except InputError as error:
        assert all(name in fault for fault in error.faults)
        return None


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("bytes")


@settings(max_examples=500)
@given(
    data=files_like(
        *NEEDS_A_ZONE.values(), *DEFINES_ITS_ZONE.values(), gzip.compress(IGOTU.encode(), mtime=0), saved(zipped)
    )
)
def test_loggers(folder, data):
    if result := outcome(folder, "L.csv", data, lambda path: read_fixes(path, timezone="Europe/Berlin")):
        fixes = result.fixes
        assert (fixes["lon"].between(-180, 180) & fixes["lat"].between(-90, 90) & fixes["time"].notna()).all()
        assert (result.rejected["reason"] != "").all()


VILLAGES = pd.DataFrame({"village_id": ["a", "b"], "lon": [105.5, 105.6], "lat": ["14°30'N", "14,6"]})
TYPED = [saved(VILLAGES.to_parquet), saved(lambda buffer: VILLAGES.to_stata(buffer, time_stamp=pd.Timestamp("2018")))]


@settings(max_examples=300)
@given(data=files_like(VILLAGES.to_csv(), "id;x;y\na;590000;1630000,5\n", *TYPED))
def test_points(folder, data):
    if found := outcome(folder, "v.csv", data, lambda path: read_points(path, "villages", "village_id", crs=32648)):
        assert len(set(found.ids)) == len(found)
        assert (abs(found.lat) <= 90).all()
        assert (abs(found.lon) <= 180).all()


@settings(max_examples=200)
@given(data=files_like("a,b,count\n1,0,40\n0,1,1200\n1,1,6\n", "id;a;b\np;yes;no\nq;yes;yes\n"))
def test_captures(folder, data):
    if found := outcome(folder, "c.csv", data, lambda path: read_captures(path, [])):
        assert len(found.counts) == 2 ** len(found.lists) - 1
        assert found.counts.min() >= 0


@settings(max_examples=200)
@given(
    data=files_like(
        "logger_id,start,end,lon,lat\nL,2018-05-10 08:00,13/06/2018,105.5,14.5\nM,2018-05-10T08:00+07:00,,,\n"
    )
)
def test_deployments(folder, data):
    found = outcome(folder, "d.csv", data, lambda path: read_deployments(path, parse_zone("Europe/Berlin")))
    assert all(each.start <= each.end for each in found or [])


@settings(max_examples=200)
@given(data=files_like("village_id,pop_2005,pop_2015\na,100,200\nb,,50\n", "id,year,pop\na,2005,1\na,2015,2\n"))
def test_censuses(folder, data):
    found = outcome(folder, "p.csv", data, lambda path: read_census(path, "village_id", columns=None, encoding=None))
    assert found is None or not (found < 0).any(axis=None)


@settings(max_examples=200)
@given(
    data=files_like(
        "class,speed_kmh,code,factor\ntrack,15,,\n,,40,0.5\n", "[roads]\ntrack = 15\n[factors]\n40 = 0.5\n"
    ),
    name=st.sampled_from(["s.csv", "s.toml"]),
)
def test_speed_tables(folder, data, name):
    if found := outcome(
        folder, name, data, lambda path: read_speed_table(path, "speeds", {"columns": {}, "encoding": None})
    ):
        assert all(number >= 0 for number in [*found.factors.values(), *found.line_kmh.values()])


@settings(max_examples=300)
@given(
    data=files_like(
        'format = 1\n[forest]\nvillages = "v"\ntreecover = ["a"]\nlossyear = "b"\n'
        'years = "2013-2016"\nradii_km = [1, 2.5]\ncolumns = {lon = "E"}\ncrs = 4326\n',
        '[gps]\nfiles = "x/*"\ntimezone = "UTC+7"\nstrict = true\nnight_hours = [18, 6]\n',
    )
)
def test_study_files(tmp_path_factory, data):
    path = tmp_path_factory.mktemp("study") / "study.toml"
    path.write_bytes(data.replace(b'"/', b'"').replace(b"..", b"."))  # keeps every path inside the empty folder
    assert check_study(path)
