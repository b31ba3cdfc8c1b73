import gzip
import json
import zipfile

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import rasterio
import shapely
from helpers import EAST, NORTH, UTM, layer, lonlat, points, raster, refused
from hypothesis import given
from hypothesis import strategies as st

from geoforest import DataWarning
from geoforest._core.crs import WGS84
from geoforest.io.rasters.raster import open_raster
from geoforest.io.results.writing import write_csv
from geoforest.io.tables import values
from geoforest.io.times.zones import parse_zone
from geoforest.io.vectors.points import read_facilities, read_points
from geoforest.io.vectors.shapes import read_shapes
from geoforest.landscape import travel_time
from geoforest.mobility._loggers.deployments import read_deployments

VILLAGES = pd.DataFrame(
    {"village_id": ["0101", "NA", "Nan", "ບ້ານດົງ", "Ban Dông"], "lon": 105.25 + np.arange(5) / 8, "lat": -14.5}
)
CSV = VILLAGES.to_csv(index=False)
LAYER = gpd.GeoDataFrame(
    VILLAGES[["village_id"]], geometry=gpd.points_from_xy(VILLAGES["lon"], VILLAGES["lat"]), crs=4326
)


def villages(source, **options):
    found = read_points(source, "villages", "village_id", **options)
    return pd.DataFrame({"village_id": list(found.ids), "lon": found.lon, "lat": found.lat})


@pytest.mark.parametrize("name", ["map.osm", "map.osm.gz", "map.zip"])
def test_openstreetmap_xml(tmp_path, name):
    xml = """<?xml version="1.0" encoding="UTF-8"?>
    <osm version="0.6">
      <node id="1" lon="105.5" lat="14.5"><tag k="amenity" v="clinic"/><tag k="name" v="ສຸກສາລາ"/></node>
      <node id="2" lon="105.6" lat="14.6"><tag k="amenity" v="school"/></node>
      <node id="3" lon="105.7" lat="14.7"/>
      <way id="9"><nd ref="1"/><nd ref="3"/><tag k="highway" v="track"/></way>
    </osm>""".encode()
    path = tmp_path / name
    if name.endswith(".zip"):
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("map.osm", xml)
    else:
        path.write_bytes(gzip.compress(xml) if name.endswith(".gz") else xml)
    clinics = read_facilities(path, {"amenity": ("clinic",)})
    assert (clinics.ids.tolist(), clinics.lon.tolist(), clinics.lat.tolist()) == (["1"], [105.5], [14.5])
    assert clinics.table.text(clinics.table.named("name")).tolist() == ["ສຸກສາລາ"]
    (road,) = read_shapes(path, "roads", ["line"], WGS84).parts
    assert road.equals_exact(shapely.LineString([(105.5, 14.5), (105.7, 14.7)]), 1e-7)


def assert_villages(source, **options):
    pd.testing.assert_frame_equal(villages(source, **options), VILLAGES, rtol=1e-9)


