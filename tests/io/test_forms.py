"""ODK and KoboToolbox exports, as their servers write them."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers import refused

from geoforest import DataWarning
from geoforest._core.errors import holding_warnings
from geoforest._core.options import validated
from geoforest.incidence import count_cases
from geoforest.io.tables.rules import verdicts
from geoforest.io.tables.table import table_from_frame
from geoforest.io.times.zones import parse_zone
from geoforest.io.vectors.points import read_points
from geoforest.mobility._loggers.deployments import read_deployments
from geoforest.population._survey.inputs import read_surveys
from geoforest.population._survey.options import SurveyOptions

pytestmark = pytest.mark.filterwarnings("error::geoforest.DataWarning")


def frame(text):
    return pd.read_csv(io.StringIO(text), sep=";", dtype="str", keep_default_na=False)


@pytest.mark.parametrize(("separator", "metadata"), [("/", ""), ("/", "_id"), ("-", "KEY"), ("-", ""), (".", "_uuid")])
def test_questions_within_groups(tmp_path, separator, metadata):
    records = frame("date;district;village;result\n14/05/2018;Khong;Nakham;Pv\n15/05/2018;Khong;Nakham;Negative")
    records = records.add_prefix(f"patient{separator}").assign(**({metadata: ["a", "b"]} if metadata else {}))
    records.to_csv(tmp_path / "r.csv", sep=";", index=False)
    gazetteer = frame("village_id;name;district\nV1;Nakham;Khong")
    assert count_cases(tmp_path / "r.csv", gazetteer).counts.loc[0, ["tests", "pv"]].tolist() == [2, 1]


@pytest.mark.parametrize(
    "text",
    [
        "loc/village_id;loc/_gps_latitude;loc/_gps_longitude;_id\nV1;14.7;105.8;8801",
        "village;gps;_id\nV1;14.7 105.8 120.0 4.9;8801",
        "start-geopoint;_start-geopoint_latitude;_start-geopoint_longitude;name;gps;_id\n"
        "1.5 2.5 0 0;1.5;2.5;V1;14.7 105.8 0 5;1",
        "site-village_id;site-gps-Latitude;site-gps-Longitude;site-gps-Altitude;KEY\nV1;14.7;105.8;120;uuid:1",
        "_id;geometry\nV1;POINT (105.8 14.7)",
    ],
)
def test_ids_and_geopoints(text):
    found = read_points(frame(text), "villages", "village_id")
    assert (found.ids[0], found.lon[0], found.lat[0]) == ("V1", 105.8, 14.7)


def test_the_user_chooses_between_two_geopoints_or_two_groups():
    places = frame("id;home;field\nV1;14.7 105.8 0 5;14.9 106.0 0 5")
    with refused("'home', 'field'", "--columns lon=home,lat=home"):
        read_points(places, "villages", "village_id")
    assert read_points(places, "villages", "village_id", columns={"lon": "field", "lat": "field"}).lon[0] == 106
    with refused("'mother/age', 'child/age'", "whole name"):
        table_from_frame(frame("mother/age;child/age\n30;2"), "file").column("age", "--age")


def test_the_time_of_filling_in_a_form_is_not_the_deployment():
    def hours(text):
        with holding_warnings():
            found = read_deployments(frame(text), parse_zone("+07:00"))[0]
        return round(found.end - found.start) / 3600

    filled_in = "2018-05-10T09:00:00.000+07:00;2018-05-10T12:00:00.000+07:00"
    assert hours(f"start;end;logger_id;start_date;end_date\n{filled_in};L1;2018-05-10;2018-05-13") == 96
    assert hours(f"start;end;logger_id\n{filled_in};L1") == 3


def test_a_database_with_an_id_is_not_a_form():
    assert table_from_frame(frame("_id;deviceid\n1;L1"), "file").find("logger_id") == 1
    assert table_from_frame(frame("_id;deviceid;_uuid\n1;phone;a1"), "file").find("logger_id") is None


WORDS = ["forest", "forest field", "field forest", "field", "rainforest", ""]


@pytest.mark.parametrize(
    ("columns", "rule"),
    [
        ({"reason": WORDS}, "'forest' in reason"),
        ({"trip/reason": WORDS, "_id": 1}, "'Forest' in trip/reason"),
        ({"trip-reason": WORDS, "KEY": 1}, "not ('forest' not in trip-reason)"),
        ({"reason": ["1", "1 2", "2 1", "2", "11", ""]}, "1 in reason"),
        ({"reason/forest": [1, 1, 1, 0, 0, None], "reason/field": [0, 1, 1, 1, 0, None]}, "'forest' in reason"),
        (
            {"reason_forest": [1, 1, 1, None, None, None], "reason_field": [None, 1, 1, 1, 1, None]},
            "'forest' in reason",
        ),
        (
            {
                "reason": ["Forest", "Forest Hut", "Hut Forest", "Hut", "Forest edge", ""],
                "reason/Forest": [1, 1, 1, 0, 0, None],
            },
            "'Forest' in reason",
        ),
    ],
)
def test_multiple_choice(columns, rule):
    found = verdicts(table_from_frame(pd.DataFrame(columns), "file"), rule, "--outcome")
    np.testing.assert_array_equal(found, [1, 1, 1, 0, 0, np.nan])


def test_equality_with_one_of_several_answers_is_told():
    table = table_from_frame(pd.DataFrame({"reason": WORDS, "state": ["pregnant", "not pregnant"] * 3}), "file")
    with pytest.warns(DataWarning, match="write 'forest' in reason"):
        assert np.nansum(verdicts(table, "reason == 'forest'", "--outcome")) == 1
    assert verdicts(table, "state == 'pregnant'", "--outcome").sum() == 3
    with pytest.warns(DataWarning, match="Did you mean 'forest'"):
        verdicts(table, "'forrest' in reason", "--outcome")


KOBO = {
    "survey": frame("hh/village;hh/w;age;_uuid;_index\nA;1;60;u1;1\nB;3;70;u2;2"),
    "members": frame(
        "members/age;members/away;_index;_parent_table_name;_parent_index;_submission__uuid\n"
        "30;yes;1;survey;2;u2\n8;no;2;survey;1;u1\n40;no;3;survey;1;u1"
    ),
    "nets": frame("nets/holes;_index;_parent_table_name;_parent_index;_submission__uuid\n2;1;survey;1;u1"),
}
ODK = {
    "survey": frame("SubmissionDate;hh-village;hh-w;KEY\n2018-05-10;A;1;uuid:1\n2018-05-10;B;3;uuid:2"),
    "survey-members": frame(
        "age;away;PARENT_KEY;KEY\n30;yes;uuid:2;uuid:2/m[1]\n8;no;uuid:1;uuid:1/m[1]\n40;no;uuid:1;uuid:1/m[2]"
    ),
}


def survey(source, **options):
    options = {"table": source, "outcome": "away", "cluster": "village", "weight": "w", "population": 100} | options
    found = read_surveys(validated(SurveyOptions, options))[0]
    return [each.tolist() for each in (found.goer, found.adult, found.design.weights, found.design.cluster)]


JOINED = [[1, 0, 0], [1, 0, 1], [3, 1, 1], [1, 0, 0]]


def as_files(folder, tables):
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)


def test_members_are_joined_to_their_household_in_a_workbook(tmp_path):
    with pd.ExcelWriter(tmp_path / "kobo.xlsx") as book:
        for name, table in KOBO.items():
            table.to_excel(book, sheet_name=name, index=False)
    assert survey(tmp_path / "kobo.xlsx") == survey(f"{tmp_path}/kobo.xlsx#members") == JOINED


def test_members_are_joined_to_their_household_in_an_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "odk.zip", "w") as archive:
        archive.writestr("media/1.jpg", b"\xff\xd8")
        archive.writestr("survey - audit.csv", "instance ID,event\nuuid:1,form start")
        for name, table in ODK.items():
            archive.writestr(f"{name}.csv", table.to_csv(index=False))
    assert survey(tmp_path / "odk.zip") == survey(f"{tmp_path}/odk.zip#members") == JOINED


@pytest.mark.parametrize(("tables", "name"), [(ODK, "survey-members.csv"), (KOBO, "members.csv")])
def test_members_are_joined_to_the_file_beside_them(tmp_path, tables, name):
    as_files(tmp_path, tables)
    assert survey(tmp_path / name) == JOINED
    (tmp_path / "survey.csv").unlink()
    with refused("no column 'village'", "same folder"):
        survey(tmp_path / name)


def test_a_repeat_within_a_repeat(tmp_path):
    trips = frame("away;PARENT_KEY;KEY\nyes;uuid:2/m[1];t1\nno;uuid:1/m[1];t2\nno;uuid:1/m[2];t3")
    as_files(tmp_path, ODK | {"survey-members": ODK["survey-members"].drop(columns="away"), "survey-trips": trips})
    assert survey(tmp_path / "survey-trips.csv") == JOINED


def test_tables_that_do_not_belong_together(tmp_path):
    as_files(tmp_path, ODK | {"survey": ODK["survey"].head(1)})
    with refused("'uuid:2' (line 2)", "survey.csv"):
        survey(tmp_path / "survey-members.csv")
    as_files(tmp_path, KOBO | {"survey": KOBO["survey"].assign(_uuid=["u2", "u1"])})  # another export's numbers
    with refused("no column 'village'"):
        survey(tmp_path / "members.csv")


def test_rejected_forms_and_empty_households_are_told(tmp_path):
    households = pd.concat([ODK["survey"], frame("hh-village;hh-w;KEY\nC;1;uuid:3")])
    as_files(tmp_path, ODK | {"survey": households.assign(ReviewState=["approved", "rejected", ""])})
    with pytest.warns(DataWarning) as told:
        assert survey(tmp_path / "survey-members.csv") == JOINED
    assert "no row belongs to 1 form" in str(told[0].message)
    assert "marks 1 row as rejected (line 2)" in str(told[1].message)


def test_a_survey_with_a_column_of_counts_is_told():
    people = frame("village;age;away;count\nA;30;yes;12\nB;30;no;40")
    with pytest.warns(DataWarning, match="--weight count"):
        survey(people, weight=None)
