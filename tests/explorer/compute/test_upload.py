"""Receiving and reading files."""

import gzip
import io
import time
from functools import partial

import pytest

from stnr.data import TargetsError
from stnr.explorer._compute import upload
from stnr.explorer._runtime.child_process import run_in_child
from stnr.explorer._runtime.jobs import Cancelled
from stnr.explorer._ui.transfer import UPLOAD_LIMIT, Upload

ARFF = "@relation r\n@attribute x numeric\n@attribute cat {0,1}\n@attribute y numeric\n@data\n"
XML = b'<labels xmlns="http://mulan.sourceforge.net/labels"><label name="cat"/></labels>'


def read(files, **options):
    streams = [io.BytesIO(content) for content in files.values()]
    for stream, name in zip(streams, files, strict=True):
        stream.name = name
    return upload.read_upload(streams, options, lambda: False)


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
    assert source.origin == "stnr.load('a-train.arff', test='a-test.arff', xml='a.xml')"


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


def test_reading_can_be_stopped():
    with pytest.raises(Cancelled):
        run_in_child(partial(time.sleep, 600), cancelled=lambda: True)
