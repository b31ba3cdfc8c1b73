"""Tables as spreadsheets and statistics programs save them."""

import datetime
import io
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt
from helpers import refused

from geoforest import DataWarning
from geoforest._core.facts import gathering_facts
from geoforest.incidence import count_cases
from geoforest.incidence._seeking.fevers import read_fevers
from geoforest.incidence._seeking.options import SeekingOptions
from geoforest.io.tables.answers import read_numbers
from geoforest.io.tables.opening import open_table
from geoforest.io.tables.rules import verdicts
from geoforest.io.toml import read_toml
from geoforest.io.vectors.points import read_points
from geoforest.landscape._covariates.census import read_census
from geoforest.mobility import read_fixes
from geoforest.population._capture.inputs import read_captures

GAZETTEER = pd.DataFrame({"village_id": ["V1"], "name": ["Nakham"], "district": ["Khong"]})
PLACE = ["2018-05-14", "Khong", "Nakham"]
pytestmark = pytest.mark.filterwarnings("error::geoforest.DataWarning")


def save(path, rows, merged=()):
    """Write rows in the format that the name asks for. `merged` holds (top, bottom, left, right), from 0."""
    if path.suffix == ".csv":
        pd.DataFrame(rows).to_csv(path, header=False, index=False)
    elif path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([None if cell == "" else cell for cell in row])
        for top, bottom, left, right in merged:
            book.active.merge_cells(start_row=top + 1, end_row=bottom + 1, start_column=left + 1, end_column=right + 1)
        book.save(path)
    elif path.suffix == ".xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("Sheet", cell_overwrite_ok=True)
        for bounds in merged:
            sheet.merge(*bounds)
        for (row, column), cell in np.ndenumerate(np.array(rows, object)):
            is_date = isinstance(cell, datetime.date)
            sheet.write(row, column, cell, xlwt.easyxf(num_format_str="DD/MM/YY" if is_date else "General"))
        book.save(path)
    else:
        save_ods(path, rows)
    return path


def save_ods(path, rows):
    def cell(value):
        if isinstance(value, datetime.date):
            return f'<table:table-cell office:value-type="date" office:date-value="{value.isoformat()}"/>'
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<office:body><table:table table:name="S">{body}</table:table></office:body>')


def totals(source, **options):
    return count_cases(source, GAZETTEER, **options).counts[["tests", "cases", "pf", "pv"]].sum().tolist()


def opened(source, *names, **options):
    return open_table(source, "test", (), other_names=names, **options)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".xls", ".ods"])
def test_a_heading_merged_over_two_species(tmp_path, suffix):
    header = [
        ["Malaria register", "", "", "", ""],
        ["Date", "District", "Village", "RDT", ""],
        ["", "", "", "Pf", "Pv"],
    ]
    day = datetime.date(2018, 5, 14)
    rows = [[day, "Khong", "Nakham", *marks] for marks in ("+-", "-+", "-+", "-+", "--")]
    merged = [(0, 0, 0, 4), (1, 1, 3, 4), *((1, 2, column, column) for column in range(3))]
    assert totals(save(tmp_path / f"r{suffix}", header + rows, merged)) == [5, 4, 1, 3]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # Two tests, with the plain names in the upper row, in the lower row, or in both.
        ("Date,District,Village,RDT,,Microscopy,\n,,,Pf,Pv,Pf,Pv\n@,+,-,,\n@,-,-,-,+\n@,-,-,-,-", [3, 2, 1, 1]),
        (",,,RDT,,Microscopy,\nDate,District,Village,Pf,Pv,Pf,Pv\n@,+,-,,\n@,-,-,-,+\n@,-,-,-,-", [3, 2, 1, 1]),
        ("Date,District,Village,RDT,RDT\nDate,District,Village,Pf,Pv\n@,+,-\n@,-,+\n@,-,-", [3, 2, 1, 1]),
        (
            "Date,District,Village,Test,,,\n,,,RDT,,Microscopy,\n,,,Pf,Pv,Pf,Pv\n@,+,-,,\n@,-,-,-,+\n@,-,-,,",
            [3, 2, 1, 1],
        ),
        ("Date,District,Village,Result,,,,\n,,,Neg,Pf,Pv,Mix,Pm\n@,x,,,,\n@,,x,,,\n@,,,,x,\n@,,,,,x", [4, 3, 2, 1]),
        (
            "Date,,,District,Village,Result\nDay,Month,Year,,,\n3,May,2018,Khong,Nakham,pv\n4,5,2018,Khong,Nakham,neg",
            [2, 1, 0, 1],
        ),
        ("Date,District,Village,RDT,\n\n,,,Pf,Pv\n1,2,3,4,5\n@,Pf,\n@,,Pv\n@,neg,neg", [3, 2, 1, 1]),
        ("Date,District,Village,RDT,\nof test,name,name,Pf,Pv\n@,+,-\n@,-,+\n@,-,-", [3, 2, 1, 1]),
        ("Date,District,Village,RDT,\n,,,Pf,Pan\n@,+,+\n@,-,+\n@,-,-", [3, 2, 1, 0]),
        ("Date,District,Village,Result\n#date,#adm2+name,#loc+name,\n@,pf\n@,negative", [2, 1, 1, 0]),
    ],
)
def test_headers_of_several_rows(tmp_path, text, expected):
    (tmp_path / "r.csv").write_text(text.replace("@", ",".join(PLACE)))
    assert totals(tmp_path / "r.csv") == expected


