import io

import pandas as pd
import pytest
from helpers import refused

from geoforest import DataWarning
from geoforest.incidence import count_cases


def table(text):
    return pd.read_csv(io.StringIO(text), dtype="str", keep_default_na=False)


GAZETTEER = table("""village_code,name,name_lao,district,district_lao
01,HOUAYXAI,ຫ້ວຍໄຊ,KHONG,ໂຂງ
02,PHONSAVANH,ໂພນສະຫວັນ,KHONG,ໂຂງ
03,PHONSAVANG,ໂພນສະຫວ່າງ,KHONG,ໂຂງ
04,NONGBOUA,ໜອງບົວ,KHONG,ໂຂງ
05,NONGBUA,ໜອງບົວ,KHONG,ໂຂງ
06,KENGKOK,ແກ້ງກອກ,KHONG,ໂຂງ
11,HOUAYXAI,ຫ້ວຍໄຊ,PAKXONG,ປາກຊ່ອງ
12,BANMAI,ບ້ານໃໝ່,PAKXONG,ປາກຊ່ອງ
""")


def patients(*villages, **columns):
    return pd.DataFrame({"village": villages, "district": "Khong", "date": "2016-01-15", "result": "pf"} | columns)


def test_an_age_that_cannot_be_read_is_told_of_and_its_patient_counts():
    with pytest.warns(DataWarning, match="2 ages cannot be read, such as 'adult' .row 2."):
        result = count_cases(patients(*["HOUAYXAI"] * 4, age=["30", "adult", "1x", ""]), GAZETTEER)
    assert result.counts["cases"].sum() == 4
    assert result.matching.set_index("measure").loc["mean age", "matched"] == 30


@pytest.mark.parametrize(
    ("village", "district", "status", "village_id"),
    [
        ("HOUAYXAI", "KHONG", "exact", "01"),
        ("Ban Houay Xai", "Muang Khong", "exact", "01"),
        ("B. Huaixay", "khong", "spelling", "01"),
        ("B. Huaixay", "Paksong District", "spelling", "11"),
        ("ບ້ານ ຫ້ວຍໄຊ", "ເມືອງໂຂງ", "exact", "01"),
        ("ບ.ຫວຍໃຊ", "Khong", "spelling", "01"),
        ("ເເກ້ງກອກ", "Khong", "exact", "06"),
        ("Phone Sawan", "Khong", "spelling", "02"),
        ("Ban Mai", "Pakxong", "exact", "12"),
        ("6", "Khong", "code", "06"),
        ("Nongboua", "Khong", "ambiguous", ""),
        ("ຫນອງບົວ", "Khong", "ambiguous", ""),
        ("Phonsavam", "Khong", "doubtful", ""),
        ("Khengkok", "Khong", "doubtful", ""),
        ("Kengkok", "Pakxong", "in another district", ""),
        ("Kengkok", "", "district not found", ""),
        ("Timbuktu", "Khong", "not found", ""),
    ],
)
def test_names(village, district, status, village_id):
    result = count_cases(patients("kengkok ", village, district=["Khong", district]), GAZETTEER)
    found = result.matches[(result.matches["village"] == village) | (len(result.matches) == 1)].iloc[-1]
    assert (found["status"], found["village_id"]) == (status, village_id)
    assert len(result.review) == len(result.left_out) == (village_id == "")


def test_species_tests_and_positivity():
    results = ["Pf", "P. vivax", "Mixed", "pf + pv", "NEG", "negative", "P. malariae", "", "Pf++"]
    result = count_cases(patients(*["Houayxai"] * 9, result=results), GAZETTEER)
    row = result.counts.iloc[0][["tests", "cases", "pf", "pv", "mixed", "other", "positivity"]]
    assert row.tolist() == [8, 6, 4, 3, 2, 1, 0.75]
    assert result.left_out["reason"].tolist() == ["no result"]


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"RDT": ["pf", "neg", "", "neg"], "Microscopy": ["pv", "pv", "pf", ""]}, {}),
        ({"Pf": ["yes", "no", "yes", "no"], "Pv": [1, 1, 0, 0]}, {}),
        ({"result": [3, 2, 1, 4]}, {"codes": "1=pf,2=pv,3=mixed,4=negative"}),
    ],
)
def test_other_ways_to_write_results(columns, options):
    records = patients(*["Houayxai"] * 4).drop(columns="result").assign(**columns)
    assert count_cases(records, GAZETTEER, **options).counts.loc[0, ["tests", "cases", "pf", "pv"]].tolist() == [
        4,
        3,
        2,
        2,
    ]


def test_no_case_is_zero_and_no_report_is_missing():
    records = table("""date,facility,district,village,result
2016-01-05,A,Khong,Houayxai,pf
2016-03-05,A,Khong,Somewhere else,neg
2016-01-09,B,Khong,Kengkok,neg
2016-02-09,B,Khong,Kengkok,pv
2016-03-09,B,Khong,Kengkok,neg
,B,Khong,Kengkok,pv
""")
    with pytest.warns(DataWarning, match="missing, not 0.*a 2016-02"):
        result = count_cases(records, GAZETTEER)
    cases = result.counts.fillna({"cases": -1}).groupby("village_id")["cases"].agg(list)
    assert (cases["01"], cases["06"], cases["02"], "11" in cases) == ([1, -1, 0], [0, 1, 0], [0, 0, 0], False)
    assert sorted(result.left_out["reason"]) == ["no date", "village not matched"]
    assert result.matching.set_index("measure").loc["positivity"].tolist() == [0.6, 0]
    reports = pd.DataFrame({"facility": list("AAABB"), "year": 2016, "month": [1, 2, 3, 1, 3]})
    told = count_cases(records, GAZETTEER, reports=reports)
    cases = told.counts.fillna({"cases": -1}).groupby("village_id")["cases"].agg(list)
    assert (cases["01"], cases["06"]) == ([1, 0, 0], [0, -1, 0])
    assert told.counts["tests"].sum() + len(told.left_out) == len(records)


