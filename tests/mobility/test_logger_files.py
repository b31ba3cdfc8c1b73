"""Synthetic files in each maker's layout."""

import functools
import gzip
import operator
import zipfile

import pandas as pd
import pytest
from helpers import refused

from geoforest import DataWarning
from geoforest.io import limits as _limits
from geoforest.mobility import read_fixes

IGOTU = """Date, Time, Latitude, Longitude, Altitude, Speed, Course, Type, Distance, Essential
2018/05/09, 23:59:30, -14.500000, 105.250000, 120.00, 3600.00, 0, 0, 0.00, 1
2018/05/10, 00:00:15, -14.510000, 105.260000, 125.00, 0.00, 0, 0, 8.23, 1
"""


def nmea(*bodies):
    return "".join(f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\n" for body in bodies)


def gpx(*points, version="1.1"):
    return (
        f'<?xml version="1.0"?>\n<gpx version="{version}" xmlns="http://www.topografix.com/GPX/1/1">\n'
        + "\n".join(points)
        + "\n</gpx>"
    )


TRKPTS = (
    '<trkpt lat="-14.5" lon="105.25"><ele>120</ele><time>2018-05-09T23:59:30Z</time></trkpt>',
    '<trkpt lat="-14.51" lon="105.26"><ele>125</ele><time>2018-05-10T07:00:15+07:00</time></trkpt>',
)
NEEDS_A_ZONE = {
    "i-gotU": IGOTU,
    "CatLog": "Name:CatLog\n\n\n----\nDate, Time, Latitude, Longitude, Altitude, Satellites, HDOP, PDOP, TTF [s], "
    "Info\n"
    "5/9/2018, 23:59:30, -14.5, 105.25, 120, 4, 1, 1\n5/10/2018, 00:00:15, -14.51, 105.26, 125, 4, 1, 1\n",
    "Columbus": "INDEX,TAG,DATE,TIME,LATITUDE N/S,LONGITUDE E/W,HEIGHT,SPEED,HEADING,FIX MODE,VALID,PDOP,VOX\n"
    "1\0\0,T,180509,235930,14.500000S,105.250000E,120\0,0,0,3D,SPS "
    ",1,\0\0\n2,T,180510,15,14.510000S,105.260000E,125,0,0,3D,SPS ,1,\n",
    "MTK": "INDEX,RCR,DATE,TIME,VALID,LATITUDE,N/S,LONGITUDE,E/W,HEIGHT,\n"
    "1,T,2018/05/09,23:59:30.000,SPS,-14.5,S,105.25,E,120.000 "
    "m,\n2,T,2018/05/10,00:00:15.000,DGPS,14.51,S,105.26,E,125 M,\n",
    "spreadsheet": "Time;GPS Latitude;GPS Longitude;Height (ft)\n9 May 2018 11:59:30 PM;14°30'00\"S;105°15'E;393,7008\n"
    "10-May-18 12:00:15 AM;S 14 30,6;105,26;410,105\n",
    "serial days": "timestamp\tlat\tlng\tele\n"
    "43229.99965278\t-14.5\t105.25\t120\n43230.00017361\t-14.51\t105.26\t125\n",
    "compact": "datetime|lat|lon|alt\n20180509T235930|-14.5|105.25|120\n20180510000015|-14.51|105.26|125\n",
}
DEFINES_ITS_ZONE = {
    "GPX": gpx('<wpt lat="1" lon="1"><time>2018-05-09T00:00:00Z</time></wpt><trk><trkseg>', *TRKPTS, "</trkseg></trk>"),
    "GPX waypoints": gpx(*(point.replace("trkpt", "wpt") for point in TRKPTS)),
    "KML track": '<kml xmlns:gx="x"><Placemark><gx:Track><when>2018-05-09T23:59:30Z</when>'
    "<gx:coord>105.25 -14.5 120</gx:coord>"
    "<when>2018-05-10T00:00:15Z</when><gx:coord>105.26 -14.51 125</gx:coord></gx:Track></Placemark></kml>",
    "KML points": "<kml><Folder>"
    + "".join(
        f"<Placemark><TimeStamp><when>{when}</when></TimeStamp><Point><coordinates>{xyz}</coordinates></Point></Placemark>"
        for when, xyz in (
            ("2018-05-09T23:59:30Z", "105.25,-14.5,120"),
            ("2018-05-10T00:00:15Z", " 105.26, -14.51, 125"),
        )
    )
    + "</Folder></kml>",
    "NMEA dated after midnight": nmea(
        "GNGGA,235930.00,1430.000,S,10515.000,E,1,05,1.6,120.0,M,0,M,,",
        "GPGSV,1,1,00",
        "GNRMC,000015,A,1430.600,S,10515.600,E,0,0,100518,,",
        "GNGGA,000015.00,1430.600,S,10515.600,E,1,05,1.6,125.0,M,0,M,,",
    ),
    "NMEA dated before midnight": nmea(
        "GPZDA,235900,09,05,2018,,",
        "GPGGA,235930,1430.000,S,10515.000,E,1,05,1.6,120.0,M,0,M,,",
        "GPGGA,000015,1430.600,S,10515.600,E,2,05,1.6,125.0,M,0,M,,",
    ),
    "Qstarz": "INDEX,RCR,UTC DATE,UTC TIME,LOCAL DATE,LOCAL TIME,MS,VALID,LATITUDE,N/S,LONGITUDE,E/W,HEIGHT(m)\n"
    "1,T,2018/5/9,23:59:30,2018/5/10,06:59:30,0,FIXED,14.5,S,105.25,E,120\n"
    "2,T,2018/5/10,00:00:15,2018/5/10,07:00:15,0,FIXED,14.51,S,105.26,E,125\n",
    "GPSLogger": "time,lat,lon,elevation,accuracy,bearing,speed,satellites,provider,timestamp_ms,time_offset\n"
    "2018-05-09T23:59:30.000Z,-14.5,105.25,120,9,,0,0,gps,1525910370000,2018-05-10T06:59:30.000+07:00\n"
    "2018-05-10T00:00:15.000Z,-14.51,105.26,125,9,,0,0,gps,1525910415000,2018-05-10T07:00:15.000+07:00\n",
    "Movebank": "event-id,visible,timestamp,location-long,location-lat,height-above-msl,tag-local-identifier,"
    "individual-local-identifier,study-local-timestamp\n1,true,2018-05-09 "
    "23:59:30.000,105.25,-14.5,120,9,L,2018-05-10 06:59:30\n"
    "2,true,2018-05-10 00:00:15.000,105.26,-14.51,125,9,L,2018-05-10 07:00:15\n",
    "GeoLife": "Geolife trajectory\nWGS 84\nAltitude is in Feet\nReserved 3\n0,2,255,My Track,0,0,2,8421376\n0\n"
    "-14.5,105.25,0,393.7008,43229.9996,2018-05-09,23:59:30\n-14.51,105.26,0,410.105,43230.0001,2018-05-10,00:00:15\n",
    "Unix time": "time,lat,lon,alt\n1525910370,-14.5,105.25,120\n1525910415,-14.51,105.26,125\n",
    "zone in the header": "Date,Time "
    "(GMT+7),lat,lon,alt\n2018-05-10,06:59:30,-14.5,105.25,120\n2018-05-10,7:00:15,-14.51,105.26,125\n",
}


@pytest.fixture
def read(tmp_path):
    def read(content, name="L.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_fixes(tmp_path / name, **options)

    return read


def assert_the_two_fixes(result):
    fixes = result.fixes
    assert fixes["time"].tolist() == [pd.Timestamp("2018-05-09T23:59:30Z"), pd.Timestamp("2018-05-10T00:00:15Z")]
    assert fixes[["lon", "lat", "altitude_m"]].to_numpy().ravel() == pytest.approx(
        [105.25, -14.5, 120, 105.26, -14.51, 125]
    )
    assert fixes["logger_id"].tolist() == ["L", "L"]
    assert result.rejected.empty


@pytest.mark.parametrize("make", NEEDS_A_ZONE)
def test_makes_whose_times_have_no_zone(read, make):
    assert_the_two_fixes(read(NEEDS_A_ZONE[make], timezone="UTC"))
    with refused("L.csv", "`timezone"):
        read(NEEDS_A_ZONE[make])


@pytest.mark.parametrize("timezone", [None, "Asia/Vientiane"])
@pytest.mark.parametrize("make", DEFINES_ITS_ZONE)
def test_makes_that_define_their_zone(read, make, timezone):
    assert_the_two_fixes(read(DEFINES_ITS_ZONE[make], "L.txt", timezone=timezone))


HEADER, FIRST, SECOND = IGOTU.splitlines(keepends=True)


@pytest.mark.parametrize(
    "saved",
    [
        IGOTU.replace("\n", "\r").encode(),
        IGOTU.replace("\n", "\r\n").encode("utf-8-sig"),
        IGOTU.encode("utf-16"),
        IGOTU.encode("utf-16-le") + bytes(999),
        IGOTU.encode("utf-16-be"),
        IGOTU.encode() + bytes(5000),
        gzip.compress(IGOTU.encode()),
        IGOTU.replace(",", ";").replace(".", ",").upper(),
        "sep=,\nExported by,me\n\n" + IGOTU + ",,,\n \n",
        HEADER + FIRST + HEADER + SECOND,
        HEADER + FIRST + SECOND[:52],
        HEADER + FIRST.replace("3600", '"3600') + SECOND,
    ],
    ids=range(12),
)
def test_however_it_was_saved(read, saved):
    assert_the_two_fixes(read(saved, timezone="UTC"))


@pytest.mark.parametrize("kind", ["xlsx", "parquet", "dta"])
def test_typed_tables(read, tmp_path, kind):
    fixes = read(IGOTU, timezone="UTC").fixes.assign(time=lambda frame: frame["time"].dt.tz_localize(None))
    path = tmp_path / f"other.{kind}"
    {"xlsx": fixes.to_excel, "parquet": fixes.to_parquet, "dta": fixes.to_stata}[kind](path)
    assert_the_two_fixes(read_fixes(path, timezone="UTC"))


def test_its_own_output_reads_back(read, tmp_path):
    read(IGOTU, "=L.csv", timezone="UTC", local_timezone="utc+7").save(tmp_path / "out")
    assert (tmp_path / "out/fixes.csv").read_text().splitlines()[
        1
    ] == "'=L,2018-05-10T06:59:30+07:00,105.25,-14.5,120.0"
    assert read_fixes(tmp_path / "out/fixes.csv").fixes["logger_id"].tolist() == ["=L", "=L"]


def test_every_rejected_row_has_its_line_and_reason(read):
    rows = {
        "2018/05/10, 5.06, -14.5, 105.25": "unreadable time '2018/05/10 5.06'",
        "2018/02/30, 10:00:00, -14.5, 105.25": "unreadable time",
        "2018/05/10, , -14.5, 105.25": "no time of day",
        "1970/01/01, 00:00:01, -14.5, 105.25": "impossible date",
        "2018/05/10, 10:00:00, 0, 0.000": "no fix",
        "2018/05/10, 10:00:00, n/a, 105.25": "unreadable position",
        "2018/05/10, 10:00:00, 105.25, -14.5": "swapped",
        "2018/05/10, 10:00:00, -14.5, 205.25": "impossible position",
    }
    rows = {row + ", 1, 0, 0, 0, 0, 1": reason for row, reason in rows.items()}
    rows |= {FIRST.strip() + SECOND.strip(): "more values", "2018/05/10, 10:00:00, -14.500000, 10": "cut short"}
    with pytest.warns(DataWarning, match="10 rows of L.csv rejected"):
        result = read("Title\n\n" + IGOTU + (FIRST + SECOND) * 5 + "\n".join(rows), timezone="UTC")
    assert len(result.fixes) == 12
    assert result.rejected["line"].tolist() == list(range(16, 26))
    assert all(wanted in reason for wanted, reason in zip(rows.values(), result.rejected["reason"], strict=True))


def test_rows_that_their_maker_marks_bad(read):
    def reasons(text):
        return read(text, timezone="UTC").rejected[["line", "reason"]].values.tolist()

    assert reasons(NEEDS_A_ZONE["MTK"].replace("DGPS", "No fix")) == [[3, "no fix"]]
    assert "unreadable position" in reasons(NEEDS_A_ZONE["MTK"].replace("-14.5,S", "-14.5,N"))[0][1]
    assert "outlier" in reasons(DEFINES_ITS_ZONE["Movebank"].replace("2,true", "2,false"))[0][1]
    log = DEFINES_ITS_ZONE["NMEA dated before midnight"]
    void = nmea("GPRMC,000100,V,,,,,,,060180,,")
    assert reasons(log + void + log.splitlines()[2].replace("1430", "1431")) == [[4, "no fix"], [5, "bad checksum"]]
    assert reasons(DEFINES_ITS_ZONE["GPX"].replace("<time>2018-05-09T23:59:30Z</time>", "")) == [[4, "no time"]]


def test_a_gpx_cut_short_keeps_its_fixes(read):
    broken = DEFINES_ITS_ZONE["GPX"].removesuffix("\n</trkseg></trk>\n</gpx>") + '\n<trkpt lat="1'
    with pytest.warns(DataWarning):
        result = read(broken)
    assert (len(result.fixes), result.rejected["line"].tolist()) == (2, [6])
    with refused("line 6", "XML breaks"):
        read(broken, strict=True)


def dated(*dates):
    return "date,time,lat,lon\n" + "".join(f"{date},10:00,14.5,105.2\n" for date in dates)


@pytest.mark.parametrize(
    ("dates", "options", "first"),
    [
        (["01/02/2018", "13/02/2018"], {}, "2018-02-01"),
        (["01/02/2018", "1/13/2018"], {}, "2018-01-02"),
        (["07/07/2018"], {}, "2018-07-07"),
        (["01.02.2018"], {"date_order": "dmy"}, "2018-02-01"),
        (["01/02/2018"], {"date_order": "MDY"}, "2018-01-02"),
        (["12/05/18", "13/05/18"], {}, "2018-05-12"),
        (["18/05/11", "18/05/12", "18/05/13"], {}, "2018-05-11"),
        (["18.05.11", "18.05.12", "18.05.13"], {}, "2018-05-11"),
        (["18-May-11"], {"date_order": "ymd"}, "2018-05-11"),
        (["18-May-11"], {}, "2011-05-18"),
        (["12/05/2018"] * 500 + ["13/05/2018"], {}, "2018-05-12"),
        (["13/05/2018"] * 500 + ["05/31/2018"], {}, "2018-05-13"),
    ],
)
def test_day_and_month_are_settled_by_the_whole_file(read, dates, options, first):
    assert str(read(dated(*dates), timezone="UTC", **options).fixes["time"][0].date()) == first


@pytest.mark.parametrize(
    "dates",
    [["01/02/2018", "02/02/2018"], ["13/02/2018", "02/14/2018"], ["13/05/18"], ["01/02/2018"] * 500 + ["31/08/2011"]],
)
def test_an_open_date_order_stops_the_run(tmp_path, read, dates):
    read(IGOTU, "good.csv", timezone="UTC")
    (tmp_path / "open.csv").write_text(dated(*dates))
    with refused("open.csv", "`date_order"):
        read_fixes(tmp_path, timezone="UTC")


def test_clock_changes(read):
    times = ["2018-03-25 02:30", "2018-10-28 02:10", "2018-10-28 02:50", "2018-10-28 02:20", "2018-10-28 03:00"]
    result = read("time,lat,lon\n" + "".join(f"{time},50,8\n" for time in times), timezone="Europe/Berlin")
    assert result.fixes["time"].dt.tz_convert("UTC").dt.strftime("%H:%M").tolist() == [
        "00:10",
        "00:50",
        "01:20",
        "02:00",
    ]
    assert "clocks changed" in result.rejected["reason"].item()


def test_week_rollover_is_offered_and_corrected(read):
    text = dated("2019-04-06", "1999-08-22")
    with pytest.warns(DataWarning, match="2019-04-07, give `fix_rollover`"):
        assert read(text, timezone="UTC").fixes["time"][1].year == 1999
    assert read(text, timezone="UTC", fix_rollover=True).fixes["time"].dt.strftime("%F").tolist() == [
        "2019-04-06",
        "2019-04-07",
    ]


@pytest.mark.parametrize("row", ['14.5123,105.2,"1,200"', "14,5123;105,2;1.200", "14,5123;105,2;1200,000"])
def test_altitudes_follow_the_files_decimal_mark(read, row):
    separator = ";" if ";" in row else ","
    text = separator.join(["time", "lat", "lon", "alt\n2018-05-10T10:00Z", row])
    assert read(text).fixes["altitude_m"].item() == 1200


def test_logger_ids(read):
    def ids(header, *values, **options):
        text = f"{header},time,lat,lon\n" + "".join(f"{value},2018-05-10T10:00Z,1,1\n" for value in values)
        return read(text, "file.07.csv", **options).fixes["logger_id"].tolist()

    assert ids("Logger ID", "007", "NA") == ["007", "NA"]
    assert ids("ID", "a", "a", "b", "b") == ["a", "a", "b", "b"]
    assert ids("person_id", "Ann", "Bo") == ["Ann", "Bo"]
    assert ids("individual-local-identifier,tag-local-identifier", "Ann,1", ",2") == ["Ann", "2"]
    assert ids("ID", 1, 2, 3) == ["file.07"] * 3
    assert ids("bird", "x", "y", columns="logger_id=bird") == ["x", "y"]


def test_one_unreadable_file_among_many(tmp_path, cli):
    folder = tmp_path / "loggers [2018]"
    (folder / "cycle 2").mkdir(parents=True)
    for number in range(20):
        (folder / f"L{number}.csv").write_text(IGOTU)
    (folder / "cycle 2/L20.csv.gz").write_bytes(gzip.compress(IGOTU.encode()))
    with zipfile.ZipFile(folder / "more.zip", "w") as archive:
        for name in ("a/L21.csv", "../L22.csv", "__MACOSX/._L21.csv"):
            archive.writestr(name, IGOTU)
    (folder / "broken.csv").write_bytes(bytes(range(256)) * 9)
    (folder / "Thumbs.db").write_bytes(b"x")
    for _ in range(2):  # the second run must not read the first one's results
        ran = cli("gps", "read", folder, "--timezone", "UTC", "--out", folder / "out")
        assert ran.status == 0
        assert "broken.csv" in ran.err
        assert set(pd.read_csv(folder / "out/fixes.csv")["logger_id"]) == {f"L{number}" for number in range(23)}
        assert pd.read_csv(folder / "out/rejected.csv")["file"].tolist() == ["broken.csv"]
    assert str(tmp_path) not in (folder / "out/rejected.csv").read_text()
    assert cli("gps", "read", folder, "--timezone", "UTC", "--strict").status == 2
    assert cli("gps", "read", folder / "broken.csv").status == 2
    assert read_fixes(folder / "L1?.csv", timezone="UTC").fixes["logger_id"].nunique() == 10


def test_files_that_would_be_misread_are_refused(read):
    with refused("line 3", "another order"):
        read(HEADER + FIRST + HEADER.replace("Latitude, Longitude", "Longitude, Latitude") + SECOND, timezone="UTC")
    with refused("decimal mark"):
        read("time,lat,lon\n2018-05-10T10:00Z,14,51,105,25\n")
    with refused("not a time zone", "Asia/Vientiane"):
        read(IGOTU, timezone="Asia/Vientian")
    with refused("no RMC or ZDA"):
        read(nmea("GPGGA,235930,1430.000,S,10515.000,E,1,05,1.6,120.0,M,0,M,,"))
    with refused("2 times for 1 positions"):
        read(DEFINES_ITS_ZONE["KML track"].replace("<gx:coord>105.25 -14.5 120</gx:coord>", ""))


def test_limits(read, tmp_path, monkeypatch):
    with refused("XML entities"):
        read('<?xml version="1.0"?><!DOCTYPE gpx [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><gpx>&b;</gpx>')
    huge = IGOTU.encode() + b" " * 40_000_000
    with refused("expand past the limit"):
        read(gzip.compress(huge))
    with zipfile.ZipFile(tmp_path / "huge.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("L.csv", huge)
    with refused("expand past the limit"):
        read_fixes(tmp_path / "huge.zip")
    with (tmp_path / "sparse.csv").open("wb") as file:
        file.truncate(2**30 + 1)
    with refused("sparse.csv", "past the limit"):
        read_fixes(tmp_path / "sparse.csv")
    with refused("past the limit of 50,000,000"):
        read(b"time,lat,lon\n" + b"1\n" * 50_000_001)
    monkeypatch.setattr(_limits, "MAX_FIXES", 1)
    with refused("past the limit of 1"):
        read(IGOTU, timezone="UTC")


@pytest.mark.parametrize(
    "text",
    [
        "Date,Time (UTC + 7),lat,lon\n2018-05-10,06:59:30,-14.5,-105.25",
        "time (GMT+5.5),lat,lon\n10may2018 05:29:30,-14.5,-105.25",
        "time,timezone,lat,lon\n2018-05-10 06:59:30,Asia/Vientiane,-14.5,-105.25",
        "time,UTC offset,lat,lon\n2018-05-10 06:59:30,7,-14.5,-105.25",
        "time,utc_offset,lat,lon\n2018-05-10 01:59:30,120,-14.5,-105.25",
        "Local Time (UTC\u22123),lat,lon\n2018-05-09 20:59:30,-14.5,-105.25",
        "time,Latitude,N/S Indicator,Longitude,Longitude Ref\n2018-05-10 01:59:30,14.5,S,105.25,West",
        "date,time (UTC),Meridiem,lat,lon\n2018-05-09,11:59:30,PM,-14.5,-105.25",
        "Date,Time,AM/PM,lat,lon\n2018-05-10,1:59:30,AM,-14.5,-105.25",
        "Date,Time,UTC,lat,lon\n2018-05-10,01:59:30,23:59:30,-14.5,-105.25",
        "time,lat,Lat_dir,lon,Lon_dir\n2018-05-10 01:59:30,14.5,S,105.25,W",
        "time,Latitude (S),Longitude (°W)\n2018-05-10 01:59:30,14.5,105.25",
        "time,location-lat,location-lon,X,Y,Z\n2018-05-10 01:59:30,-14.5,-105.25,0.1,0.2,0.9",
        "date time lat lon\n2018-05-10   01:59:30 -14.5  -105.25",
        "<gpx><trk><name>A & B</name>"
        '<trkpt lat="-14.5" lon="-105.25"><time>2018-05-09T23:59:30Z</time></trkpt></trk></gpx>',
        "<kml><Placemark><TimeStamp><when>2018-05-09T23:59:30Z</when></TimeStamp>"
        "<LookAt><TimeStamp><when>2020-01-01T00:00Z"
        "</when></TimeStamp></LookAt><Point><coordinates>-105.25,-14.5</coordinates></Point></Placemark></kml>",
        nmea("GPRMC,235930,A,1430.0,S,10515.0,W,0,0,090518,,", "GPGGA,235930.00,1430.0,S,10515.0,W,1,5,1,9,M,0,M,,"),
    ],
)
def test_zones_and_hemispheres_wherever_they_are_stated(read, text):
    fixes = read(text, timezone="UTC+2").fixes
    assert fixes[["time", "lon", "lat"]].values.tolist() == [[pd.Timestamp("2018-05-09T23:59:30Z"), -105.25, -14.5]]


@pytest.mark.parametrize("name", ["outcome_time", "time_utc_7"])
def test_a_name_that_only_resembles_a_zone_states_none(read, name):
    fixes = read(f"date,{name},lat,lon\n2018-05-13,830,1,1", timezone="UTC+7", columns={"time": name}).fixes
    assert fixes["time"].item().isoformat() == "2018-05-13T08:30:00+07:00"


def test_a_letter_beside_a_latitude_is_not_taken_on_trust(read):
    with pytest.warns(DataWarning, match="'size' is not used"):
        assert read("time,lon,lat,size\n2018-05-13T08:30Z,1,2,S").fixes["lat"].item() == 2


def test_times_that_a_spreadsheet_has_spoilt(read):
    with refused("unreadable time '2018/05/10 14:35.0'"):
        read("date,time,lat,lon\n2018/05/10,14:35.0,1,1", timezone="UTC")
    with refused("unreadable time"):
        read("time,lat,lon\n041530.200,1,1", timezone="UTC")
    resaved = "Date,Time,Latitude,Longitude,Satellites,HDOP,PDOP\n" + "".join(
        f"0{day}/07/2018,10:00,1,1,4,1,1\n" for day in (5, 6, 7)
    )
    with refused("date_order", "dmy", "(2018-07-05; the file spans 3 d)"):
        read(resaved, timezone="UTC")


def test_nmea_fixes_at_one_time_of_day_are_not_joined(read):
    log = nmea(*(f"GPRMC,120000,A,1430.0,N,10515.0,E,0,0,1{day}0518,,,{mode}" for day, mode in enumerate("AAN")))
    result = read(log)
    assert (result.fixes["time"].dt.day.tolist(), result.rejected["reason"].tolist()) == ([10, 11], ["no fix"])


@pytest.mark.parametrize(
    ("text", "measure", "stated"),
    [
        (DEFINES_ITS_ZONE["GPSLogger"].replace("125,9", "125,0"), "accuracy_m", [9, -1]),
        (NEEDS_A_ZONE["CatLog"].replace("125, 4, 1", "125, 4, 2.5"), "hdop", [1, 2.5]),
        (DEFINES_ITS_ZONE["NMEA dated after midnight"], "hdop", [1.6, 1.6]),
        (gpx(TRKPTS[0].replace("</time>", "</time><sat>5</sat><hdop>3.1</hdop>"), TRKPTS[1]), "hdop", [3.1, -1]),
        (
            gpx(TRKPTS[0], TRKPTS[1].replace("</time>", "</time><extensions><hAcc>12</hAcc></extensions>")),
            "accuracy_m",
            [-1, 12],
        ),
    ],
    ids=["GPSLogger", "CatLog", "NMEA", "GPX", "GPX extension"],
)
def test_a_loggers_own_word_on_accuracy_is_kept(read, text, measure, stated):
    fixes = read(text, timezone="UTC").fixes
    assert list(fixes.columns[5:]) == [measure]
    assert fixes[measure].fillna(-1).tolist() == stated