@pytest.fixture
def file(tmp_path):
    def file(content, name="villages.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return file


@given(
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    header=st.sampled_from(
        [
            ["Village ID", "Longitude", "LAT"],
            [" id ", "geo.lon", "geo.lat"],
            ["VILLAGE_CODE", "Long (°)", "Latitude (DD)"],
        ]
    ),
    above=st.sampled_from(["", "Villages of Champasak\n\n", "Exported,2018;today\tby|me\nRows,5\n"]),
    below=st.sampled_from(["", "\n\n", " \n"]),
    order=st.permutations(range(3)),
    index=st.booleans(),
)
def test_any_way_of_saving_text(
    tmp_path_factory, separator, decimal, encoding, end, header, above, below, order, index
):
    text = VILLAGES.set_axis(header, axis=1).iloc[:, order].to_csv(sep=separator, decimal=decimal, index=index)
    path = tmp_path_factory.mktemp("saved") / "villages.txt"
    path.write_bytes((above + text + below).replace("\n", end).encode(encoding))
    assert_villages(path)


def test_workbooks_stata_and_parquet(tmp_path):
    VILLAGES.to_parquet(tmp_path / "v.parquet")
    VILLAGES.to_stata(tmp_path / "v.dta", version=118)
    book = openpyxl.Workbook()
    book.active.append(["Notes on this file"])
    sheet = book.create_sheet("Villages")
    for row in (["Villages"], [], list(VILLAGES), *VILLAGES.values.tolist()):
        sheet.append([None, *row])
    sheet["B4"], sheet["B4"].number_format = 101, "0000"
    book.save(tmp_path / "v.xlsx")
    for name in ("v.parquet", "v.dta", "v.xlsx"):
        assert_villages(tmp_path / name)
    book.copy_worksheet(sheet)
    book.save(tmp_path / "v.xlsx")
    with refused("could each be meant", "v.xlsx#Villages"):
        villages(tmp_path / "v.xlsx")
    assert_villages(f"{tmp_path}/v.xlsx#Villages")


def test_code_pages_are_never_guessed_silently(file):
    with pytest.warns(DataWarning, match="Windows-1252, giving 'Dông'"):
        assert villages(file("id,lon,lat\nDông,1,2\n".encode("cp1252")))["village_id"][0] == "Dông"
    thai = file("id,lon,lat\nบ้านดง,1,2\n".encode("cp874"))
    with refused("--encoding"):
        villages(thai)
    assert villages(thai, encoding="cp874")["village_id"][0] == "บ้านดง"


def test_x_and_y_need_a_crs(file):
    path = file(f"id;X;Y\na;{EAST},0;1.630.000,0\n")
    with refused("'X' and 'Y'", "--crs"):
        villages(path)
    assert villages(path, crs=UTM).iloc[0, 1:].tolist() == pytest.approx(lonlat(0, 0))
    with refused("mislabelled"):
        villages(file("id,x,y\na,105.2,14.5\n"), crs=UTM)
    assert_villages(
        file(CSV.replace("village_id,lon,lat", "Ban,E,N")), columns={"village_id": "ban", "lon": "E", "lat": "N"}
    )


@given(
    st.integers(0, 179),
    st.integers(0, 59),
    st.integers(0, 599),
    st.sampled_from("EW"),
    st.sampled_from(
        ["{d}°{m}'{s}\"{h}", "{h} {d} {m} {s}", "{d}º {m}\u2032 {s}\u2033 {h}", "{d}:{m}:{s}{h}", "{d}d{m}m{s}{h}"]
    ),
)
def test_degrees_minutes_seconds(d, m, tenths, h, layout):
    found = values.degrees(pd.Series([layout.format(d=d, m=m, s=tenths / 10, h=h)]), "EW")
    assert found[0] == pytest.approx((d + m / 60 + tenths / 36_000) * (1 if h == "E" else -1))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["2,080", "9"], [2080, 9]),
        (["2.080", "1.000", "9"], [2080, 1000, 9]),
        (["2\u00a0080", "\uff11\uff12", "໑໒", "1e3", "12.0"], [2080, 12, 12, 1000, 12]),
        (["2.000", "444.000", "0.000"], [2, 444, 0]),
        (["2.000", "9"], [np.nan, 9]),
        (["1,2,3", "inf", "about 5", "0x10"], [np.nan] * 4),
    ],
)
def test_counts(cells, expected):
    np.testing.assert_equal(values.numbers(pd.Series(cells), whole=True)[0], expected)


def test_yes_and_no():
    found = values.yes_no(pd.Series(["Yes", "TRUE", "1.0", "ແມ່ນ", "n", "False", "0", "ບໍ່", "2", "", "maybe"]))
    np.testing.assert_equal(found, [1] * 4 + [0] * 4 + [np.nan] * 3)


