"""New rows are read as the training rows were, and none is lost or respelt."""

import io

import openpyxl
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from stnr.data import load_features

GERMAN = "rate;cost;y\n0,5;1.100;0\n2,5;2.137;1\n"
ENGLISH = 'rate,cost,y\n0.5,"1,100",0\n2.5,"2,137",1\n'


@pytest.fixture
def predict(read, upload):
    def predict(training, new, **options):
        data = read(training, "y")
        return load_features(
            upload(new), data.feature_names, data.categories, reading=data.reading, **options
        )

    return predict


@pytest.mark.parametrize(
    ("training", "row", "expected"),
    [
        (GERMAN, "2;5.200", [2, 5200]),
        (GERMAN, "1,250;1.000", [1.25, 1000]),
        (GERMAN, "1.250;7", [1250, 7]),
        (GERMAN, "0.25;5.200", [0.25, 5.2]),  # This file shows that its mark is the point.
        (ENGLISH, "2;5,200", [2, 5200]),
        (ENGLISH, "1.250;5.200", [1.25, 5.2]),
        (ENGLISH, "0,25;5.200", [0.25, 5200]),
    ],
)
def test_marks_mean_what_they_did_in_training(predict, training, row, expected):
    assert_array_equal(predict(training, f"rate;cost\n{row}\n").X, [expected])


def test_the_option_wins_and_an_unknown_comma_is_asked_about(predict):
    assert predict(GERMAN, "rate;cost\n2;5.200\n", decimal=".").X[0, 1] == 5.2
    with pytest.raises(ValueError, match="decimals or thousands"):
        predict(ENGLISH, "rate;cost\n1,250;5\n")


def test_dots_that_nothing_explains_get_a_notice_among_semicolons(read):
    assert "If it marks thousands" in read("cost;y\n1.100;0\n2.137;1\n", "y").notices[0]


def test_ticks_and_the_level_na_are_remembered(predict):
    training = "smoker,region,y\nx,NA,0\n,EU,1\nx,EU,1\n"
    assert_array_equal(predict(training, "smoker,region\n,NA\n").X, [[0, 0, 1]])
    assert_array_equal(predict(training, "smoker,region\nX,?\n").X, [[1, nan, nan]])


def test_the_code_page_is_remembered(read, upload):
    data = read("c,y\n남,0\n여,1\n남,1\n".encode("cp949"), "y", encoding="cp949")
    file = upload("c\n여\n".encode("cp949"))
    new = load_features(file, data.feature_names, data.categories, reading=data.reading)
    assert_array_equal(new.X, [[0, 1]])


def test_a_lost_percent_sign_gets_a_notice(predict):
    assert "no % sign" in predict("p,y\n5%,0\n7%,1\n", "p\n6\n").notices[0]


@pytest.mark.parametrize(
    ("body", "first"),
    [
        (",\n1,2\n", [nan, 1]),
        ("1,2\n,\n,\n3,4\n", [1, nan, nan, 3]),
        ("1,2\n,\n", [1, nan]),
        ("1,1\n1,1\n0,0\n0,0\n2,2\n", [1, 1, 0, 0, 2]),
        ("1,2\n\n3,4\n\n", [1, 3]),
        ("1,2\n,\n,\n,\n", [1]),
        ("1,2\n3,4\n,\nSource: us,\n", [1, 3]),
        ("1000000,2\n" * 4000 + ",\n3,4\n", [1e6] * 4000 + [nan, 3]),
    ],
    ids=range(8),
)
def test_a_row_of_blank_cells_is_a_row(upload, body, first):
    assert_array_equal(load_features(upload("p,q\n" + body), ["p", "q"]).X[:, 0], first)


def test_blank_rows_in_one_column_and_in_a_workbook(upload):
    assert_array_equal(load_features(upload("p\n1\n\n3\n\n"), ["p"]).X.ravel(), [1, nan, 3])
    book = openpyxl.Workbook()
    for row in [["p", "q"], [1, 2], [], [3, 4]]:
        book.active.append(row)
    book.save(file := io.BytesIO())
    assert_array_equal(load_features(file, ["p", "q"]).X[:, 0], [1, nan, 3])


@pytest.mark.parametrize("name", ["id", "Sample", "gene_name", "patientId", ""])
def test_identifiers_are_copied_as_written(upload, name):
    cells = ["1.10", "1.1", "2E3", "007", "NA", "12345678901234567890", "007"]
    new = load_features(upload(f"{name},p\n" + "".join(f"{cell},1\n" for cell in cells)), ["p"])
    assert list(new.ids.values()) == [cells]


@pytest.mark.parametrize("reading", [{"words": {"p": 3}}, {"decimal": ";"}, {"novel": []}, ["p"]])
def test_a_damaged_reading_is_refused(upload, reading):
    with pytest.raises(ValueError, match="`reading`"):
        load_features(upload("p\n1\n"), ["p"], reading=reading)


@pytest.mark.parametrize(
    ("new", "rows"),
    [
        ("c,x\ngood,1\npoor,2\naverage,3\n", 3),
        ("name,c,x\nAda,good,1\nBo,poor,2\nSum,good,7\n", 3),
        ("name,c,x\nAda,good,1\nBo,poor,2\nTotal,,3\n", 2),
        ("name,c,x\nAda,good,1\nBo,poor,2\n\nCy,,\n", 3),
        ("c,x\ngood,1\npoor,2\nSource: a survey,\n", 2),
        ("c,x,u,v\ngood,,pending,pending\npoor,2,1,1\ngood,3,2,5\ngood,4,2,5\n", 4),
        ("c,x,u\n,kg,cm\npoor,2,1\ngood,3,2\n", 2),
    ],
)
def test_no_row_that_could_be_data_is_dropped(predict, new, rows):
    assert len(predict("c,x,y\naverage,1,0\ngood,2,1\npoor,3,1\n", new).X) == rows


def test_new_rows_may_come_in_columns(predict):
    new = predict("p,q,y\n1,u,0\n2,v,1\n", "gene,s1,s2,s3\nq,v,u,v\np,5,6,7\n")
    assert new.X.tolist() == [[5, 0, 1], [6, 1, 0], [7, 0, 1]]
    assert new.ids == {"sample": ["s1", "s2", "s3"]}


def test_a_released_model_reads_words_lists_and_codes_as_it_did(upload):
    reading = {"words": {"t": ["อร", "อย"]}}
    new = load_features(upload("t\nอร่อย\n"), ["t:อร", "t:อย"], reading=reading)
    assert new.X.toarray().tolist() == [[1, 1]]
    levels = {"v": ["[0;1]", "[a b;c]"], "code": ["1.1"]}
    frame = pd.DataFrame({"v": [[1, 0], ["c", "a b"]], "code": ["1.10", "1.1"]})
    new = load_features(frame, ["v=[0;1]", "v=[a b;c]", "code=1.1"], levels, reading={})
    assert new.X.tolist() == [[1, 0, 1], [0, 1, 1]]


@pytest.mark.parametrize("order", [1, -1])
def test_names_are_recognised_after_r_has_rewritten_them(predict, order):
    old, new = ["HLA-A,7SK", "HLA.A,X7SK"][::order]
    features = predict(f"{old},y\n1,2,0\n3,5,1\n", f"{new}\n7,8\n")
    assert features.X.tolist() == [[7, 8]]
    assert "R rewrites" in features.notices[0]
