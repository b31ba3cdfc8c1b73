"""Dates, ages and answers as people write them in several languages and calendars."""

import datetime

import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date
from helpers import refused

from geoforest import DataWarning
from geoforest.incidence import count_cases
from geoforest.io.tables.ages import find_age, years_of_age
from geoforest.io.tables.answers import read_ages
from geoforest.io.tables.rules import verdicts
from geoforest.io.tables.table import table_from_frame
from geoforest.io.tables.values import yes_no
from geoforest.io.times.parsing import read_days, read_stamps
from geoforest.landscape._covariates.census import read_census
from geoforest.population._survey.nights import read_nights

GAZETTEER = pd.DataFrame({"village_id": ["V1"], "name": ["Nakham"], "district": ["Khong"]})
pytestmark = pytest.mark.filterwarnings("error::geoforest.DataWarning")


def days(cells, order=None):
    return read_stamps(pd.Series(cells), "file", order).clock.astype("datetime64[D]").tolist()


def table(**columns):
    return table_from_frame(pd.DataFrame(columns), "file")


def registry(dates, **columns):
    results = ["negative", *["pf"] * (len(dates) - 1)]
    return pd.DataFrame({"date": dates, "district": "Khong", "village": "Nakham", "result": results} | columns)


@pytest.mark.parametrize("language", ["en", "fr", "es", "pt", "id", "vi", "lo", "th"])
@pytest.mark.parametrize("style", ["medium", "long", "full", "dd-MMM-yyyy", "d MMMM y"])
def test_month_names(language, style):
    year = [datetime.date(2018, month, month + 2) for month in range(1, 13)]
    assert days([format_date(day, style, language) for day in year]) == year


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("15-ene-18", "2018-01-15"),
        ("1er AOUT 2018", "2018-08-01"),
        ("15-févr.-18", "2018-02-15"),
        ("15/out/2018", "2018-10-15"),
        ("15 Agt 2018 08:30", "2018-08-15 08:30"),
        ("ngày 15 tháng 10 năm 2018", "2018-10-15"),
        ("15 tháng Mười Hai năm 2018", "2018-12-15"),
        ("enero 15 de 2018", "2018-01-15"),
        ("15-Thg1-18", "2018-01-15"),
        ("ວັນທີ ໑໕ ເດືອນ ມີນາ ປີ ໒໐໑໘", "2018-03-15"),
        ("Dic 15, 2018 8:30 PM", "2018-12-15 20:30"),
        ("15 jui 2018", "NaT"),
    ],
)
def test_dates_as_people_type_them(text, expected):
    assert str(pd.Timestamp(read_stamps(pd.Series([text]), "file").clock[0])) == str(pd.Timestamp(expected))


@pytest.mark.parametrize(
    "cell", ["29/02/2563", "2563-02-29", "25630229", "29 ก.พ. 63", "29 กุมภาพันธ์ พ.ศ. 2563", "๒๙/๐๒/๒๕๖๓"]
)
def test_buddhist_years(cell):
    with pytest.warns(DataWarning, match="2563 are read as years of the Buddhist era, so that is 2020"):
        assert days([cell]) == [datetime.date(2020, 2, 29)]


