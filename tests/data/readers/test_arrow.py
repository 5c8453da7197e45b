"""Parquet and Feather."""

import io

import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from stnr.data import load, load_features

pytest.importorskip("pyarrow")

FRAME = pd.DataFrame(
    {
        "n": pd.array([1, None, 3], dtype="Int64"),
        "size": pd.Categorical(["S", "L", "S"], categories=["S", "L"]),
        "site": ["v", "u", "v"],
        "when": pd.date_range("2024-01-01", periods=3),
        "vector": [[0.5, 1.0], [2.0, 3.0], [4.0, 5.0]],
        "tags": [["a", "b"], [], ["b"]],
    },
    index=pd.Index([2**60 + 1, 2**60 + 2, 2**60 + 3], name="id"),
)


def stored(frame, kind):
    getattr(frame, f"to_{kind}")(file := io.BytesIO())
    return file


@pytest.mark.parametrize("kind", ["parquet", "feather"])
def test_a_frame_reads_back(kind):
    data = load(stored(FRAME, kind), "tags")
    names = ["n", "size=S", "size=L", "site=u", "site=v", "vector.1", "vector.2"]
    assert data.feature_names == names
    assert_array_equal(data.X[:2], [[1, 1, 0, 0, 1, 0.5, 1], [nan, 0, 1, 1, 0, 2, 3]])
    assert_array_equal(data.Y, [[1, 1], [0, 0], [0, 1]])
    new = load_features(stored(FRAME, kind), names, data.categories)
    assert new.ids == {"id": list(map(str, FRAME.index))}


@pytest.mark.parametrize("kind", ["parquet", "feather"])
def test_a_cut_file_and_a_missing_extra(read, monkeypatch, kind):
    content = stored(FRAME, kind).getvalue()
    with pytest.raises(ValueError, match="cut short"):
        read(content[:-20], "tags")
    monkeypatch.setattr("stnr.data._readers.input_file.find_spec", lambda name: None)
    with pytest.raises(ValueError, match="pip install pyarrow"):
        read(content, "tags")


@pytest.mark.parametrize("kind", ["parquet", "feather"])
def test_the_unpacked_size_is_limited(kind):
    file = stored(pd.DataFrame({"note": ["a" * 50_000 + "b", "a" * 50_000], "a": [0, 1]}), kind)
    assert len(file.getvalue()) < 20_000
    with pytest.raises(ValueError, match="limit of 20,000 bytes"):
        load(file, "a", max_bytes=20_000)