@pytest.mark.parametrize(
    ("text", "header", "lines"),
    [
        ("id,name,kind,\n,Nakham,post,new\n2,Donsai,clinic,\n3,Dong,clinic,", ["id", "name", "kind", ""], [2, 3, 4]),
        ("Exported,today,,\n,id,name,kind\n0,a,Nakham,post\n1,b,Donsai,clinic", ["", "id", "name", "kind"], [3, 4]),
    ],
)
def test_neither_a_record_nor_a_title_is_joined_to_the_header(tmp_path, text, header, lines):
    rows = [line.split(",") for line in text.split("\n")]
    with warnings.catch_warnings(action="ignore"):
        table = opened(save(tmp_path / "t.xlsx", rows), "id", "name")
    assert (table.header, table.cells.index.tolist()) == (header, lines)


def test_results_without_a_name_are_refused():
    records = pd.read_csv(io.StringIO("Date,District,Village,RDT,\n2018-05-14,Khong,Nakham,-,+"))
    with warnings.catch_warnings(action="ignore"), refused("column 5, beside 'RDT', holds results"):
        totals(records)


def test_an_unknown_species_under_a_test_is_told(tmp_path):
    rows = [["Date", "District", "Village", "RDT", ""], ["", "", "", "Pf", "Autre"], [*PLACE, "-", "+"]]
    with pytest.warns(DataWarning, match="'RDT/Autre' is not known as a species"):
        totals(save(tmp_path / "r.xlsx", rows))


def test_a_gazetteer_with_a_name_under_each_heading(tmp_path):
    rows = [
        ["Province", "", "District", "", "Village", ""],
        ["Code", "Name"] * 3,
        ["16", "Champasak", "1610", "Khong", "V1", "Nakham"],
    ]
    records = pd.DataFrame([[*PLACE, "+", "-"], [*PLACE, "-", "-"]])
    records.columns = pd.MultiIndex.from_arrays(
        [["date", "district", "village", "RDT", "RDT"], ["", "", "", "Pf", "Pv"]]
    )
    counts = count_cases(records, save(tmp_path / "g.xlsx", rows)).counts
    assert counts[["village_id", "tests", "pf"]].values.tolist() == [["V1", 2, 1]]


def test_census_years_under_one_heading(tmp_path):
    rows = [["village_id", "Population", ""], ["", 2005, 2015], ["a", 100, 150], ["b", 80, 90]]
    census = read_census(save(tmp_path / "c.xlsx", rows), "village_id", columns=None, encoding=None)
    assert census.to_dict("list") == {2005: [100, 80], 2015: [150, 90]}