def test_all_faults_of_a_table_come_together(file):
    with refused(
        "villages.csv",
        "'lon'",
        "'abc' (line 3)",
        "nothing (line 5)",
        "'105.2' (line 2)",
        "swapped",
        "'b' (line 3), 'b' (line 5)",
    ):
        villages(file("id,lon,lat\na,14.5,105.2\nb,abc,1\n\nb,,1\n"))
    with refused("line 3", "row of totals"):
        villages(file("id,lon,lat\na,1,2\nTotal,1,2\n"))
    with refused("column 'x'", "'?' (line 2)"):
        villages(file("id,x,y\na,?,1630000\n"), crs=UTM)
    with refused("line 2", "5 values under 3"):
        villages(file("id,lon,lat\na,105,2,14,5\n"))
    with refused("no column for lon and lat", "--columns"):
        villages(file("id,east,north\na,1,2\n"))
    with refused("same name and different values"):
        villages(file("id,lon,lat,LAT\na,1,2,3\n"))
    with refused("Did you mean 'villages.csv'"):
        villages(file(CSV).with_name("vilages.csv"))
    for content, words in (("", "empty"), ("id,lon,lat\n", "no rows"), (b"\xd0\xcf\x11\xe0", ".xlsx")):
        with refused(words):
            villages(file(content))


