"""Long tables, with one row for each measurement."""

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from stnr.data import load

rng = np.random.default_rng(0)
CELLS = pd.DataFrame(
    {"cell_id": [f"c{i:02}" for i in range(20)], "x": rng.normal(size=20), "w": rng.normal(size=20)}
)
LONG = pd.DataFrame(
    {"cell_id": rng.choice(CELLS.cell_id, 150), "drug": rng.choice(list("pqrst"), 150)}
)
LONG = LONG.assign(effect=rng.normal(size=150)).sort_values("cell_id", ignore_index=True)
WIDE = LONG.pivot_table("effect", "cell_id", "drug")
BOTH = LONG.merge(CELLS)


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (BOTH, {}),
        (BOTH.drop(columns="cell_id"), {}),
        (BOTH.rename(columns={"cell_id": "line"}), {"key": "line"}),
        (BOTH.assign(id=range(150), dose=BOTH.drug.map(ord)), {}),
        (CELLS, {"targets_from": LONG.sample(frac=1, random_state=0)}),
    ],
)
def test_it_agrees_with_a_pivot_table(frame, options):
    data = load(frame, "effect", by="drug", **options)
    assert (data.feature_names, data.target_names) == (["x", "w"], list("pqrst"))
    assert_array_equal(data.X, CELLS[["x", "w"]])
    assert_allclose(data.Y, WIDE)
    assert any("Averaged" in notice for notice in data.notices)


def test_pupils_who_look_alike_stay_apart(read):
    pupils = pd.DataFrame(
        {
            "school": rng.integers(1, 12, 300),
            "age": rng.integers(14, 17, 300),
            "girl": rng.integers(2, size=300),
        }
    ).assign(score=rng.integers(70, size=300))
    data = read(pupils.to_csv(index=False), "score", by="school")
    assert data.target_names == [str(i) for i in range(1, 12)]
    assert_array_equal(data.X, pupils[["age", "girl"]])
    assert_array_equal(data.Y, pupils.pivot(columns="school", values="score"))


def test_rows_of_one_key_whose_features_differ_are_not_averaged(read):
    data = read(
        "id,dose,drug,y\na,1,p,10\na,2,p,20\na,1,q,30\nb,1,q,40\nb,1,,9\n", "y", by="drug", key="id"
    )
    assert_array_equal(data.Y, [[10, 30], [20, nan], [nan, 40]])
    told = " ".join(data.notices)
    assert "kept apart where 'dose' differed" in told
    assert "1 rows with no 'drug'" in told


def test_repeated_labels_stay_labels(read, upload):
    long = "id,assay,hit\na,p,yes\na,p,yes\na,p,no\na,q,yes\na,q,no\nb,q,no\n"
    data = read("id,x\na,1\nb,2\n", "hit", targets_from=upload(long), by="assay")
    assert data.task == "labels"
    assert_array_equal(data.Y, [[1, nan], [nan, 0]])


def test_the_measure_is_found_if_there_is_one_and_several_can_be_named():
    assert_allclose(load(CELLS, targets_from=LONG, by="drug").Y, WIDE)
    data = load(CELLS, "effect,twice", targets_from=LONG.assign(twice=2 * LONG.effect), by="drug")
    assert data.target_names[4:6] == ["effect:t", "twice:p"]
    assert_allclose(data.Y, np.c_[WIDE, 2 * WIDE])


def test_the_halves_of_a_pair_are_not_merged():
    data = load(BOTH, "effect", by="drug", test=BOTH)
    assert data.n_train == 20
    assert_allclose(data.Y, np.r_[WIDE, WIDE])


def test_a_key_alone_is_a_mistake():
    with pytest.raises(ValueError, match="`targets_from` or `by`"):
        load(BOTH, "effect", key="cell_id")
