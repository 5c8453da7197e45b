"""Stata, SPSS, old Excel and zip files, and the formats that are refused by name."""

import datetime
import io
import zipfile

import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from stnr.data import _limits, load, load_features

SURVEY = pd.DataFrame({"sex": [2, 1, 2], "age": [30, 99, 41], "mood": [1, 2, 3]})
LABELS = {
    "sex": {1: "m", 2: "f"},
    "age": {99: "refused"},
    "mood": {1: "low", 2: "so-so", 3: "high"},
}


def stata(path, version=118):
    SURVEY.to_stata(path, write_index=False, value_labels=LABELS, version=version)


def spss(path, **options):
    pyreadstat = pytest.importorskip("pyreadstat")
    pyreadstat.write_sav(SURVEY, path, variable_value_labels=LABELS, **options)


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return file


@pytest.mark.parametrize(
    "write", [stata, lambda path: stata(path, 114), spss, lambda path: spss(path, compress=True)]
)
def test_labelled_codes_are_categories(tmp_path, monkeypatch, write):
    write(path := tmp_path / "survey")
    data = load(path, "mood")
    assert data.feature_names == ["sex=m", "sex=f", "age"]
    assert (data.target_names, data.X[0].tolist()) == (["low", "so-so", "high"], [0, 1, 30])
    assert "Only some values of 'age' have labels" in data.notices[0]
    assert load(path, "mood", task="regression").Y.ravel().tolist() == [1, 2, 3]
    monkeypatch.setattr(_limits, "MAX_CELLS", 8)
    with pytest.raises(ValueError, match="more than the limit"):
        load(path, "mood")
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(ValueError, match=r"not a readable (Stata|SPSS) file"):
        load(path, "mood")


def test_stata_codes_that_share_a_label_are_read_as_numbers(tmp_path):
    labels = {"sex": {1: "any", 2: "any"}}
    SURVEY.to_stata(path := tmp_path / "t.dta", write_index=False, value_labels=labels)
    assert load(path, "mood").X[:, 0].tolist() == [2, 1, 2]


def test_new_rows_get_labels_or_codes_as_the_training_rows_did(tmp_path):
    def write(name, **columns):
        labels = {"smokes": {1: "yes", 2: "no"}, "sex": LABELS["sex"]}
        pd.DataFrame(columns).to_stata(tmp_path / name, write_index=False, value_labels=labels)
        return tmp_path / name

    data = load(write("old.dta", smokes=[1, 2, 7], sex=[1, 2, 1], y=[0.5, 1, 2]), "y")
    new = write("new.dta", smokes=[2, 1], sex=[2, 3])
    found = load_features(new, data.feature_names, data.categories, reading=data.reading)
    assert found.X.tolist() == [[2, 0, 1], [1, 0, 0]]


def test_what_spss_declares_missing_is_missing(tmp_path):
    spss(path := tmp_path / "t.sav", missing_ranges={"age": [99]})
    assert_array_equal(load(path, "mood").X[:, 2], [30, nan, 41])


def test_an_old_workbook_is_read_as_a_new_one():
    xlwt = pytest.importorskip("xlwt")
    sheet, day = (book := xlwt.Workbook()).add_sheet("s"), xlwt.easyxf(num_format_str="D-MMM-YY")
    sheet.write_merge(0, 0, 0, 3, "A title")
    sheet.write_merge(2, 3, 0, 0, "north")
    sheet.write(4, 0, "south")
    for i, row in enumerate([["site", "day", "x", "y"], [1.234, True], [2, False], [3, True]], 1):
        for j, value in enumerate(row, 4 - len(row)):
            sheet.write(i, j, value)
        if i > 1:
            sheet.write(i, 1, datetime.date(2020, 1, i), day)
    book.save(file := io.BytesIO())
    data = load(file, "y")
    assert data.X.tolist() == [[1, 0, 1.234], [1, 0, 2], [0, 1, 3]]
    assert (data.Y.ravel().tolist(), data.notices[1]) == ([1, 0, 1], "Dropped 'day': dates.")


def test_a_zip_may_bring_mulans_labels_along():
    arff = "@relation r\n@attribute x real\n@attribute a {0,1}\n@data\n1,0\n2,1\n"
    data = load(zipped(set_arff=arff, set_xml='<labels><label name="a"/></labels>', README="Hi"))
    assert (data.name, data.target_names) == ("set", ["a"])


@pytest.mark.parametrize("name", ["citations.csv", "license_plates.csv", "./data.csv"])
def test_a_table_in_a_zip_is_not_taken_for_its_packaging(name):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for other in ("LICENSE.txt", "README_first.txt", "__MACOSX/._data.csv", "CITATION"):
            archive.writestr(other, "Words")
        archive.writestr(name, "x,y\n1.5,2.5\n3.5,4.25\n")
    assert load(io.BytesIO(file.getvalue()), "y").Y.tolist() == [[2.5], [4.25]]


@pytest.mark.parametrize(
    ("file", "message"),
    [
        (zipped(a_csv="x,y\n1,2", b_csv="x,y\n1,2"), "several files, 'a.csv', 'b.csv'"),
        (zipped(README="Hi"), "no table"),
        (zipped(a_zip=zipped(a_csv="x,y\n1,2").getvalue()), "within a zip"),
        (zipped(a_csv="x,y\n" + "1,2\n" * 9999), "limit"),
        (zipped(content_xml="<a/>"), "OpenDocument"),
        (io.BytesIO(b"HEADER RECORD*******LIBRARY"), "SAS"),
    ],
)
def test_refusals_name_the_cause(file, message):
    with pytest.raises(ValueError, match=message):
        load(file, "y", max_bytes=9999)


@pytest.mark.parametrize(("start", "extra"), [(b"$FL2", "spss"), (b"\xd0\xcf\x11\xe0", "xls")])
def test_a_missing_extra_is_named(monkeypatch, start, extra):
    monkeypatch.setattr("stnr.data._readers.input_file.find_spec", lambda name: None)
    with pytest.raises(ValueError, match=f"needs the {extra} extra"):
        load(io.BytesIO(start))
