import json

import numpy as np
import pytest
from sklearn.metrics import f1_score, r2_score, roc_auc_score

import stnr
from stnr.learning._selection.grids import RIDGES

FIT = "fit plants.csv --targets -2"
GIVEN = "--alpha 0.01 --beta 0.01"


@pytest.fixture
def report(stnr_command, plants):
    def run(line, *more):
        status, out, err = stnr_command(f"{line} --json", *more)
        assert status == 0, err
        return json.loads(out)

    return run


def test_the_text_report(stnr_command, plants):
    status, out, err = stnr_command(FIT)
    assert status == 0
    for fact in ("standardised", "5-fold macro_auc", "11 values", "30 held-out", "rank 2"):
        assert fact in out
    tall, red = (line.split() for line in out.splitlines()[-2:])
    assert (tall[0], tall[3], red[0], red[3]) == ("tall", "sun", "red", "soil=peat")
    assert "note:" in err


def test_only_missing_penalties_are_searched(report):
    given, half = report(f"{FIT} {GIVEN}"), report(f"{FIT} --alpha 0.01 --ridge cv --folds 2")
    assert (given["alpha"], given["beta"], given["cross_validation"]) == (0.01, 0.01, None)
    search = half["cross_validation"]
    assert (half["alpha"], search["points"]) == (0.01, 7 * RIDGES)
    assert 1 < search["solved_points"] < search["points"]
    assert report(f"{FIT} --alpha 0.01 --folds 2")["cross_validation"]["points"] == 7
    assert (given["fitted_rows"], given["held_out_rows"]) == (120, 30)
    assert report(f"{FIT} {GIVEN} --holdout 0")["metrics"] == {}


def test_test_rows_are_measured_and_never_fitted(report, plants):
    plants[:80].to_csv("train.csv", index=False)
    plants[80:].to_csv("test.csv", index=False)
    found = report("fit train.csv --test test.csv --targets tall,red -o a.stnr --alpha 0.01")
    report("fit train.csv --holdout 0 --targets tall,red -o b.stnr --alpha 0.01")
    model, rows, Y = stnr.load_model("a.stnr"), plants[80:], plants[["tall", "red"]][80:]
    np.testing.assert_allclose(model.scores(rows), stnr.load_model("b.stnr").scores(rows))
    assert found["metrics"]["macro_auc"] == pytest.approx(roc_auc_score(Y, model.scores(rows)))
    f1 = f1_score(Y, model.predict(rows), average="macro")
    assert found["metrics"]["macro_f1"] == pytest.approx(f1)


def test_targets_in_different_units_are_both_fitted(report, plants):
    table = plants.assign(tall=50 * plants.sun, red=plants.noise / 100)
    table.to_csv("real.csv", index=False)
    found = report("fit real.csv --targets -2 -o m.stnr")
    assert (found["task"], found["scaled_targets"]) == ("regression", True)
    assert r2_score(table[["tall", "red"]], stnr.load_model("m.stnr").predict(table)) > 0.99


def test_a_column_of_classes_and_a_single_label(report):
    classes = report(f"fit plants.csv --targets soil {GIVEN}")
    assert classes["task"] == "classes"
    assert classes["metrics"]["accuracy"] == pytest.approx(classes["metrics"]["micro_f1"])
    assert report(f"fit plants.csv --targets tall {GIVEN}")["metrics"]["macro_auc"] > 0.95


def test_an_undefined_label_is_named_and_null(report, plants):
    plants.assign(blue=0).to_csv("more.csv", index=False)
    found = report(f"fit more.csv --targets -3 {GIVEN}")
    assert (found["undefined"], found["targets"][2]["auc"]) == (["blue"], None)


def test_penalties_that_leave_nothing_are_pointed_out(stnr_command, plants):
    assert "every coefficient zero" in stnr_command(f"{FIT} --alpha 1 --beta 1")[2]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit nowhere.csv", "nowhere.csv"),
        ("fit plants.csv", "targets"),
        ("fit yeast --targets 2", "named set"),
        (f"{FIT} --alpha -1", "--alpha"),
        (f"{FIT} --beta nan", "--beta"),
        (f"{FIT} --folds 500", "500 folds"),
        (f"{FIT} --dictionary cubic", "cubic"),
        (f"{FIT} --scoring nice", "nice"),
        (f"{FIT} --scale tfidf", "negative"),
        (f"{FIT} --scale-targets", "real targets"),
        (f"{FIT} --test plants.csv --holdout 0.5", "not both"),
        (f"{FIT} -o plants.csv", "overwrite"),
        (f"{FIT} -o no/m.stnr", "does not exist"),
        (f"{FIT} -o .", "folder"),
    ],
)
def test_a_mistake_is_one_line(line, message, stnr_command, plants):
    status, out, err = stnr_command(f"{line} -q")
    assert status in (1, 2)
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "options", "metric", "floor"),
    [
        ("flags/flags.arff", "", "macro_auc", 0.7),
        ("scpf/scpf.arff", "--targets -3", "r2", 0.2),
        ("medical/medical.arff", "--folds 3", "micro_f1", 0.7),
        ("cal500/cal500.arff", "--alpha 0.01", "micro_auc", 0.75),
    ],
)
def test_published_files(file, options, metric, floor, report, stnr_command, shared):
    found = report(f"fit -o m.stnr {options}", shared / "data" / file)
    assert found["metrics"][metric] > floor
    out = stnr_command("predict m.stnr", shared / "data" / file)[1]
    assert out.count("\n") == found["data"]["rows"] + 1