def test_formulas_stay_text_and_numbers_stay_numbers(tmp_path):
    frame = pd.DataFrame({"id": ["=cmd", "-5", "@x", "+a", None, "a=b"], "value": [-1.5, -2, 0, 1, 2, 3]})
    write_csv(frame, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text().split()[1:] == [
        "'=cmd,-1.5",
        "-5,-2.0",
        "'@x,0.0",
        "'+a,1.0",
        ",2.0",
        "a=b,3.0",
    ]


@pytest.mark.parametrize("crs", [4326, 32748, 3857])
@pytest.mark.parametrize("name", ["v.geojson", "v.gpkg", "v.shp", "v.fgb"])
def test_vector_files_in_any_crs(tmp_path, name, crs):
    LAYER.to_crs(crs).to_file(tmp_path / name, **({"SPATIAL_INDEX": "NO"} if name == "v.fgb" else {}))
    assert_villages(tmp_path / name)


def test_zipped_shapefile_kml_and_resaved_geojson(tmp_path, file):
    LAYER.to_file(tmp_path / "v.shp")
    (tmp_path / "v.cpg").unlink()
    assert_villages(tmp_path / "v.shp")
    with zipfile.ZipFile(tmp_path / "v.zip", "w") as archive:
        for suffix in ("shp", "shx", "dbf", "prj"):
            archive.write(tmp_path / f"v.{suffix}", f"gis/v.{suffix}")
    assert_villages(tmp_path / "v.zip")
    marks = [
        f"<Folder><Placemark><name>{name}</name><Point><coordinates>{x},{y},0</coordinates></Point></Placemark></Folder>"
        for name, x, y in VILLAGES.values
    ]
    kml = f'<?xml version="1.0" encoding="UTF-16"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(marks)}</Document></kml>'
    assert_villages(file(kml.encode("utf-16"), "v.kml"))
    with zipfile.ZipFile(tmp_path / "v.kmz", "w") as archive:
        archive.write(tmp_path / "v.kml", "doc.kml")
    assert_villages(tmp_path / "v.kmz")
    assert_villages(file(LAYER.to_json(drop_id=True).encode("utf-16"), "v.geojson"))
    with refused("XML entities"):
        villages(file('<!DOCTYPE kml [<!ENTITY a "a">]><kml/>', "bad.kml"))
    with refused("1 of its 5 features"):
        villages(file(LAYER.to_json().replace('"Feature"', '"feature"', 1), "bad.geojson"))
    with refused("feature 1", "no number"):
        villages(file(LAYER.to_json().replace("105.25", "NaN"), "bad.geojson"))
    with refused("bad.geojson", "cannot be read"):
        villages(file(LAYER.to_json()[:200], "bad.geojson"))


def test_a_missing_or_wrong_crs_is_named(tmp_path, file):
    LAYER.to_file(tmp_path / "v.shp")
    (tmp_path / "v.prj").unlink()
    with refused("v.shp", "no CRS", "--crs"):
        villages(tmp_path / "v.shp")
    assert_villages(tmp_path / "v.shp", crs="EPSG:4326")
    with refused("mislabelled", "are degrees"):
        villages(LAYER.set_crs(UTM, allow_override=True))
    metres = file(json.dumps(json.loads(LAYER.to_crs(32748).to_json(drop_id=True)) | {"crs": None}), "metres.geojson")
    with refused("metres.geojson", "mislabelled"):
        villages(metres)
    assert_villages(metres, crs=32748)
    with refused("look swapped"):
        villages(LAYER.set_geometry(gpd.points_from_xy(VILLAGES["lat"], VILLAGES["lon"], crs=4326)))
    ones = np.ones((4, 4), "uint8")
    for grid, words in (
        ({"crs": None}, "no CRS"),
        ({"west": 105, "north": 15, "cell": 0.01}, "are degrees"),
        ({"crs": 4326}, "mislabelled"),
    ):
        with refused("r.tif", words):
            open_raster(raster(tmp_path / "r.tif", ones, **grid), "dem")


def test_layers_and_mixed_and_invalid_geometries(tmp_path):
    bow_tie = shapely.Polygon([(0, 0), (200, 200), (200, 0), (0, 200)])
    nested = shapely.GeometryCollection([shapely.Point(0, 0), shapely.MultiPolygon([shapely.box(300, 0, 400, 100)])])
    layer(bow_tie, nested, shapely.Point(0, 0), None).to_file(tmp_path / "all.gpkg", layer="areas")
    with pytest.warns(DataWarning) as warned:
        found = read_shapes(tmp_path / "all.gpkg", "border", ["polygon"], layer(bow_tie).crs)
    assert ["repaired 1" in str(warned[0].message), "left out 2" in str(warned[1].message)] == [True, True]
    assert found.union().area == pytest.approx(30_000)
    with refused("must be lines"):
        read_shapes(tmp_path / "all.gpkg", "roads", ["line"], WGS84)
    LAYER.to_file(tmp_path / "all.gpkg", layer="villages")
    with refused("could each be meant"):
        villages(tmp_path / "all.gpkg")
    assert_villages(f"{tmp_path}/all.gpkg#villages")


def test_raster_tags_masks_and_orientation(tmp_path):
    stored = np.array([[10, -1], [30, 40]], "int16")
    scaled = open_raster(raster(tmp_path / "a.tif", stored, nodata=-1, scales=0.5, offsets=100), "dem")
    np.testing.assert_equal(scaled.read_floats(scaled.grid.window), [[105, np.nan], [115, 120]])
    upside_down = rasterio.Affine(100, 0, EAST, 0, 100, NORTH - 200)
    with rasterio.open(tmp_path / "b.tif", "w", "GTiff", 2, 2, 1, UTM, upside_down, "int16") as flipped:
        flipped.write(stored[::-1], 1)
        flipped.write_mask(stored[::-1] > 0)
    found = open_raster(tmp_path / "b.tif", "dem")
    assert found.grid == scaled.grid
    np.testing.assert_equal(found.read_floats(found.grid.window), [[10, np.nan], [30, 40]])
    (tmp_path / "cut.tif").write_bytes((tmp_path / "a.tif").read_bytes()[:60])
    with refused("cut.tif", "cannot be read"):
        open_raster(tmp_path / "cut.tif", "dem")


def test_a_grid_too_large_for_memory_is_refused_before_it_is_read(tmp_path):
    where = rasterio.Affine(1, 0, EAST, 0, -1, NORTH)
    with rasterio.open(
        tmp_path / "huge.tif", "w", "GTiff", 90_000, 90_000, 1, UTM, where, "uint8", tiled=True, sparse_ok=True
    ):
        pass
    with refused("huge.tif", "90,000 x 90,000", "`resolution_m`"):
        travel_time(
            points("facility_id", (50, 50)),
            dem=tmp_path / "huge.tif",
            landcover=tmp_path / "huge.tif",
            legend="worldcover",
        )


@pytest.mark.parametrize(
    ("text", "crs"),
    [
        ("id,location-Longitude,Latitude_DD\na,105.25,-14.5", None),
        ("id,lon,E/W,lat,N/S\na,105.25,E,14.5,S", None),
        ("id,lon,lat\na,105-15-00E,14-30S", None),
        ("id;x;y\na;526.938;8.396.960", 32748),
        ('id,x,y\na,"526,938","8,396,960"', 32748),
    ],
)
def test_other_ways_to_write_a_position(file, text, crs):
    assert villages(file(text), crs=crs).iloc[0, 1:].tolist() == pytest.approx([105.25, -14.5], abs=1e-4)


def test_french_west_is_not_a_degree_sign(file):
    with refused("'1,5 O'"):
        villages(file("id;lon;lat\na;1,5 O;12"))


def test_ids_are_the_same_in_every_format(tmp_path):
    coded = LAYER.assign(village_id=[1601, 1602, 1605, 1607, 1609])
    coded.to_file(tmp_path / "keyed.gpkg", FID="village_id")
    coded.to_parquet(tmp_path / "geo.parquet")
    coded.rename(columns={"village_id": "name"}).astype({"name": str}).to_file(tmp_path / "v.kml", driver="LIBKML")
    for name, labels in (("named", "abcde"), ("alike", "aacde")):
        value_labels = {"village_id": dict(zip(coded["village_id"], labels, strict=True))}
        VILLAGES.assign(village_id=coded["village_id"]).to_stata(tmp_path / f"{name}.dta", value_labels=value_labels)
    for path in tmp_path.iterdir():
        assert villages(path)["village_id"].tolist() == ["1601", "1602", "1605", "1607", "1609"], path.name
    VILLAGES.astype({"village_id": "category"}).to_stata(tmp_path / "encoded.dta", version=118)
    assert_villages(tmp_path / "encoded.dta")


def test_deployment_periods_in_every_layout(tmp_path, file):
    def period(source):
        found = read_deployments(source, parse_zone("UTC"))[0]
        return [str(pd.Timestamp(seconds, unit="s").floor("min")) for seconds in (found.start, found.end)]

    days = pd.DataFrame(
        {"logger_id": ["L"], "date_start": pd.to_datetime(["2018-05-10"]), "date_end": pd.to_datetime(["2018-05-20"])}
    )
    for kind in ("csv", "excel", "parquet", "stata"):
        getattr(days, f"to_{kind}")(tmp_path / "days.xlsx")
        assert period(tmp_path / "days.xlsx") == ["2018-05-10 00:00:00", "2018-05-20 23:59:00"], kind
    for text in (
        "logger,start_date,start_time,end_date,end_time\nL,10/05/2018,1:30,20/05/2018,9:00",
        "logger,start (UTC+7),end (UTC+7)\nL,2018-05-10 08:30,2018-05-20 16:00",
    ):
        assert period(file(text)) == ["2018-05-10 01:30:00", "2018-05-20 09:00:00"]
    with pytest.warns(DataWarning, match="'date_out', 'returned' are not used"):
        read_deployments(file("logger,date_out,returned\nL,2018-05-10,2018-05-20"), None)


def test_geojson_is_not_treated_as_xml(file):
    names = ["A & B", "b", "c", "d", "e"]
    assert villages(file(LAYER.assign(village_id=names).to_json(), "v.geojson"))["village_id"].tolist() == names
