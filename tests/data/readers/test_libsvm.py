import pytest
from numpy.testing import assert_array_equal

from stnr.data import load_features


@pytest.mark.parametrize("name", ["t.svm", "t.txt", "t"])
def test_empty_label_lists_and_comments(read, name):
    data = read("# made up\n0,2 1:0.5 3:2 # one\n 2:1\n1, 2 qid:4 1:-1\n1\n", name=name)
    assert_array_equal(data.X.toarray(), [[0.5, 0, 2], [0, 1, 0], [-1, 0, 0], [0, 0, 0]])
    assert_array_equal(data.Y, [[1, 0, 1], [0, 0, 0], [0, 1, 1], [0, 1, 0]])


def test_the_header_sets_the_size(read):
    data = read("3 4 3\n1 1:1\n\n1 2:5\n")
    assert_array_equal(data.X.toarray(), [[0, 1, 0, 0], [0, 0, 0, 0], [0, 0, 5, 0]])
    assert_array_equal(data.Y, [[0, 1, 0], [0, 0, 0], [0, 1, 0]])
    assert read("1 2 2\n2 2:1\n").feature_names == ["f1", "f2"]


def test_a_pair_shares_base_and_width(read, upload):
    data = read("1 1:1 3:2\n", test=upload("0 0:7\n"))
    assert_array_equal(data.X.toarray(), [[0, 1, 0, 2], [7, 0, 0, 0]])
    assert_array_equal(data.Y, [[0, 1], [1, 0]])
    assert data.n_train == 1


def test_binary_and_real_targets(read):
    assert_array_equal(read("+1 1:1\n-1 1:2\n").Y, [[1], [0]])
    assert_array_equal(read("0.5,2 1:1\n-1,3 1:2\n").Y, [[0.5, 2], [-1, 3]])
    years = "1999 1:1\n2001 1:2\n"
    assert "regression" in read(years).notices[0]
    assert_array_equal(read(years, task="regression").Y, [[1999], [2001]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1000000000:1", "line 1: .*limit"),
        ("1000000000 1:1", "limit"),
        ("1 1000000000 5\n0 1:1", "columns are more than the limit"),
        ("1 1000000 1000\n0 1:1", "more coefficients than the limit"),
        ("1000000000 2 2\n0 1:1", "rows are more than the limit"),
        ("3 2 2\n0 1:1", "says 3 rows"),
        ("1 2 2\n0 5:1", "feature 5 is past"),
        ("0 1:1\n0 2:x", "line 2: '2:x'"),
        ("0 1:1\n0 2:1 2:1", "line 2: .*twice"),
        ("0 1:1\n0 1 2:1", "line 2: '0 1' is not a list"),
    ],
)
def test_bad_files_are_refused(read, text, message):
    with pytest.raises(ValueError, match=f"t.svm.*{message}"):
        read(text, name="t.svm")


def test_halves_that_count_from_different_bases_get_a_notice(read, upload):
    zero, one = "0 0:1 2:1\n1 1:1\n", "0 1:1 3:1\n1 2:1\n"
    for train, test in [(zero, one), (one, zero), (zero, "1 0:1 2:1\n2 1:1\n")]:
        assert "different bases" in read(train, test=upload(test)).notices[0]
    assert read(zero, test=upload("0 1:1 2:1\n1 1:1\n")).notices == []
    new = load_features(upload(one), read(zero).feature_names)
    assert "different bases" in new.notices[-1]
