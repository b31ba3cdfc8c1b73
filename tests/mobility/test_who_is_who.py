"""Telling people apart. Each synthetic person sleeps at a home of their own and goes to a field every day."""

import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers import refused

from geoforest import DataWarning
from geoforest._core.options import validated
from geoforest.mobility import find_trips, read_fixes
from geoforest.mobility._loggers.options import LoggerOptions
from geoforest.mobility._loggers.read import read_loggers
from geoforest.mobility._trips.options import TripOptions

DEGREES_PER_M = 1 / 107_500
ANN, BO = 0, 3000  # their homes, in metres east


def person(home_m, first_day=0, days=3, every_min=30, shift_min=0):
    rng = np.random.default_rng([home_m, first_day])
    minutes = np.arange(0, days * 1440, every_min) + shift_min
    away_m = np.interp(minutes % 1440 / 60, [8, 9, 15, 16], [0, 2000, 2000, 0])
    return pd.DataFrame(
        {
            "time": pd.Timestamp("2023-03-06T00:00+07:00") + pd.to_timedelta(minutes + first_day * 1440, "min"),
            "lon": 105.5 + (home_m + rng.normal(0, 6, len(minutes))) * DEGREES_PER_M,
            "lat": 15 + (away_m + rng.normal(0, 6, len(minutes))) * DEGREES_PER_M,
        }
    )


def table(column, **people):
    return pd.concat([fixes.assign(**{column: name}) for name, fixes in people.items()], ignore_index=True)


def by_day(fixes):
    return [day for _, day in fixes.groupby(fixes["time"].dt.date)]


@pytest.fixture
def save(tmp_path):
    def save(files):
        for name, content in files.items():
            path = tmp_path / "study" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(content if isinstance(content, str) else content.to_csv(index=False))
        return tmp_path / "study"

    return save


def counts(files, **options):
    return read_fixes(files, **options).fixes["logger_id"].value_counts().to_dict()


