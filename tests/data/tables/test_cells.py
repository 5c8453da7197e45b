"""Codes keep their spelling, lists their items and positions, and answers their words."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from stnr.data import Dataset, load, load_features

LONG = [1234567890123456789, 1234567890123456788]


def saved(frame, kind):
    if kind == "frame":
        return frame
    file = io.BytesIO()
    if kind == "parquet":
        pytest.importorskip("pyarrow")
    getattr(frame, f"to_{kind}")(file, index=False)
    return file


@pytest.mark.parametrize("kind", ["csv", "excel", "parquet", "frame"])
@pytest.mark.parametrize("codes", [["1.1", "1.10"], ["038", "38"], ["F", "T"], [*map(str, LONG)]])
def test_codes_keep_their_spelling(kind, codes):
    file = saved(pd.DataFrame({"c": codes * 2, "x": [1, 1, 2, 2], "y": [5, 6, 7, 8]}), kind)
    for nominal in ("c", "c*", ["C"]):
        data = load(file, "y", nominal=nominal)
        assert set(data.categories["c"]) == set(codes)
    new = load_features(file, data.feature_names, data.categories, reading=data.reading)
    assert_array_equal(new.X, data.X)
    assert set(load(file, "y", by="c").target_names) == set(codes)
    assert len(set(load(file, "y", groups="c").groups)) == 2


def test_long_whole_numbers_keep_their_digits_beside_a_gap_and_in_arrays(read):
    frame = pd.DataFrame({"g": pd.array([*LONG, None, LONG[0]]), "x": range(4), "y": 1.5})
    np.savez(arrays := io.BytesIO(), X=np.eye(4), Y=np.arange(4), g=LONG * 2)
    header = "@relation r\n" + "".join(f"@attribute {name} numeric\n" for name in "gxy")
    arff = f"{header}@data\n{frame.to_csv(index=False, header=False, na_rep='?')}"
    assert load(saved(frame, "parquet"), "y", groups="g").groups.tolist() == [1, 0, 2, 1]
    assert load(arrays, groups="g").groups.tolist() == [1, 0, 1, 0]
    groups = read(arff, "y", "t.arff", groups="g").groups
    assert groups[0] == groups[3] != groups[1]


def test_numbers_as_codes_keep_their_order_and_lose_only_the_zero_that_pandas_adds(read):
    data = read("c,y\n10.0,1\n,2\n2.0,3\n", "y", nominal="c")
    assert data.categories == {"c": ["2", "10"]}
    assert read("x,y\n1,038\n2,38\n3,4\n", "y", task="labels").target_names == ["4", "038", "38"]
    book = saved(pd.DataFrame({"c": [1.234, 2.5], "y": [1, 2]}), "excel")
    assert load(book, "y", nominal="c").categories == {"c": ["1.234", "2.5"]}


def test_a_column_of_one_letter_is_a_category(read, upload):
    data = read("sex,base,ok,y\nF,T,T,1\nF,T,F,2\n", "y")
    assert data.feature_names == ["sex=F", "base=T", "ok"]
    new = upload("sex,base,ok\nM,T,F\n")
    assert load_features(new, data.feature_names, data.categories).X.tolist() == [[0, 1, 0]]


@pytest.mark.parametrize("kind", ["csv", "parquet", "frame"])
def test_lists_of_numbers_keep_their_positions(kind):
    frame = pd.DataFrame(
        {
            "v": [[3, 1], None, [2, None], [0, 7]],
            "e": [[0.5, 1.5], [2.5, None], None, [1.0, 0.0]],
            "labels": [[1, 0, 0], [0, 1, 1], [0, None, 1], [1, 1, 0]],
        }
    )
    for targets in ("labels", -1):
        data = load(saved(frame, kind), targets)
        assert (data.task, data.feature_names) == ("labels", ["v.1", "v.2", "e.1", "e.2"])
        assert_array_equal(data.X.T[:3], [[3, nan, 2, 0], [1, nan, nan, 7], [0.5, 2.5, nan, 1]])
        assert_array_equal(data.Y, [[1, 0, 0], [0, 1, 1], [0, nan, 1], [1, 1, 0]])
    assert_array_equal(Dataset(frame[["v", "e"]], frame.labels).Y, data.Y)
    for rows in ([0], [1], [2]):
        new = load_features(saved(frame.iloc[rows], kind), data.feature_names, reading=data.reading)
        assert_array_equal(new.X, data.X[rows])


def test_lists_of_label_numbers_are_tags(read):
    assert read('x,t\n1,"[2, 5]"\n2,[5]\n', "t").target_names == ["2", "5"]
    even = 'x,t\n1,"[2, 5]"\n2,"[5, 7]"\n'
    assert "set `task` to 'labels'" in read(even, "t").notices[0]
    assert read(even, "t", task="labels").target_names == ["2", "5", "7"]


@pytest.mark.parametrize("kind", ["csv", "parquet", "frame"])
@pytest.mark.parametrize(
    "cells",
    [
        [["rock, pop", "a;b"], ["men's"], ['say "hi"', "NA"]],
        [["new york"], ["york"], ["new"], ["new york"]],
        [["038", "38"], ["38", "1.10"]],
    ],
)
def test_a_list_keeps_its_items_whole(kind, cells):
    data = load(saved(pd.DataFrame({"x": range(len(cells)), "t": cells}), kind), "t")
    assert [set(np.array(data.target_names)[row == 1]) for row in data.Y] == list(map(set, cells))


@pytest.mark.parametrize(
    "answers",
    [
        ["strongly agree", "agree", "disagree", "strongly disagree"],
        ["agree strongly", "agree", "disagree", "disagree strongly"],
        ["very good", "good", "not very good", "not good", "bad", "very bad"],
        ["Yes, often", "Yes, rarely", "No"],
    ],
)
def test_an_answer_of_several_words_is_one_class(answers):
    data = load(pd.DataFrame({"x": range(len(answers)), "t": answers}), "t")
    assert sorted(data.target_names) == sorted(answers)


def test_among_decimal_points_a_comma_separates_choices(read, upload):
    text = 'c,y\n1,1.5\n"1,2",2.5\n"2,3",0.5\n'
    assert read(text, "y").categories == {"c": ["1", "1,2", "2,3"]}
    assert read(text, "c").Y.tolist() == [[1, 0, 0], [1, 1, 0], [0, 1, 1]]
    assert read(text, "y", decimal=",").X.ravel().tolist() == [1, 1.2, 2.3]
    assert "`decimal`" in read(text.replace(".5", "5"), "y").notices[0]
    single = read("c,y\n1,1.5\n2,2.5\n", "y")
    with pytest.raises(ValueError, match="lists such as 1,2"):
        load_features(upload(text), ["c"], reading=single.reading)


@pytest.mark.parametrize(
    "above",
    [
        ['Response ID,Colour?,Happy?\n"{""ImportId"":""a""}","{""ImportId"":""b""}",{}\n'],
        ["Response ID,Colour?,Happy?\n"],
        [",Response,Open-Ended Response\n"],
    ],
)
def test_a_surveys_extra_header_lines_are_not_rows(read, upload, above):
    rows = [f"R_{i},{'ab'[i % 2]},{'uvw'[i % 3]}\n" for i in range(6)]
    text = "".join(["ResponseId,Q1,Q2\n", *above, *rows])
    data = read(text, "Q2")
    assert (data.shape, data.target_names) == ((6, 2, 3), ["u", "v", "w"])
    assert_array_equal(load_features(upload(text), data.feature_names, data.categories).X, data.X)
