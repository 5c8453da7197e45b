"""Choosing and coding targets and features, and matching them again for prediction."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from stnr.data import TargetsError, _limits, load_features

TEXT = "id,l1,l2,x,2\n7,1,0,0.5,3\n8,0,1,1.5,4\n9,1,1,2.5,4\n"


@pytest.mark.parametrize(
    "targets", [2, np.int64(2), "+2", "l*", "L1, l2", ["l1", "l?"], ("l1", "l2")]
)
def test_ways_to_name_targets(read, targets):
    data = read(TEXT, targets)
    assert (data.target_names, data.feature_names) == (["l1", "l2"], ["x", "2"])


def test_a_count_passes_over_a_column_that_names_the_rows(read):
    assert read("file,a,b,x\nsea.jpg,1,0,5\nsky.jpg,0,1,6\n", 2).target_names == ["a", "b"]


def test_a_name_wins_over_a_count(read):
    assert read(TEXT, "2").target_names == ["2"]
    assert read(TEXT, "-2").target_names == ["x", "2"]


@pytest.mark.parametrize(
    ("targets", "message"),
    [
        (None, "does not say"),
        ("l11", "did you mean 'l1'"),
        (0, "take 0"),
        (9, "take 9"),
        ([], "no col"),
    ],
)
def test_unknown_targets_list_the_columns(read, targets, message):
    with pytest.raises(TargetsError, match=f"{message}.*Set `targets`.*'l1', 'l2'") as error:
        read(TEXT, targets)
    assert error.value.columns == ["id", "l1", "l2", "x", "2"]


def test_drop_and_nominal(read):
    assert read(TEXT, "l*", drop="x", nominal=["2"]).feature_names == ["2=3", "2=4"]
    with pytest.raises(ValueError, match="in `drop`, no column matches 'z'"):
        read(TEXT, "l*", drop="z")
    with pytest.raises(ValueError, match="no column is left"):
        read(TEXT, 4)


def test_a_files_other_labels_do_not_become_features(read):
    data = read("0,1 1:1\n1 2:1\n", "label1")
    assert (data.feature_names, data.target_names) == (["f1", "f2"], ["label1"])


@pytest.mark.parametrize(
    ("cells", "names"),
    [
        (["beach;sun set", "", "beach"], ["beach", "sun set"]),
        (["a | b", "-", "a"], ["a", "b"]),
        (['"a, b"', "", "a"], ["a", "b"]),
        (["\"['a', 'b']\"", "[]", "['a']"], ["a", "b"]),
        (["2;10", "", "2"], ["2", "10"]),
    ],
)
def test_one_column_of_tags(read, cells, names):
    data = read("x,t\n" + "".join(f"{i},{cell}\n" for i, cell in enumerate(cells)), "t")
    assert data.target_names == names
    assert_array_equal(data.Y, [[1, 1], [0, 0], [1, 0]])


def test_spaces_separate_tags_but_not_class_names(read):
    assert read("x,t\n1,a b\n2,a\n3,b\n", "t").target_names == ["a", "b"]
    assert read("x,t\n1,New York\n2,Rome\n", "t").target_names == ["New York", "Rome"]


def test_numbers_that_may_be_labels_get_a_notice_and_a_way_out(read):
    for text in ["x,t\n1,1\n2,2\n3,3\n", 'x,t\n1,"1,3"\n2,2\n']:
        assert "set `task` to 'labels'" in read(text, "t").notices[0]
        assert read(text, "t", task="labels").target_names == ["1", "2", "3"]
    slip = "x,a,b\n1,1,0\n2,0,11\n3,0,1\n"
    assert "line 3, column 'b': 11 is not a label" in read(slip, -2).notices[0]
    with pytest.raises(ValueError, match="line 3, column 'b'"):
        read(slip, -2, task="labels")


def test_identifiers_go_and_lookalikes_stay(read):
    rows = "".join(f"{i * i},s{i},{i % 3},{i * i},{'uv'[i % 2]},{i % 2}\n" for i in range(12))
    data = read("userId,code,store_id,lipid,kind,a\n" + rows, "a")
    assert data.feature_names == ["store_id", "lipid", "kind=u", "kind=v"]
    assert data.notices[0] == "Dropped 'userId', 'code': identifiers."


def test_theta_is_limited_after_coding(read, monkeypatch):
    monkeypatch.setattr(_limits, "MAX_THETA", 3)
    with pytest.raises(ValueError, match="2 features × 2 targets"):
        read("c,t\nu,a\nv,b\nu,b\n", "t")


class TestLoadFeatures:
    @pytest.fixture
    def like(self, read):
        data = read("x,c,n,ok,a\n1,u,1,yes,1\n2,v,2,no,0\n3,u,2,no,0\n", "a", nominal="n")
        return data.feature_names, data.categories

    def test_columns_are_matched_by_name_and_coded_as_in_training(self, like, upload):
        new = load_features(upload("id,OK,n,c,x,extra\n007,no,2.0,v,5,?\n008,1,1,w,6,z\n"), *like)
        assert_array_equal(new.X, [[5, 0, 1, 0, 1, 0], [6, 0, 0, 1, 0, 1]])
        assert new.ids == {"id": ["007", "008"]}
        assert "'w'" in new.notices[-1]

    def test_a_dataframe(self, like):
        frame = pd.DataFrame({"x": [1], "c": ["u"], "n": [2], "ok": [True]})
        assert_array_equal(load_features(frame, *like).X, [[1, 1, 0, 0, 1, 1]])

    def test_absent_columns_are_named(self, like, upload):
        with pytest.raises(ValueError, match="lacks the feature columns 'n', 'ok'"):
            load_features(upload("x,c\n1,u\n"), *like)

    def test_libsvm_indices_mean_the_same_in_every_file(self, read, upload):
        names = read("0 0:1 3:1\n").feature_names
        new = load_features(upload("2:5 9:1\n", "new.svm"), names)
        assert_array_equal(new.X.toarray(), [[0, 0, 5, 0]])

    def test_unnamed_columns_go_by_position_if_their_number_is_right(self, upload):
        np.savez(file := io.BytesIO(), X=[[1, 2, 3]], Y=[[1]])
        assert_array_equal(load_features(file, ["p", "q", "r"]).X, [[1, 2, 3]])
        assert_array_equal(load_features(upload("4,5\n"), ["p", "q"]).X, [[4, 5]])
        with pytest.raises(ValueError, match="3 unnamed feature columns, but 2"):
            load_features(file, ["x1", "x2"])


def csv(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


@pytest.mark.parametrize("order", ["x a b name", "x a name b", "x a b when name"])
def test_a_count_from_the_end_passes_over_names_and_dates(read, order):
    columns = {"x": range(0, 24, 2), "a": [0, 1] * 6, "b": [0, 1, 1] * 4}
    columns |= {"name": [f"oak {c}" for c in "abcdefghijkl"], "when": ["2024-01-02"] * 12}
    text = csv(**{name: columns[name] for name in order.split()})
    assert (read(text, -2).target_names, read(text, -1).target_names) == (["a", "b"], ["b"])


def test_a_target_name_may_have_commas(read):
    text = csv(**{"x": [1, 2], "Skin, hair, nails": [0, 1], "Eye": [1, 0], "1,2-diol": [1, 1]})
    assert read(text, "Skin, hair, nails,Eye, 1,2-diol").shape == (2, 1, 3)


@pytest.mark.parametrize("tick", ["x", "✓", "1", "yes"])
def test_a_ticked_feature_is_one_or_zero(read, tick):
    data = read(csv(smoker=[tick, "", tick], x=[1, 2, 3], a=[0, 0, 1]), "a")
    assert_array_equal(data.X[:, 0], [1, 0, 1])


def test_na_is_a_level_among_codes_or_when_declared(read):
    def levels(cells, **options):
        return read(csv(c=cells * 2, a=[0, 1] * 3), "a", **options).categories["c"]

    assert levels(["EU", "NA", "AS"]) == ["AS", "EU", "NA"]
    assert levels(["Asia", "NA", "Europe"]) == ["Asia", "Europe"]
    assert levels(["Asia", "NA", "Europe"], nominal="c") == ["Asia", "Europe", "NA"]
    assert levels(["1", "NA", "2"], nominal="c") == ["1", "2"]


@pytest.mark.parametrize(
    ("name", "first", "doubtful"),
    [
        ("visitDate", 45300, True),
        ("created", 1.7e9, True),
        ("d", 20240101, True),
        ("pay", 45300, False),
    ],
)
def test_dates_written_as_numbers_get_a_notice(read, name, first, doubtful):
    data = read(csv(**{name: [first, first + 3, first + 9], "a": [0, 1, 1]}), "a")
    assert any("dates" in notice for notice in data.notices) == doubtful


def test_a_copy_of_a_target_is_named(read):
    rng = np.random.default_rng(0)
    x, y, a = rng.normal(size=40), rng.normal(size=40), rng.integers(2, size=40)
    nearly, gappy = np.r_[1 - a[0], a[1:]], np.where(x > 1, np.nan, y)
    data = read(csv(x=x, kelvin=y + 273, negated=1 - a, nearly=nearly, y=gappy, a=a), "y,a")
    (warning,) = (notice for notice in data.notices if "copy" in notice)
    assert "'kelvin' is a copy of the target 'y'; 'negated' is a copy of the target 'a'." in warning


def test_groups_are_no_feature(read):
    data = read(
        csv(patient=["1.1", "1.10", "1.1", "", ""], x=range(5), a=[0, 1, 1, 0, 1]),
        "a",
        groups="patient",
    )
    assert data.feature_names == ["x"]
    assert data.groups.tolist() == [0, 1, 0, 2, 3]


@pytest.mark.parametrize(
    "cells",
    [["c1", "c2", "c3"], ["a1;b1", "a1", "b1;c1"], [f"t{i % 5} u{i % 3}" for i in range(14)]],
)
def test_a_count_still_takes_classes_and_tags_that_never_repeat(read, cells):
    assert read(csv(x=np.arange(len(cells)) ** 2, t=cells), -1).feature_names == ["x"]


def test_three_answers_in_a_cell_show_that_commas_separate(read):
    data = read('a,b,x\n"1,2,3",1,5\n2,"1,2",6\n"1,2",2,8\n', "b")
    assert data.feature_names == ["a=1,2", "a=1,2,3", "a=2", "x"]
    assert data.Y.tolist() == [[1, 0], [1, 1], [0, 1]]


@pytest.mark.parametrize(
    ("cells", "names"),
    [
        (['c("a, z", "b c")', "b c", "character(0)"], ["a, z", "b c"]),
        (["c(2, 1)", "2:2", "integer(0)"], ["1", "2"]),
        (["['a, z', 'b c']", "['b c']", "None"], ["a, z", "b c"]),
    ],
)
def test_lists_may_stand_beside_bare_and_empty_cells(read, cells, names):
    quoted = ['"' + cell.replace('"', '""') + '"' for cell in cells]
    data = read("x,y\n" + "".join(f"{i}.5,{cell}\n" for i, cell in enumerate(quoted)), "y")
    assert (data.target_names, data.Y.tolist()) == (names, [[1, 1], [0, 1], [0, 0]])


def test_the_choices_of_a_surveymonkey_question_are_named(read):
    head = "Respondent ID,Pets,,Age\n,Dog,Cat,Open-Ended Response\n"
    data = read(head + "11,Dog,,30\n12,,Cat,41\n13,Dog,Cat,25\n", "Pets*")
    assert (data.feature_names, data.Y.tolist()) == (["Age"], [[1, 0], [0, 1], [1, 1]])
    assert data.target_names == ["Pets: Dog=Dog", "Pets: Cat=Cat"]


@pytest.mark.parametrize(
    "answers",
    [
        ["$25,000 - $49,999", "$50,000 or more", "Less than $25,000"],
        ["10,000 to 19,999", "20,000 or more", "Fewer"],
        ["College", "College, no degree", "School"],
    ],
)
def test_a_comma_within_an_answer_makes_no_tags(read, answers):
    data = read("x,y\n" + "".join(f'{i}.5,"{answers[i % 3]}"\n' for i in range(9)), "y")
    assert data.target_names == answers
