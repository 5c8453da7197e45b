"""Receiving and reading files."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from stnr.data import TargetsError
from stnr.explorer._compute import upload
from stnr.explorer._ui.transfer import UPLOAD_LIMIT, Upload

ARFF = "@relation r\n@attribute x numeric\n@attribute cat {0,1}\n@attribute y numeric\n@data\n"
XML = b'<labels xmlns="http://mulan.sourceforge.net/labels"><label name="cat"/></labels>'


def read(files, targets_in="", **options):
    streams = [io.BytesIO(content) for content in files.values()]
    for stream, name in zip(streams, files, strict=True):
        stream.name = name
    return upload.read_upload(streams, options, lambda: False, targets_in)


def test_a_pair_and_its_xml_are_told_apart_in_any_order():
    source = read(
        {
            "a-test.arff": f"{ARFF}9,1,9\n".encode(),
            "a.xml": XML,
            "a-train.arff": f"{ARFF}1,0,2\n3,1,4\n".encode(),
        }
    )
    data = source.load()
    assert (data.target_names, data.n_train, data.X[:, 0].tolist()) == (["cat"], 2, [1, 3, 9])
    assert str(source.origin) == "stnr.load('a-train.arff', test='a-test.arff', xml='a.xml')"


def test_unknown_targets_bring_the_columns_to_choose_from():
    with pytest.raises(TargetsError) as caught:
        read({"a.csv": b"p,q\n1.5,2.5\n3.5,4.5\n"})
    assert caught.value.columns == ["p", "q"]


def test_a_file_that_unpacks_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(upload, "UNPACKED_LIMIT", 1000)
    with pytest.raises(ValueError, match=r"a\.csv\.gz"):
        read({"a.csv.gz": gzip.compress(b"p,q\n" + b"1,2\n" * 1000)}, targets="q")


def test_an_xml_alone_is_explained():
    with pytest.raises(ValueError, match="only names the labels"):
        read({"a.xml": XML})


def test_the_server_holds_an_upload_to_the_size_it_declared():
    with pytest.raises(ValueError, match="limited to 100 MB"):
        Upload({"a": UPLOAD_LIMIT, "b": 1})
    incoming = Upload({"a": 5, "empty": 0})
    incoming.add("a", b"abc")
    assert incoming.wanted() == ("a", 3)
    with pytest.raises(ValueError, match="does not match"):
        incoming.add("a", b"def")
    incoming.add("a", b"de")
    assert incoming.wanted() is None
    assert [file.read() for file in incoming.files()] == [b"abcde", b""]


SITES = {"sites.csv": b"id,depth\na,1\nb,2\nc,4\n", "fish.csv": b"id,n\nc,7.5\na,1.5\nb,3.5\n"}


def test_two_files_are_joined_once_the_visitor_says_which_holds_the_targets():
    with pytest.raises(ValueError, match="Which of the two files"):
        read(SITES)
    source = read(SITES, "fish.csv")
    data = source.load()
    assert np.c_[data.X, data.Y].tolist() == [[1, 1.5], [2, 3.5], [4, 7.5]]
    assert str(source.origin) == "stnr.load('sites.csv', targets_from='fish.csv')"


@pytest.mark.parametrize(
    ("names", "targets_in", "order"),
    [
        (["a9a.t", "a9a"], "", ["a9a", "a9a.t"]),
        (["rest.csv", "Train.csv"], "", ["Train.csv", "rest.csv"]),
        (["contest_test.csv", "contest.csv"], "", ["contest.csv", "contest_test.csv"]),
        (["may.csv", "june.csv"], upload.HALVES, ["may.csv", "june.csv"]),
    ],
)
def test_halves_are_known_by_their_names_or_the_visitors_word(names, targets_in, order):
    assert upload._pair(names, targets_in) == dict(zip(("path", "test"), order, strict=True))


def test_a_long_table_in_parquet():
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame({"hours": [1.0, 2, 3, 4], "school": list("ppqq"), "score": [5.5, 6, 7, 8]})
    data = read({"a.parquet": frame.to_parquet()}, targets="score", by="school").load()
    np.testing.assert_array_equal(data.Y, [[5.5, np.nan], [6, np.nan], [np.nan, 7], [np.nan, 8]])


def test_a_cell_array_for_each_task():
    X, Y = np.empty((2, 1, 2), dtype=object)
    X[0, 0], X[0, 1] = np.arange(6.0).reshape(3, 2), np.arange(4.0).reshape(2, 2)
    Y[0, 0], Y[0, 1] = np.c_[[1.5, 2, 3]], np.c_[[4.5, 5]]
    savemat(file := io.BytesIO(), {"X": X, "Y": Y})
    data = read({"a.mat": file.getvalue()}).load()
    assert np.nansum(data.Y, axis=0).tolist() == [6.5, 9.5]


@pytest.mark.parametrize(
    ("limit", "value", "reason"),
    [
        ("READER_MEMORY", 2**20, "more than 1 MB of memory"),
        ("READER_SECONDS", 0.01, "more than 0.01 seconds"),
        ("DATASET_LIMIT", 100, "Its data would fill"),
    ],
)
def test_a_file_past_a_limit_is_refused_in_words(monkeypatch, limit, value, reason):
    monkeypatch.setattr(upload, limit, value)
    with pytest.raises(ValueError, match=rf"a\.csv is too large to upload\. .*{reason}"):
        read({"a.csv": b"p,q\n1.5,2.5\n3.5,4.5\n"}, targets="q")


def test_the_limits_shrink_on_a_server_that_is_short_of_memory(monkeypatch):
    monkeypatch.setattr(upload, "free_memory", lambda: 30 * 2**20)
    with pytest.raises(ValueError, match="more than 10 MB of memory"):
        read({"a.csv": b"p,q\n1.5,2.5\n3.5,4.5\n"}, targets="q")
