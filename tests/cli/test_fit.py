import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from sklearn.metrics import f1_score, r2_score, roc_auc_score

import stnr
from stnr.learning._pipeline import turns
from stnr.learning._selection.grids import RIDGES
from stnr.learning._selection.thresholds import THRESHOLD_RULES

FIT = "fit plants.csv --targets -2"
GIVEN = "--alpha 0.01 --beta 0.01"


@pytest.fixture(autouse=True)
def _one_turn(monkeypatch):
    """The later turns would only repeat the work. pipeline/test_claims.py tests them."""
    monkeypatch.setattr(turns, "MOST_ROWS", 0)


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
    assert out.startswith("Better than a constant")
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
        (f"{FIT} --loss hinge", "poisson"),
        (f"{FIT} --loss poisson", "for counts"),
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


def test_the_command_prints_the_report_of_stnr_fit(stnr_command, report):
    expected = stnr.fit(stnr.load("plants.csv", -2), alpha=0.01, beta=0.01, seed=3)
    assert stnr_command(f"{FIT} {GIVEN} --seed 3")[1] == f"{expected}\n"
    assert report(f"{FIT} {GIVEN} --seed 3") == expected.to_dict() | {"saved": None}


def test_the_released_json_keys_remain(report):
    found = report(f"{FIT} --alpha 0.01 --folds 2")
    assert set(found) >= {
        *("data", "task", "scaling", "scaling_description", "missing_values", "scaled_targets"),
        *("dictionary", "alpha", "beta", "ridge", "alpha_max", "beta_max", "cross_validation"),
        *("threshold", "fitted_rows", "held_out_rows", "metrics", "undefined", "rank", "gap"),
        *("nonzeros", "sparsity", "basis_functions", "basis_functions_used", "targets"),
        *("notices", "saved"),
    }
    assert set(found["cross_validation"]) >= {"folds", "points", "scoring", "rule", "score"}
    assert set(found["targets"][0]) >= {"name", "positives", "auc", "f1", "threshold", "strongest"}


@pytest.mark.parametrize("rule", THRESHOLD_RULES)
def test_every_row_may_lack_a_target(rule, report, plants):
    plants.assign(tall=plants.tall[::2], red=plants.red[1::2]).to_csv("half.csv", index=False)
    found = report(f"fit half.csv --targets -2 --loss logistic --threshold {rule} {GIVEN}")
    assert (found["known_targets"], found["fitted_rows"], found["threshold"]) == (120, 120, rule)
    assert found["metrics"]["macro_auc"] > 0.9


def test_a_column_of_groups_is_kept_whole_and_is_no_feature(report, plants):
    plants.assign(plot=np.arange(120) // 17)[["plot", *plants]].to_csv("plots.csv", index=False)
    found = report(f"fit plots.csv --targets -2 --groups plot --folds 3 -o m.stnr {GIVEN}")
    assert found["groups"] == 8
    assert found["held_out_rows"] % 17 in (0, 1)
    assert "plot" not in stnr.load_model("m.stnr").feature_names


def test_text_and_numbers_both_count_and_are_saved(report, plants):
    words = np.where(plants.red, "deep crimson petals", "pale green petals")
    table = plants[["sun"]].assign(
        note=words + " on " + plants.id, tall=plants.tall, red=plants.red
    )
    table.to_csv("notes.csv", index=False)
    found = report(f"fit notes.csv --targets -2 --text note -o m.stnr {GIVEN}")
    assert found["metrics"]["macro_auc"] > 0.95
    new = table[:2].assign(sun=[2000, -2000], note=["green, and unheard of", "Deep crimson!"])
    assert stnr.load_model("m.stnr").predict(new).tolist() == [[1, 0], [0, 1]]


def test_counts_covariates_form_and_order_reach_the_report_and_the_model(report, plants):
    hours = 1 + np.arange(120) % 3
    bees = np.random.default_rng(0).poisson(hours * np.exp(plants.sun / 1500 + plants.red))
    table = plants[["sun", "noise", "soil"]].assign(hours=hours, bees=bees, flies=bees // 2)
    table.to_csv("counts.csv", index=False)
    flags = "--loss poisson --exposure hours --covariates soil --sparsity features --no-shared"
    found = report(f"fit counts.csv --targets -2 {flags} --ordered -o m.stnr --folds 2 {GIVEN}")
    assert (found["sparsity_kind"], found["shared"], found["ordered"]) == ("features", False, True)
    assert (len(found["covariates"]), found["evidence"]["metric"]) == (3, "deviance_explained")
    assert found["evidence"]["over_constant"]["estimate"] > 0.1
    assert stnr.load_model("m.stnr").predict(table)[:, 0].sum() == pytest.approx(bees.sum(), 1e-3)


def test_predicting_names_a_row_far_outside_the_training_data(report, stnr_command, plants):
    report(f"{FIT} {GIVEN} --holdout 0 --scale clipped -o m.stnr")
    assert "Far outside" not in stnr_command("predict m.stnr plants.csv")[2]
    plants[:3].assign(sun=[0, 1e6, 0]).to_csv("new.csv", index=False)
    assert "row 2 has sun = 1e+06" in stnr_command("predict m.stnr new.csv")[2]


def test_refining_and_stability_show_in_the_report(stnr_command, plants):
    out = stnr_command(
        f"{FIT} --refine --stability --folds 2 --holdout 0 --sparsity entries --no-shared"
    )[1]
    assert "not convex" in out
    assert re.search(r"^tall .* sun \S+\*", out, re.M)


@pytest.mark.slow
def test_a_narrow_encoding_gets_neither_a_crash_nor_escapes(plants, tmp_path):
    plants.rename(columns={"tall": "α-pinene", "red": "红"}).to_csv(tmp_path / "a.csv", index=False)
    line = [sys.executable, "-m", "stnr", "fit", tmp_path / "a.csv", "--targets=-2", *GIVEN.split()]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(line, env=environment, capture_output=True, check=True)
    assert b"alpha-pinene" in done.stdout
    assert b"\\" not in done.stdout + done.stderr