def test_a_review_is_fed_back_and_survives_a_spreadsheet(cli, tmp_path):
    patients("Houayxai", "ໜອງບົວ", "ໜອງບົວ", "Timbuktu").to_csv(tmp_path / "registry.csv", index=False)
    GAZETTEER.to_csv(tmp_path / "villages.csv", index=False)
    command, path = (
        ("incidence", "registry", "registry.csv", "--villages", "villages.csv"),
        tmp_path / "results/registry/review.csv",
    )
    assert "counts of 04, 05 are too low" in cli(*command).err
    review = pd.read_csv(path)
    assert "04 NONGBOUA" in review.loc[0, "candidates"]
    review.assign(village_id=[5, "None"]).to_csv(path, index=False, sep=";", encoding="cp1252", errors="replace")
    for _ in range(2):
        assert "0 names await review" in cli(*command).out
        counts = pd.read_csv(path.with_name("counts.csv"), index_col="village_id")
        assert counts.loc[[1, 4, 5], "cases"].tolist() == [1, 0, 2]
    review.to_csv(tmp_path / "older.csv", index=False)
    assert "would be lost" in cli(*command, "--review", "older.csv").err


def test_faults():
    with refused("'result'", "'2'", "`codes"):
        count_cases(patients("Houayxai", result="2"), GAZETTEER)
    with refused("`date_order"):
        count_cases(patients("Houayxai", date="01/02/2016"), GAZETTEER)
    with refused("'99'", "no such village_id"):
        count_cases(patients("Houayxai", "Else"), GAZETTEER, review=table("district,village,village_id\nKhong,Else,99"))
    with refused("No village of the registry", "name_lao"):
        count_cases(patients("ຫ້ວຍໄຊ"), GAZETTEER.drop(columns="name_lao"))


def of_village(result, *columns):
    return result.counts.query("village_id == '01'")[list(columns)].to_numpy().tolist()


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"result": ["positive", "pos", "negative"], "species": ["Pf", "mixed", "none seen"]}, {}),
        ({"result": ["positive", "pos", "negative"], "pf": ["yes", "yes", ""], "pv": ["no", "yes", ""]}, {}),
        ({"rdt": [1, 1, 0], "pf": [1, 1, 0], "pv": [0, 1, 0], "diagnosis": "unknown"}, {}),
        ({"result": "negative", "pf": [1, 1, 0], "pv": [0, 1, 0]}, {"results": ["pf", "pv"]}),
    ],
)
def test_the_species_may_be_in_other_columns_than_the_result(columns, options):
    records = patients(*["Houayxai"] * 3).drop(columns="result").assign(**columns)
    result = count_cases(records, GAZETTEER, **options)
    assert of_village(result, "tests", "cases", "pf", "pv", "other") == [[3, 2, 2, 1, 0]]


def test_a_positive_test_that_the_result_overrules_is_told():
    with pytest.warns(DataWarning, match="'microscopy' is positive for 1 patient not counted"):
        result = count_cases(patients("Houayxai", result="negative", microscopy="pf"), GAZETTEER)
    assert of_village(result, "cases") == [[0]]


def test_reports_outside_the_period_make_no_zeros():
    records = patients(*["Houayxai"] * 3, date=["2016-01-15", "2016-02-15", "2016-03-15"], facility="A")
    reports = pd.DataFrame({"facility": "A", "year": 2016, "month": [1, 2, 3]})
    result = count_cases(records, GAZETTEER, reports=reports, start="2016-02-01", end="2016-02-29")
    assert of_village(result, "month", "cases") == [[2, 1]]
    with pytest.warns(DataWarning, match="2016-02 is counted only in part"):
        count_cases(records, GAZETTEER, start="2016-02-10")
    with pytest.warns(DataWarning, match=r"beyond the registry's \(2016-03\)"):
        count_cases(records[:2], GAZETTEER, reports=reports)


def test_a_number_in_another_district_is_not_taken_for_a_code():
    result = count_cases(patients("Kengkok", "12", "12", district=["Khong", "Khong", "Elsewhere"]), GAZETTEER)
    assert set(result.review["status"]) == {"district not found", "in another district"}
    assert result.counts["cases"].sum() == 1


def test_doubts_about_a_match_are_told():
    with pytest.warns(DataWarning, match="01 as 'Kengkok'"):
        count_cases(patients("Kengkok", village_id="1"), GAZETTEER)
    with pytest.warns(DataWarning, match="gazetteer names no district"):
        count_cases(patients("Kengkok", "Kengkok", district=["Khong", "Else"]), GAZETTEER[["village_code", "name"]])
    with pytest.warns(DataWarning, match="gives 05 no patient"):
        count_cases(patients("Nongboua"), GAZETTEER, review=table("district,village,village_id\nKhong,Nongboua,04"))


def test_saving_keeps_what_was_typed_into_the_review(tmp_path):
    records = patients("Houayxai", "Nongboua")
    first = count_cases(records, GAZETTEER)
    first.save(tmp_path)
    pd.read_csv(tmp_path / "review.csv").assign(village_id="05").to_csv(tmp_path / "review.csv", index=False)
    with refused("Nongboua", "would be lost"):
        first.save(tmp_path)
    count_cases(records, GAZETTEER, review=tmp_path / "review.csv").save(tmp_path)
    assert pd.read_csv(tmp_path / "review.csv")["village_id"].tolist() == [5]
