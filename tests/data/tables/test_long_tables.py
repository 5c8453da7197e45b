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


def test_a_key_alone_must_not_repeat():
    assert load(CELLS.assign(cell=range(20)), "w", key="cell").feature_names == ["x"]
    with pytest.raises(ValueError, match="`targets_from` or `by`"):
        load(BOTH, "effect", key="cell_id")


@pytest.mark.parametrize("options", [{}, {"key": "age"}])
def test_two_groups_are_never_one_sample(read, options):
    people = ["a,30,1", "b,30,1", "c,41,2"]
    rows = [f"{who},s{k},{i}{k}" for i, who in enumerate(people, 1) for k in (0, 1)]
    data = read("\n".join(["who,age,w,scale,y", *rows]), "y", by="scale", groups="who", **options)
    assert (data.Y.tolist(), data.groups.tolist()) == ([[10, 11], [20, 21], [30, 31]], [0, 1, 2])


def test_row_numbers_do_not_name_the_samples(read):
    text = ",sample,x,drug,y\n0,a,1,p,1\n1,b,1,p,2\n2,c,2,p,3\n0,b,1,q,20\n1,a,1,q,10\n2,c,2,q,30\n"
    assert read(text, "y", by="drug").Y.tolist() == [[1, 10], [2, 20], [3, 30]]


def test_an_absent_row_may_mean_zero_while_a_blank_stays_missing(read, upload):
    counts = "site,river,species,n\nA,R,pike,4\nB,S,trout,7\nB,S,pike,\n"
    options = {"targets_from": upload(counts), "by": "species", "absent": 0}
    data = read("site,x\nA,1\nB,2\nC,3\n", "n", groups="river", **options)
    assert_array_equal(data.Y, [[4, 0], [nan, 7], [0, 0]])
    assert data.groups.tolist() == [0, 1, 2]
    assert_array_equal(read(counts, "n", by="species", key="site", absent=0).Y, data.Y[:2])
    thin = "x,species,n\n1.5,pike,4\n1.5,trout,1\n2.5,trout,7\n3.5,pike,1\n"
    assert read(thin, "n", by="species", absent=0).Y.tolist() == [[4, 1], [0, 7], [1, 0]]
    options["targets_from"] = upload(counts.replace("S,pike", "T,pike"))
    with pytest.raises(ValueError, match="line 4, column 'river': an earlier row has the same key"):
        read("site,x\nA,1\nB,2\n", "n", groups="river", **options)
    with pytest.raises(ValueError, match="`absent` needs to know"):
        read("x,species,n\n1.5,pike,4\n2.5,trout,7\n3.5,pike,1\n", "n", by="species", absent=0)