def quiet_counts(files, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return counts(files, **options)


def with_deployments(files, **columns):
    return read_loggers(validated(TripOptions, {"files": files, "deployments": pd.DataFrame(columns)}))


def test_two_people_in_one_table_keep_all_their_trips(save):
    result = find_trips(save({"fixes.csv": table("subject_id", A=person(ANN), B=person(BO))}))
    assert result.trips["person_id"].value_counts().to_dict() == {"A": 3, "B": 3}
    assert (result.fixes["dropped"] == "").all()
    assert "told apart by the column 'subject_id'" in result.summary()


@pytest.mark.parametrize("column", ["uid", "User Name", "id_sujet", "form/respondent_no", "IMEI", "tracker"])
def test_a_usual_name_needs_no_evidence(column):
    assert quiet_counts(table(column, A=person(ANN), B=person(ANN, first_day=3))) == {"A": 144, "B": 144}


@pytest.mark.parametrize(
    ("ann", "bo"),
    [
        ({}, {}),
        ({"every_min": 60}, {"every_min": 60, "shift_min": 30}),
        ({"every_min": 1}, {"every_min": 30}),
        ({"days": 10}, {"days": 10, "first_day": 9, "shift_min": 7}),
    ],
    ids=["in step", "hourly by turns", "unequal rates", "one day shared"],
)
@pytest.mark.parametrize("bo_home_m", [BO, 200])
def test_an_unknown_column_is_the_id_if_its_tracks_run_at_once(ann, bo, bo_home_m):
    fixes = table("ລະຫັດ", A=person(ANN, **ann), B=person(bo_home_m, **bo)).sort_values("time")
    assert quiet_counts(fixes) == fixes["ລະຫັດ"].value_counts().to_dict()


def test_people_who_are_always_together_are_not_one():
    assert quiet_counts(table("who is it", A=person(0), B=person(10))) == {"A": 144, "B": 144}


def test_the_id_is_found_among_coarser_finer_and_idle_columns():
    fixes = table("q", A=person(0), B=person(400), C=person(9000), D=person(9400))
    fixes["area"] = np.where(fixes["lon"] > 105.55, "east", "west")
    fixes["leaf"] = fixes["q"] + fixes["time"].dt.strftime("%d")
    fixes["coin"] = np.random.default_rng(0).integers(2, size=len(fixes))
    data = read_loggers(validated(LoggerOptions, {"files": fixes}))
    assert data.identities[["logger_id", "id_from", "column", "fixes"]].values.tolist() == [
        [name, "column", "q", 144] for name in "ABCD"
    ]
    assert "the column 'q' (its tracks run at the same time)" in data.notes[0]


@pytest.mark.parametrize("every_min", [1, 60])
def test_columns_that_describe_one_person_do_not_split_them(every_min):
    fixes = person(ANN, days=6, every_min=every_min)
    rng = np.random.default_rng(1)
    is_stray = rng.random(len(fixes)) < 0.04
    fixes["where"] = np.where(fixes["lat"] > 15.005, "field", "village")
    fixes["lon"] += is_stray * rng.uniform(0.02, 0.1, len(fixes))
    fixes = fixes.assign(odd=is_stray, n=rng.integers(4, 9, len(fixes)), jour=fixes["time"].dt.day)
    fixes["trip_id"] = (fixes["where"] != fixes["where"].shift()).cumsum()
    assert quiet_counts(fixes) == {"logger": len(fixes)}


def test_a_person_outranks_a_device_that_was_handed_on(save):
    fixes = table("participant_id", A=person(ANN), B=person(BO, first_day=3)).assign(device_id="G7")
    result = find_trips(save({"reused.csv": fixes}))
    assert result.trips["person_id"].value_counts().to_dict() == {"A": 3, "B": 3}
    assert not result.trips["overnight"].any()
    assert set(result.fixes["device_id"]) == {"G7"}
    assert counts(fixes, columns="logger_id=device_id") == {"G7": 288}


def test_a_person_with_two_devices_is_one():
    fixes = table("logger_id", G1=person(ANN), G2=person(ANN, first_day=3)).assign(person_id="A")
    assert quiet_counts(fixes) == {"A": 288}


def test_logger_id_stays_where_each_logger_has_one_person():
    fixes = table("logger_id", G1=person(ANN), G2=person(BO))
    found = read_fixes(fixes.assign(person_id=fixes["logger_id"].map({"G1": "A", "G2": "B"}))).fixes
    assert found[["logger_id", "person_id"]].drop_duplicates().values.tolist() == [["G1", "A"], ["G2", "B"]]
    assert find_trips(found).homes["person_id"].tolist() == ["A", "B"]


def test_a_handover_in_an_unknown_column():
    def handed_on(column):
        return table(column, A=person(ANN), B=person(BO, first_day=3)).assign(device_id="G7")

    for column in ("study_code", "track_id", "xq"):
        with pytest.warns(DataWarning, match="home of its own"):
            assert counts(handed_on(column)) == {"A": 144, "B": 144}
    assert counts(handed_on("xq"), id_from="column") == {"G7": 288}


def test_one_person_seen_moving_house_is_not_split_by_an_unknown_column():
    move = person(ANN, days=6)
    move["lon"] += np.interp(move.index, [140, 148], [0, 6000]) * DEGREES_PER_M
    with refused("'xq'", "logger_id=xq", "id_from"):
        counts(move.assign(xq=np.where(np.arange(len(move)) < 144, "old", "new")))


def test_people_who_take_turns_are_not_merged_in_silence():
    def turns(column):
        return pd.concat([table(column, A=person(ANN), B=person(BO, 3)), table(column, A=person(ANN, 6))])

    with pytest.warns(DataWarning, match="place of its own"):
        assert counts(turns("study_code")) == {"A": 288, "B": 144}
    with refused("'xq' may be another person"):
        counts(turns("xq"))


def test_people_in_turn_outrank_what_they_have_in_common():
    people = {name: person(9000 * number, first_day=3 * number) for number, name in enumerate("ABCD")}
    fixes = table("xq", **people)
    fixes.insert(0, "sex", np.where(fixes["xq"] < "C", "m", "f"))
    assert counts(fixes) == dict.fromkeys("ABCD", 144)


def test_a_village_that_parts_one_devices_carriers_joins_no_other_devices():
    handed_on = table("ban", X=person(ANN), Y=person(BO, first_day=3)).assign(imei="G1")
    others = table("imei", G2=person(20_000), G3=person(21_000, first_day=3)).assign(ban="Z")
    assert counts(pd.concat([handed_on, others])) == dict.fromkeys(["X", "Y", "G2", "G3"], 144)


def test_an_id_that_nothing_confirms_is_mentioned():
    with pytest.warns(DataWarning, match="logger_id=xq"):
        assert counts(table("xq", K1=person(ANN), K2=person(ANN, first_day=4))) == {"logger": 288}
    with pytest.warns(DataWarning, match="logger_id=study_code"):
        assert counts(table("study_code", A=person(ANN), B=person(ANN, first_day=4))) == {"logger": 288}


def test_the_deployments_table_may_know_loggers_by_their_devices():
    fixes = table("participant", A=person(ANN), B=person(BO, first_day=3)).assign(device="G7")
    assert set(with_deployments(fixes, logger_id=["G7", "G7"]).fixes["logger_id"]) == {"G7"}
    with refused("'G7' was carried by 'A', 'B'", "1 row"):
        with_deployments(fixes, logger_id=["G7"])


@pytest.mark.parametrize("first_day", [0, 3], ids=["at once", "in turn"])
def test_a_phone_model_is_not_a_person(save, first_day):
    people = {"P1": (person(ANN), "A10"), "P2": (person(BO, first_day), "A10"), "P3": (person(900), "S9")}
    folder = save({f"{name}.csv": fixes.assign(device=model) for name, (fixes, model) in people.items()})
    with pytest.warns(DataWarning, match="share the id 'A10'"):
        assert counts(folder) == {"P1": 144, "P2": 144, "P3": 144}


def test_an_apps_default_user_is_not_a_person(save):
    folder = save({"P1.csv": person(ANN).assign(user_id=1), "P2.csv": person(BO, first_day=3).assign(user_id=1)})
    assert counts(folder) == {"P1": 144, "P2": 144}


def test_an_interviewers_name_is_not_the_person():
    fixes = read_fixes(table("kode", A=person(ANN), B=person(BO)).assign(username="staff")).fixes
    assert set(fixes["logger_id"]) == {"A", "B"}
    assert "person_id" not in fixes


def test_members_are_numbered_within_households():
    homes = [table("member", a=person(home_m), b=person(home_m + 400)).assign(hh=home_m) for home_m in (ANN, BO)]
    assert counts(pd.concat(homes)) == dict.fromkeys(["a/0", "a/3000", "b/0", "b/3000"], 144)


def test_a_logger_lent_twice_has_a_file_for_each_loan(save):
    folder = save({"L1_2023-03-09.csv": person(ANN), "L1_2023-03-20.csv": person(BO, first_day=9)})
    assert set(counts(folder)) == {"L1_2023-03-09", "L1_2023-03-20"}


def test_numbered_downloads_belong_to_their_folder(save):
    people = {"A": ANN, "B": BO}
    files = {f"{who}/dump{n}.csv": person(home_m, first_day=3 * n) for who, home_m in people.items() for n in (0, 1)}
    assert quiet_counts(save(files)) == {"A": 288, "B": 288}


def test_downloads_of_one_logger_stay_together(save):
    fixes = person(ANN, days=6).assign(logger_id="L1")
    assert quiet_counts(save({"L1 first.csv": fixes[:200], "L1 second.csv": fixes[150:]})) == {"L1": 338}


def test_each_file_has_its_own_person_1(save):
    north = table("person", **{"1": person(0), "2": person(500)})
    south = table("person", **{"1": person(9000), "2": person(9500)})
    with pytest.warns(DataWarning, match="share the id"):
        found = counts(save({"north.csv": north, "south.csv": south}))
    assert found == dict.fromkeys(["north/1", "north/2", "south/1", "south/2"], 144)


def test_one_name_in_two_cycles(save):
    folder = save({"first/L1.csv": person(ANN), "first/L2.csv": person(900), "second/L1.csv": person(BO, 9)})
    with pytest.warns(DataWarning, match="different homes"):
        assert set(counts(folder)) == {"first/L1", "second/L1", "L2"}
    assert set(with_deployments(folder, logger_id=["L1", "L1"]).fixes["logger_id"]) == {"L1", "L2"}


@pytest.mark.parametrize(
    "layout",
    [
        "{who}/{time:%Y%m%d}.csv",
        "Data/{who}/Trajectory/{time:%Y%m%d%H%M%S}.csv",
        "{who}/gps/Track_{time:%d-%m-%Y %H.%M}.csv",
        "{who}/{time:%y%m%d}.csv",
        "{who}/{time:%Y/%m/%d}.csv",
        "{who}/{time:%Y-%m-%d}/log.csv",
        "{who}/{time:%Y-%m-%d/%H-%M-%S}.csv",
        "{who}/day{number}.csv",
        "{who}/LOG000{number}.csv",
        "{who}_{time:%Y-%m-%d}.csv",
        "{time:%Y-%m-%d}/{who}.csv",
    ],
)
def test_daily_files_belong_to_their_person(save, layout):
    files = {
        layout.format(who=who, time=day["time"].iloc[0], number=number): day
        for who, home_m in (("007", ANN), ("P02", BO))
        for number, day in enumerate(by_day(person(home_m)))
    }
    assert quiet_counts(save(files)) == {"007": 144, "P02": 144}


def test_one_persons_folder_given_alone(save):
    folder = save({f"k3x/gps/{day['time'].iloc[0]:%F %H_%M_%S}+00_00.csv": day for day in by_day(person(ANN))})
    assert quiet_counts(folder / "k3x") == {"k3x": 144}


def test_daily_files_give_the_trips_of_the_whole_track(save, tmp_path):
    fixes = person(ANN, days=5)
    fixes.loc[30:66, "lat"] = fixes["lat"][24]  # a night in the field
    folder = save({f"P01/{day['time'].iloc[0]:%Y%m%d}.csv": day for day in by_day(fixes)})
    found = find_trips(folder).trips
    assert found["overnight"].tolist() == [True, False, False, False]
    pd.testing.assert_frame_equal(found, find_trips(fixes.assign(logger_id="P01")).trips)
    with zipfile.ZipFile(tmp_path / "P02.zip", "w") as archive:
        for path in (folder / "P01").iterdir():
            archive.write(path, path.name)
    assert counts(tmp_path / "P02.zip") == {"P02": 240}


@pytest.mark.parametrize(("one", "other"), [("101203", "101204"), ("01-02-13", "01-02-14")])
def test_serial_numbers_are_not_dates(save, one, other):
    assert set(quiet_counts(save({f"{one}.csv": person(ANN), f"{other}.csv": person(ANN, 3)}))) == {one, other}


def test_what_stays_unclear_is_refused_and_can_be_overruled(save):
    folder = save({"2023-03-06 0800.csv": person(ANN), "2023-03-06 0815.csv": person(BO)})
    with refused("two places at the same time", "id_from"):
        counts(folder)
    assert len(quiet_counts(folder, id_from="file")) == 2
    with pytest.warns(DataWarning, match="two places"):
        assert counts(folder, id_from="folder") == {"study": 288}
    with refused("id_from", "no id column"):
        counts(folder, id_from="column")


@pytest.mark.parametrize("order", ["time", "as written"])
def test_people_with_no_id_at_all_are_refused(order):
    fixes = pd.concat([person(ANN), person(BO, shift_min=10)], ignore_index=True)
    with refused("several people", "add a column of ids"):
        counts(fixes.sort_values("time") if order == "time" else fixes)


def test_trips_of_several_people_are_not_people():
    fixes = table("trip", A=person(ANN)[::2], B=person(BO)[::2])
    fixes = fixes[fixes["time"].dt.hour.between(5, 20)]
    with refused("`columns='logger_id=trip'`"):
        counts(fixes.assign(trip=fixes["trip"] + fixes["time"].dt.strftime("%d")))


def test_id_from_overrules_a_column(save):
    folder = save({"north/a.csv": person(ANN).assign(person_id="X")})
    assert [list(counts(folder, id_from=way)) for way in ("column", "file", "folder")] == [["X"], ["a"], ["north"]]


def gpx(*tracks):
    def track(name, fixes):
        points = (f'<trkpt lat="{f.lat}" lon="{f.lon}"><time>{f.time.isoformat()}</time></trkpt>' for f in fixes)
        return f"<trk><name>{name}</name><trkseg>{''.join(points)}</trkseg></trk>"

    return "<gpx>" + "".join(track(name, fixes.itertuples()) for name, fixes in tracks) + "</gpx>"


def kml(*tracks):
    def track(name, fixes):
        points = (f"<when>{f.time.isoformat()}</when><gx:coord>{f.lon} {f.lat} 0</gx:coord>" for f in fixes)
        return f"<Placemark><name>{name}</name><gx:Track>{''.join(points)}</gx:Track></Placemark>"

    return '<kml xmlns:gx="x">' + "".join(track(name, fixes.itertuples()) for name, fixes in tracks) + "</kml>"


def kml_folders(*tracks):
    def folder(name, fixes):
        points = (
            f"<Placemark><name>{f.Index}</name><TimeStamp><when>{f.time.isoformat()}</when></TimeStamp>"
            f"<Point><coordinates>{f.lon},{f.lat}</coordinates></Point></Placemark>"
            for f in fixes
        )
        return f"<Folder><name>{name}</name>{''.join(points)}</Folder>"

    return "<kml>" + "".join(folder(name, fixes.itertuples()) for name, fixes in tracks) + "</kml>"


@pytest.mark.parametrize("write", [gpx, kml, kml_folders])
def test_several_tracks_in_one_file(save, write):
    def found(*tracks):
        return quiet_counts(save({"team.xml": write(*tracks)}))

    days = [(who, day) for who, home_m in (("A", ANN), ("B", BO)) for day in by_day(person(home_m))]
    assert found(("A", person(ANN)), ("B", person(BO))) == {"A": 144, "B": 144}
    in_turn = write(("A", person(ANN)), ("B", person(BO, first_day=3)))
    assert counts(save({"team.xml": in_turn})) == {"A": 144, "B": 144}
    assert found(("", person(ANN)), ("", person(BO))) == {"team/1": 144, "team/2": 144}
    assert found(*((f"{who} {day['time'].iloc[0]:%F}", day) for who, day in days)) == {"A": 144, "B": 144}
    assert found(*zip(["market", "field", "river"], by_day(person(ANN)), strict=True)) == {"team": 144}
    with refused("name each track after its person"):
        found(*(("", day) for _, day in days))
