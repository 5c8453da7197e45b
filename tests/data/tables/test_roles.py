"""Features, covariates and the exposure, chosen by name."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from stnr.data import load, load_features
from stnr.data._preview import preview

CATCH = "id,depth,gear,heat,hours,cod\na,1.5,net,7,2,4\nb,2.5,line,8,0.5,0\nc,4,trap,6,1,9\n"


@pytest.mark.parametrize(
    ("features", "names"),
    [("heat,depth", ["heat", "depth"]), ("h*", ["heat", "hours"]), (1, ["depth"]), (-1, ["hours"])],
)
def test_features_are_chosen_as_targets_are(read, features, names):
    assert read(CATCH, "cod", features=features).feature_names == names


def test_a_column_has_one_role(read):
    with pytest.raises(ValueError, match="in `features`, 'cod' already has another role"):
        read(CATCH, "cod", features="depth,cod")
    with pytest.raises(ValueError, match="'id' cannot be among the `covariates`"):
        read(CATCH, "cod", covariates="id")


def test_a_categorical_covariate_is_all_its_indicators(read):
    data = read(CATCH, "cod", features="depth", covariates="gear,heat")
    names = [data.feature_names[j] for j in data._covariates]
    assert names == ["gear=line", "gear=net", "gear=trap", "heat"] == data.feature_names[1:]


def test_the_exposure_is_an_offset_and_is_asked_for_again(read, upload):
    data = read(CATCH, "cod", exposure="hours", drop="gear")
    assert data.feature_names == ["depth", "heat"]
    assert_allclose(data._offset, np.log([2, 0.5, 1]))
    file = upload("hours,heat,depth\n3,1,2\n0,1,2\n")
    _, notices, _ = new = load_features(file, data.feature_names, reading=data.reading)
    assert not notices
    assert_allclose(np.exp(new._offset), [3, 0])
    assert np.isfinite(new._offset).all()
    with pytest.raises(ValueError, match="lacks the column 'hours'"):
        load_features(upload("heat,depth\n1,2\n"), data.feature_names, reading=data.reading)


@pytest.mark.parametrize(
    ("hours", "message"), [("-1", "is -1"), ("", "is missing"), ("0", "is 0, yet something")]
)
def test_an_impossible_exposure_is_named(read, hours, message):
    with pytest.raises(ValueError, match=f"line 5, column 'hours': the exposure {message}"):
        read(f"{CATCH}d,1,net,5,{hours},3\n", "cod", exposure="hours")


def test_rows_stay_with_their_offsets(read):
    data = read(f"{CATCH}d,1,net,5,0,0\ne,1,net,5,3,\nf,1,net,5,4,1\n", "cod", exposure="hours")
    assert "Left out 1 of 6 rows with no exposure." in data.notices
    assert_allclose(np.exp(data.drop_missing_targets()._offset), [2, 0.5, 1, 4])


def test_the_targets_file_may_describe_the_samples(read, upload):
    second = "id,boat,sex,hours,cod\nc,B,m,4,9\na,A,f,2,4\nb,B,m,1,0\n"
    options = {"groups": "boat", "covariates": "sex", "exposure": "hours"}
    data = read("id,x\na,1\nb,2\nc,3\n", targets_from=upload(second, "y.csv"), **options)
    assert (data.target_names, data._covariates) == (["cod"], (1, 2))
    assert_array_equal(np.c_[data.X, data.groups], [[1, 1, 0, 0], [2, 0, 1, 1], [3, 0, 1, 1]])
    assert_allclose(np.exp(data._offset), [2, 1, 4])
    with pytest.raises(ValueError, match=r"y\.csv, line 2, column 'hours'"):
        read(
            "id,x\na,1\nc,3\n",
            targets_from=upload(second.replace("m,4", "m,-4"), "y.csv"),
            **options,
        )


def test_a_vocabulary_of_some_rows_is_what_they_alone_would_give():
    notes = [f"w{i % 3} v{i % 7} u{i // 2}" for i in range(20)]
    frame = pd.DataFrame({"x": range(20), "note": notes, "z": [1.5, 2] * 10, "y": [0, 1] * 10})
    options = {"text": "note", "covariates": "z"}
    data = load(frame, "y", **options)._with_vocabulary_of(np.arange(9))
    halves = load(frame[:9], "y", test=frame[9:], **options)
    assert "note:u7" not in data.feature_names
    for name in ("feature_names", "text_features", "reading", "_covariates"):
        assert getattr(data, name) == getattr(halves, name)
    assert_array_equal(data.X.toarray(), halves.X.toarray())


def test_a_preview_shows_what_is_written_even_if_it_cannot_be_loaded(upload):
    seen = preview(upload("Title\n,code,x\n" + "0,038,1.10\n" * 3 + "1,oops\n" + "2,b,3\n" * 5000))
    assert seen.names == ["Unnamed: 0", "code", "x"]
    assert seen.rows[2:4] == [["0", "038", "1.10"], ["1", "oops", ""]]
    assert (len(seen.rows), seen.guesses) == (20, ["identifier", "feature", "feature"])