def months_tested(dates):
    counts = count_cases(registry(dates), GAZETTEER).counts
    return counts.loc[counts["tests"] > 0, ["year", "month"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "dates",
    [
        ["2018-01", "2018-02"],
        ["1/2018", "02/2018"],
        [201801, 201802],
        ["enero de 2018", "févr. 2018"],
        ["tháng 1/2018", "2018M02"],
        ["14/01/2018", "2018-02"],
    ],
)
def test_a_registry_by_month(dates):
    assert months_tested(dates) == [[2018, 1], [2018, 2]]


@pytest.mark.parametrize(
    "dates",
    [
        ["ene-20", "feb-20"],
        ["ม.ค. 63", "ก.พ. 63"],
        ["14/01/63", "29/02/63"],
        ["14 ມັງກອນ 63", "14/02/2563"],
        pd.to_datetime(["1963-01-14", "1963-02-14"]),
    ],
)
def test_a_registry_with_years_of_two_digits(dates):
    with pytest.warns(DataWarning, match="a month and a year|2563"):
        assert months_tested(dates) == [[2020, 1], [2020, 2]]


def test_two_digits_that_are_no_year():
    with refused("is not a date"):
        months_tested(["Jan-05", "Jan-14", "Feb-03"])
    with pytest.warns(DataWarning, match="1 date is not from|impossible date"):
        assert months_tested(["14/05/2016", "15/05/2016", "16/05/61"]) == [[2016, 5]]


def test_half_days_and_numbered_answers():
    clock = read_stamps(
        pd.Series(["15/01/2018 2:30:00 p. m.", "15/01/2018 2:30 CH", "15/01/2018 2:30 SA"]), "file"
    ).clock
    assert pd.DatetimeIndex(clock).hour.tolist() == [14, 14, 2]
    assert yes_no(pd.Series(["1. Oui", "2. Non", "0 - No", "1.0"])).tolist() == [1, 0, 0, 1]


def test_buddhist_years_in_typed_dates_and_in_censuses():
    with pytest.warns(DataWarning, match="Buddhist"):
        typed = np.array(["2561-05-14", "2018-06-01", "NaT"], "datetime64[s]")
        assert days(typed) == [datetime.date(2018, 5, 14), datetime.date(2018, 6, 1), None]
    for frame in ({"id": ["a"], "pop_2548": 1, "pop_2558": 2}, {"id": "a", "year": [2548, 2558], "population": [1, 2]}):
        with pytest.warns(DataWarning, match="Buddhist"):
            assert list(read_census(pd.DataFrame(frame), "village_id", columns=None, encoding=None)) == [2005, 2015]


@pytest.mark.parametrize("serial_every", [2, 10, 1.1])
def test_day_numbers_beside_dates_as_text(serial_every):
    truth = [datetime.date(2019, 1, 1) + datetime.timedelta(day) for day in range(180)]
    cells = [str(43466 + n) if n % serial_every < 1 else f"{day:%d/%m/%Y}" for n, day in enumerate(truth)]
    assert days(cells, "dmy") == truth


def half_converted(truth, as_serial=False):
    """What a spreadsheet that expects the month first makes of dates typed with the day first."""

    def converted(day):
        swapped = datetime.date(day.year, day.day, day.month)
        return str((swapped - datetime.date(1899, 12, 30)).days) if as_serial else str(swapped)

    return [converted(day) if day.day <= 12 else f"{day:%d/%m/%Y}" for day in truth]


@pytest.mark.parametrize("as_serial", [False, True])
@pytest.mark.parametrize("length", [16, 365, 800])
def test_dates_that_a_spreadsheet_half_converted_are_swapped_back(length, as_serial):
    truth = [datetime.date(2018, 3, 1) + datetime.timedelta(day) for day in range(length)]
    with pytest.warns(DataWarning, match="swapped back"):
        assert days(half_converted(truth, as_serial)) == truth


def test_dates_are_not_swapped_without_good_reason():
    march = [datetime.date(2018, 3, day) for day in range(1, 32)]
    assert days([str(day) if day.day <= 12 else f"{day:%d/%m/%Y}" for day in march]) == march
    with pytest.warns(DataWarning, match="read as they stand"):
        assert days(["2018-04-03", "20/03/2018"])[0] == datetime.date(2018, 4, 3)
    year = [datetime.date(2018, 1, 1) + datetime.timedelta(day) for day in range(365)]
    with refused("seems to have swapped"):
        days([*half_converted(year), "2018-06-20"])


@pytest.mark.parametrize("far", ["9999-12-31", "1900-01-01", "2118-05-14", "0218-05-14"])
def test_a_far_date_is_left_out(far):
    with pytest.warns(DataWarning) as told:
        result = count_cases(registry(["2018-05-14", "2018-05-15", far]), GAZETTEER)
    assert far in str(told[0].message)
    assert result.counts["tests"].tolist() == [2]
    assert result.left_out[["line", "reason"]].values.tolist() == [[3, "impossible date"]]


def test_far_dates_elsewhere():
    records = registry(["2018-05-14", "2018-05-15"], facility="A")
    assert count_cases(records, GAZETTEER, start="0001-01-01", end="9999-12-31").counts["tests"].tolist() == [2]
    with refused("'9999'", "a year"):
        count_cases(records, GAZETTEER, reports=pd.DataFrame({"facility_id": "A", "year": [2018, 9999], "month": 5}))
    with refused("14/05/35", "calendar"):
        count_cases(registry(["14/05/35", "15/05/35"]), GAZETTEER, date_order="dmy")
    with refused("9999-12-31", "unknown date"):
        read_days(table(born=["1950-01-01", "9999-12-31"]), 0, None)
    old = registry(["1975-05-14", "1975-05-15"])
    assert count_cases(old, GAZETTEER, start="1975-01-01").counts["year"].tolist() == [1975]


@pytest.mark.parametrize(
    "words",
    [
        "Oui Non", "O N", "VRAI FAUX", "Sí No", "S N", "VERDADERO FALSO", "V F", "Sim Não", "SIM NAO", "Ya Tidak",
        "Y T", "T F", "BENAR SALAH", "Có Không", "C K", "ແມ່ນ ບໍ່", "ใช่ ไม่ใช่", "มี ไม่มี",
    ],
)  # fmt: skip
def test_yes_and_no(words):
    yes, no = words.split()
    assert yes_no(pd.Series([yes, no, no])).tolist() == [1, 0, 0]
    assert verdicts(table(away=[yes, no]), f"away == '{no}'", "--outcome").tolist() == [0, 1]


def test_a_species_that_nobody_has_is_read_like_the_others():
    records = registry(["2018-05-14"] * 2, pf=["Y", "T"], pv=["T", "T"]).drop(columns="result")
    assert count_cases(records, GAZETTEER).counts.loc[0, ["tests", "pf", "pv"]].tolist() == [2, 1, 0]


def test_a_letter_among_other_letters_is_not_yes():
    assert np.isnan(yes_no(pd.Series(["S", "M", "D"]))).all()


@pytest.mark.parametrize(
    "words", ["négatif|positif|mixte", "Negativo|Positivo|Mixto", "Âm tính|Dương tính|Phối hợp", "ลบ|บวก|ผสม"]
)
def test_results_in_other_languages(words):
    counts = count_cases(registry(["2018-05-14"] * 3, result=words.split("|")), GAZETTEER).counts
    assert counts.loc[0, ["tests", "cases", "mixed", "other"]].tolist() == [3, 2, 1, 1]


def test_nights_by_months_in_other_languages():
    months = ["ene", "feb", "mar", "abr", "may", "jun", "jul", "ago", "sep", "oct", "nov", "dic"]
    wide = pd.DataFrame([{f"deep_forest_{name}": number for number, name in enumerate(months)} | {"nights_out": 66}])
    long = pd.DataFrame({"person_id": "a", "activity": "deep_forest", "month": months, "nights": range(12)})
    for frame in (wide, long):
        nights = read_nights(frame, (), columns=None, encoding=None)
        assert {name: own.tolist() for name, own in nights.items()} == {"deep_forest": [list(range(12))]}


@pytest.mark.parametrize(
    "columns",
    [
        {"age": ["30", "6 months", "18m"]},
        {"age": ["30 ans", "6 mois", "1 an et 6 mois"]},
        {"age": ["30 años", "6 meses", "1 año y 6 meses"]},
        {"age": ["30 thn", "6 bulan", "1,5"]},
        {"age": ["30 tuổi", "6 tháng", "18/12"]},
        {"age": ["30 ປີ", "6 ເດືອນ", "18 เดือน"]},
        {"Age (months)": [360, 6, 18]},
        {"age_in_months": [360, 6, 18]},
        {"age": [30, 6, 18], "age_unit": ["years", "months", "Mois"]},
        {"Age (years)": [30, None, 1.5], "Age (months)": [None, 6, None]},
        {"Age/Years": [30, 0, None], "Age/Months": [None, 6, 18]},
    ],
)
def test_ages_in_months(columns):
    people = table(**columns)
    assert read_ages(people, find_age(people)).tolist() == pytest.approx([30, 0.5, 1.5])


def test_ages_with_fractions_and_under_one():
    years = {"1 1/2": 1.5, "1½": 1.5, "10 ½": 10.5, "½": 0.5, "3/4": 0.75, "1 6/12": 1.5, "2 1/2 ans": 2.5}
    years |= {"1 1/2 months": 0.125, "<1": 0, "< 1 an": 0}
    assert read_ages(table(age=list(years)), 0).tolist() == pytest.approx(list(years.values()))
    assert read_ages(table(age_months=["1 1/2"]), 0).tolist() == [0.125]


def test_ages_that_cannot_be_read_draw_a_warning_where_they_are_not_needed():
    people = table(age=["30", "<5", "3/7", "<15", "1/2/2018", ""])
    with pytest.warns(DataWarning, match=r"not an age in 4 rows: '<5' \(row 2\), '3/7'"):
        ages = years_of_age(people, 0, people.is_filled(0))
    np.testing.assert_array_equal(ages, [30, *[np.nan] * 5])


def test_ages_in_rules():
    people = table(age=["30", "18 months"], age_months=[360, 18], under_age=["no", "yes"])
    assert verdicts(people, "age >= 15", "--rule").tolist() == [1, 0]
    assert verdicts(people, "age_months >= 15 and under_age > 0", "--rule").tolist() == [0, 1]
    assert verdicts(table(**{"Age (months)": [360, 18]}), "age >= 15", "--rule").tolist() == [1, 0]
    with refused("'6 kg'"):
        read_ages(table(age=["6 kg"]), 0)
