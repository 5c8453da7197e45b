import csv
import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stnr

FIT = "fit plants.csv --alpha 0.01 --beta 0.01 --holdout 0 -o m.stnr --targets"


@pytest.fixture
def model(stnr_command, plants):
    assert stnr_command(FIT, "tall,red")[0] == 0
    return stnr.load_model("m.stnr")


def test_labels_and_scores(stnr_command, plants, model):
    labels = pd.read_csv(io.StringIO(stnr_command("predict m.stnr plants.csv")[1]))
    assert list(labels) == ["id", "tall", "red"]
    assert (labels == plants[list(labels)]).mean().min() > 0.95
    assert stnr_command("predict m.stnr plants.csv --scores -o s.csv")[:2] == (0, "")
    np.testing.assert_allclose(pd.read_csv("s.csv", index_col="id"), model.scores(plants))


def test_columns_are_matched_by_name_without_targets(stnr_command, plants, model):
    plants[["soil", "noise", "id", "rain", "sun"]].to_csv("new.csv", sep=";", index=False)
    new, old = (stnr_command("predict m.stnr --scores", f)[1] for f in ("new.csv", "plants.csv"))
    assert new == old != ""


def test_classes_are_written_by_name(stnr_command, plants):
    stnr_command(FIT, "soil")
    found = pd.read_csv(io.StringIO(stnr_command("predict m.stnr plants.csv")[1]))
    assert (found["class"] == "peat").equals(plants.soil == "peat")


def test_names_cannot_become_formulas(stnr_command, plants):
    plants.loc[:2, "id"] = ["@SUM(A1)", "-5", "a;=1+1"]
    plants.rename(columns={"tall": "=1+1", "red": "+x"}).to_csv("plants.csv", index=False)
    stnr_command(FIT, -2)
    rows = list(csv.reader(io.StringIO(stnr_command("predict m.stnr plants.csv")[1])))
    assert rows[0] == ["id", "'=1+1", "'+x"]
    assert [row[0] for row in rows[1:4]] == ["'@SUM(A1)", "-5", "a;'=1+1"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("none.stnr plants.csv", "none.stnr: No such file"),
        ("plants.csv m.stnr", "plants.csv is not a stnr model"),
        ("m.stnr short.csv", "lacks the feature columns 'sun'"),
        ("m.stnr plants.csv -o m.stnr", "overwrite"),
    ],
)
def test_a_mistake_is_one_line(line, message, stnr_command, plants, model):
    plants.drop(columns="sun").to_csv("short.csv", index=False)
    status, out, err = stnr_command(f"predict {line}")
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert message in err


def test_help_loads_no_heavy_library():
    code = "import sys, stnr.cli as c; c._parser(); print({'sklearn', 'panel'} & set(sys.modules))"
    root = Path(stnr.__file__).parents[1]
    assert subprocess.check_output([sys.executable, "-c", code], cwd=root).strip() == b"set()"


def table(text):
    return pd.read_csv(io.StringIO(text), dtype={"id": str})


def test_probabilities(stnr_command, plants, model):
    status, out, err = stnr_command("predict m.stnr plants.csv --probabilities")
    assert (status, out, "logistic" in err) == (1, "", True)
    stnr_command(FIT, "tall,red", "--loss", "logistic")
    scores, chances = (
        table(stnr_command("predict m.stnr plants.csv", flag)[1]).set_index("id")
        for flag in ("--scores", "--probabilities")
    )
    np.testing.assert_allclose(chances, 1 / (1 + np.exp(-scores)))
    stnr_command(FIT, "soil", "--loss", "logistic")
    chances = table(stnr_command("predict m.stnr plants.csv --probabilities")[1]).set_index("id")
    assert set(chances) == set(plants.soil)
    np.testing.assert_allclose(chances.sum(axis=1), 1)


def test_each_row_gets_a_prediction_and_filled_values_are_reported(stnr_command, model):
    Path("new.csv").write_text(
        "id,name,sun,rain,noise,soil\n1.10,oak,1,1,1,peat\n,,,,,\n2E3,oak,,1,1,\n"
    )
    _, out, err = stnr_command("predict m.stnr new.csv")
    assert [line.split(",")[:2] for line in out.splitlines()[1:]] == [
        ["1.10", "oak"],
        ["", ""],
        ["2E3", "oak"],
    ]
    assert "Filled in 6 missing values" in err
    assert "'soil' (2), 'sun' (2), in rows 2, 3." in err


def test_a_saved_model_knows_its_marks_words_and_key(stnr_command):
    rows = [(f"k{i}", 1000 + 137 * i, "good tea" if i % 2 else "poor tea") for i in range(20)]
    Path("x.csv").write_text(
        "lot;rate;cost;note\n" + "".join(f"{k};0,5;{c / 1000:.3f};{n}\n" for k, c, n in rows)
    )
    Path("y.csv").write_text(
        "lot,y\n" + "".join(f"{k},{c / 100 + 9 * ('good' in n)}\n" for k, c, n in rows[::-1])
    )
    fit = (
        "fit x.csv --targets-from y.csv --text note --alpha 1e-5 --beta 1e-5 --holdout 0 -o m.stnr"
    )
    assert stnr_command(fit)[0] == 0
    Path("new.csv").write_text("lot;rate;cost;note\n007;2;5.200;Good tea!\n008;2;5.200;poor tea\n")
    found = pd.read_csv(io.StringIO(stnr_command("predict m.stnr new.csv")[1]), dtype={"lot": str})
    assert found.lot.tolist() == ["007", "008"]
    np.testing.assert_allclose(found.y, [61, 52], atol=0.1)


def test_counts_in_columns_are_fitted_and_predicted_for_their_exposure(stnr_command):
    rng, names = np.random.default_rng(0), [f"s{i}" for i in range(24)]
    sites = pd.DataFrame({"site": names, "x": rng.normal(size=24), "hours": rng.uniform(1, 9, 24)})
    counts = pd.DataFrame(rng.poisson(sites.hours, (2, 24)), ["cod", "eel"], names)
    new = pd.DataFrame({"site": list("abc"), "x": 0.5, "hours": [1, 3, 0]}).set_index("site").T
    for name, frame in {"sites": sites[::-1], "counts": counts, "new": new}.items():
        frame.to_csv(name)
    options = "--exposure hours --loss poisson --alpha 0.01 --beta 0.01 --holdout 0 -o m"
    assert stnr_command(f"fit sites --targets-from counts {options}")[0] == 0
    found = pd.read_csv(io.StringIO(stnr_command("predict m new")[1]), index_col="sample")
    np.testing.assert_allclose(found, np.outer([1, 3, 0], found.loc["a"]))
    np.testing.assert_allclose(found.loc["a"], 1, atol=0.4)