def test_cells_merged_over_rows_in_ods(tmp_path):
    def cell(text, more=""):
        return f'<table:table-cell office:value-type="string" {more}><text:p>{text}</text:p></table:table-cell>'

    margin = '<table:table-cell table:number-columns-repeated="2"/>'
    covered = '<table:covered-table-cell table:number-columns-repeated="3"/>'
    rows = [
        "".join(map(cell, ["date", "district", "village", "result"])),
        "".join(cell(text, 'table:number-rows-spanned="3"') for text in PLACE) + cell("pf"),
        covered + cell("pv"),
        covered + cell("neg"),
    ]
    body = '<table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row>'
    body += "".join(f"<table:table-row>{margin}{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(tmp_path / "r.ods", "w") as archive:
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<office:body><table:table table:name="S">{body}</table:table></office:body>')
    assert totals(tmp_path / "r.ods") == [3, 2, 1, 1]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_header_of_two_rows_on_every_page(tmp_path, suffix):
    page = [
        ["date", "district", "village", "RDT", ""],
        ["", "", "", "Pf", "Pv"],
        [*PLACE, "+", "-"],
        [*PLACE, "-", "-"],
    ]
    assert len(opened(save(tmp_path / f"r{suffix}", page * 2), "date", "village", "pf", "pv")) == 4


@pytest.mark.parametrize("suffix", [".xlsx", ".xls"])
def test_a_cell_merged_over_several_rows_belongs_to_each(tmp_path, suffix):
    rows = [["date", "district", "village", "result"], [*PLACE, "pf"], ["", "", "", "pv"], ["", "", "", "neg"]]
    path = save(tmp_path / f"r{suffix}", rows, [(1, 3, column, column) for column in range(3)])
    assert totals(path) == [3, 2, 1, 1]


@pytest.mark.parametrize("suffix", [".xlsx", ".ods"])
def test_a_filled_column_without_a_name_is_told(tmp_path, suffix):
    rows = [["date", "district", "village", "RDT"], [*PLACE, "-", "fever"], [*PLACE, "pf", "cough"]]
    with pytest.warns(DataWarning, match="column 5, after 'RDT', has 2 values and no name"):
        totals(save(tmp_path / f"r{suffix}", rows))
    with pytest.warns(DataWarning, match="column 2, after 'a', has 1 value and no name"):
        opened(pd.read_csv(io.StringIO("a,,b\n1,2,3")))


@pytest.mark.parametrize(
    "label",
    [
        "Total général",
        "TOTAUX",
        "Total general",
        "Total geral",
        "Jumlah",
        "Tổng cộng",
        "ລວມທັງໝົດ",
        "รวมทั้งสิ้น",
        "Total Khong",
    ],
)
def test_a_row_of_totals_is_known_by_its_label(label):
    with refused("row 3", "row of totals"):
        opened(pd.DataFrame({"village": ["a", "b", label], "febrile": [10, 20, 30]}))


def test_a_row_of_totals_is_known_by_its_sums_or_its_gaps():
    with refused("row 4", "sums of the rows above"):
        opened(pd.DataFrame({"village": list("abcd"), "febrile": [10, 20, 5, 35], "sought": [3, 4, 1, 8]}))
    with refused("row 3", "row of totals"):
        opened(pd.DataFrame({"village": ["a", "b", "Sous-total", "c"], "febrile": [10, 20, 30, 7]}))
    with refused("row 3", "row of totals"):
        opened(pd.DataFrame({"district": ["K", "K", "K Total", "P"], "village": ["a", "b", "", "c"]}))
    assert len(opened(pd.DataFrame({"village": ["a", "Suma", "c", "d"], "febrile": [10, 20, 5, 35]}))) == 4


def test_a_village_may_have_a_name_like_a_total():
    patients = pd.DataFrame({"village": ["a", "b", "Soma", "a", "Soma", "Soma"], "age": [10, 20, 30, 8, 8, 41]})
    assert len(opened(patients)) == 6


def test_patients_numbers_in_no_order_are_not_counts():
    records = pd.concat([tallies("n", [7, 2, 9]), tallies("n", [4, 1, 8])])
    with pytest.warns(DataWarning, match="'n' is not used"):
        assert totals(records) == [6, 4, 2, 2]


def tallies(name, counts=(12, 40, 3)):
    return (
        pd.DataFrame([[*PLACE, result] for result in ("pf", "negative", "pv")])
        .set_axis(["date", "district", "village", "result"], axis=1)
        .assign(**{name: counts})
    )


@pytest.mark.parametrize("name", ["count", "Freq", "n", "No. of patients"])
def test_a_registry_of_tallies(name):
    assert totals(tallies(name)) == [55, 15, 12, 3]
    result = count_cases(tallies(name).assign(age=[30, None, 20]), GAZETTEER)
    assert result.matching["matched"].tolist() == pytest.approx([55, 15 / 55, 28])
    assert result.matching_known["matched"].tolist() == [55, 55, 15]


def test_a_column_that_may_be_counts_is_told_and_row_numbers_are_not():
    with pytest.warns(DataWarning, match="columns=.count=Nombre"):
        assert totals(tallies("Nombre")) == [3, 2, 1, 1]
    assert totals(tallies("Nombre"), columns={"count": "Nombre"}) == [55, 15, 12, 3]
    with pytest.warns(DataWarning, match="'count' is not used"):  # parasites
        assert totals(tallies("count", [800, 0, 240])) == [3, 2, 1, 1]
    assert totals(tallies("N°", [1, 2, 3])) == [3, 2, 1, 1]


@pytest.mark.parametrize("name", ["qte", "jumlah", "so_ca", "value", "idadi"])
def test_counts_under_any_name_are_told(name):
    with pytest.warns(DataWarning, match=f"columns=.count={name}"):
        totals(tallies(name))


def test_numbers_about_patients_are_not_taken_for_counts():
    totals(tallies("poids"))
    totals(pd.concat([tallies("pulse"), tallies("pulse", [80, 75, 90])]))
    totals(tallies("pulse").assign(date=["2018-05-14", "2018-05-15", "2018-05-19"]))
    totals(tallies("households", [40, 40, 40]))


def test_fevers_tallied_by_answer_are_told():
    fevers = pd.DataFrame({"village": list("aabb"), "travel_h": [1, 1, 2, 2], "sought": [1, 0, 1, 0]})
    with pytest.warns(DataWarning, match="'idadi' is not used"):
        read_fevers(SeekingOptions(table=fevers.assign(idadi=[12, 5, 7, 9])))
    read_fevers(SeekingOptions(table=fevers.assign(households=[12, 12, 7, 7])))


def test_a_test_divided_by_species_counts_beside_one_that_is_not(tmp_path):
    rows = [
        ["date", "district", "village", "RDT", "", "", "Microscopy"],
        ["", "", "", "Pf", "Pv", "Pf/Pv", ""],
        [*PLACE, "+", "-", "-", ""],
        [*PLACE, "-", "-", "+", ""],
        [*PLACE, "", "", "", "pv"],
        [*PLACE, "-", "-", "-", ""],
    ]
    assert totals(save(tmp_path / "r.csv", rows)) == [4, 3, 2, 2]


def test_the_only_question_in_a_group_is_found_by_its_name():
    assert opened(pd.DataFrame({"age": [30], "trip/reason": ["forest"]})).column("reason", "--outcome") == 1


def test_a_tally_of_nought_is_a_report():
    records = tallies("count", [5, 7, 0]).assign(date=["2018-05-01", "2018-05-01", "2018-06-01"])
    assert count_cases(records, GAZETTEER).counts["tests"].tolist() == [12, 0]


def test_spss_labels_missing_codes_and_dates(tmp_path):
    frame = pd.DataFrame({"date": pd.Timestamp("2018-05-14"), "district": "Khong", "village": "Nakham"}, range(4))
    frame["result"] = [0, 1, 2, 9]
    labels = {"result": {0: "negative", 1: "P. falciparum", 2: "P. vivax", 3: "mixed"}}
    for name, packed in (("r.sav", False), ("r.zsav", True)):
        pyreadstat.write_sav(
            frame, tmp_path / name, variable_value_labels=labels, missing_ranges={"result": [9]}, compress=packed
        )
        with pytest.warns(DataWarning, match="1 of 4 records left out: no result"):
            assert totals(tmp_path / name) == [3, 2, 1, 1]
    (tmp_path / "cut.sav").write_bytes((tmp_path / "r.sav").read_bytes()[:300])
    with refused("cut.sav", "SPSS"):
        totals(tmp_path / "cut.sav")


def test_numbers_with_a_few_labels_stay_numbers(tmp_path):
    frame = pd.DataFrame({"nights": [0, 1, 2, 3], "age": [20, 98, 35, 40], "away": [1, 2, 2, 1]})
    labels = {"nights": {0: "none"}, "age": {98: "Don't know"}, "away": {1: "Oui", 2: "Non"}}
    frame.to_stata(tmp_path / "s.dta", value_labels=labels)
    table = opened(tmp_path / "s.dta")
    assert verdicts(table, "nights >= 1", "--outcome").tolist() == [0, 1, 1, 1]
    assert verdicts(table, "away", "--outcome").tolist() == [1, 0, 0, 1]
    with pytest.warns(DataWarning, match="counts as missing"):
        np.testing.assert_array_equal(read_numbers(table, table.column("age", "--age")), [20, np.nan, 35, 40])


def test_old_stata_files_follow_the_encoding(tmp_path):
    def village(encoded_as, **options):
        name = "บ้านดง".encode(encoded_as).decode("latin-1")
        pd.DataFrame({"village_id": [name], "lon": 106.1, "lat": 14.8}).to_stata(tmp_path / "v.dta", version=117)
        return read_points(tmp_path / "v.dta", "villages", "village_id", **options).ids[0]

    assert village("cp874", encoding="cp874") == village("utf-8") == "บ้านดง"
    with refused("--encoding"):
        village("cp874")


def test_stata_times_that_count_leap_seconds(tmp_path):
    fixes = pd.DataFrame({"timestamp": pd.date_range("2015-06-01 08:00", periods=2, freq="h"), "lon": 106, "lat": 14})
    fixes.to_stata(tmp_path / "L.dta", convert_dates={"timestamp": "tc"}, version=118, write_index=False)
    (tmp_path / "L.dta").write_bytes((tmp_path / "L.dta").read_bytes().replace(b"%tc", b"%tC"))
    with pytest.warns(DataWarning, match="leap seconds"):
        assert str(read_fixes(tmp_path / "L.dta", timezone="UTC").fixes["time"][0]) == "2015-06-01 08:00:00+00:00"


def test_day_numbers_in_a_workbook_that_counts_from_1904(tmp_path):
    rows = [["timestamp", "lon", "lat"], [42369 + 8 / 24, 106.1, 14.8], [42369.375, 106.1, 14.8]]
    new = openpyxl.Workbook()
    new.epoch = datetime.datetime(1904, 1, 1)
    old = xlwt.Workbook()
    old.dates_1904 = True
    sheet = old.add_sheet("L")
    for number, row in enumerate(rows):
        new.active.append(row)
        for column, cell in enumerate(row):
            sheet.write(number, column, cell)
    for book, name in ((new, "L.xlsx"), (old, "L.xls")):
        book.save(tmp_path / name)
        assert str(read_fixes(tmp_path / name, timezone="UTC").fixes["time"][0]) == "2020-01-01 08:00:00+00:00"


def test_a_list_that_is_not_read_is_not_blamed_on_the_people():
    captures = pd.DataFrame({"a": [1, 0, 0], "b": [0, 1, 0], "c": ["N", "N", "S"], "count": [50, 60, 70]})
    with pytest.warns(DataWarning, match="'c' is taken for a list"):
        assert read_captures(captures, ()).counts.tolist() == [70, 60, 0, 50, 0, 0, 0]
    with warnings.catch_warnings(action="ignore"), refused("'a', 'b'", "--lists"):
        read_captures(captures.assign(c=["absent", "absent", "seen"]), ())


def test_backslashes_that_toml_reads_as_tabs(tmp_path):
    (tmp_path / "s.toml").write_text('[capture]\ntable = "D:\\tables\\results.csv"')
    with refused("backslashes", r"D:\tables\results.csv"):
        read_toml(tmp_path / "s.toml")
    (tmp_path / "s.toml").write_text("table = 'D:\\tables\\results.csv'\ntitle = \"Two lines\\nof text\"")
    assert read_toml(tmp_path / "s.toml")["table"] == r"D:\tables\results.csv"


def test_what_was_read_is_stated(tmp_path):
    rows = [["Test date", "district", "village", "result", "Age (months)"], [*PLACE, "pf", 6], [*PLACE, "neg", 30]]
    with gathering_facts() as facts:
        totals(save(tmp_path / "r.xlsx", rows))
    own = [fact for fact in facts if fact["name"].endswith("r.xlsx")]
    assert (own[0]["files"], own[0]["bands"]) == ([str(tmp_path / "r.xlsx")], ["Sheet"])
    assert {"date": "Test date"} in [fact.get("columns") for fact in own]
    assert ["2018-05", "2018-05"] in [fact.get("period") for fact in own]
    assert [0.5, 2.5] in [fact["values"]["ranked"] for fact in own if "values" in fact]
