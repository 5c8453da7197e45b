"""What is downloaded reproduces what is shown."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import stnr
from stnr.explorer._compute import exports
from stnr.explorer._compute.sources import load_call, own_source
from stnr.explorer._ui.state import State
from stnr.explorer._views.steps.use import SLIDERS_FILES
from stnr.learning import load_model


def run(result):
    exec(SLIDERS_FILES["reproduce.py"](result, None), names := {})
    return names


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"data": "planted", "threshold": "tuned", "solver": "ag", "seed": 5, "train_share": 0.2},
        {"data": "planted-regression", "dictionary": "rbf", "scaling": "maxabs", "beta_share": 0},
        {"loss": "logistic", "hidden_share": 0.4, "threshold": "tuned"},
        {"data": "planted-regression", "refine": True, "refine_beta": 2.0, "alpha_share": 0.2},
        {"data": "digits", "seed": 2},
    ],
)
def test_the_snippet_reproduces_the_result_and_the_explorer(settings):
    result = State(settings=settings).wait()
    assert check_snippet(result)["explorer"]._state.wait().request == result.request


def check_snippet(result):
    names = run(result)
    assert names["solution"].objective == pytest.approx(result.solution.objective, rel=2e-6)
    for name in {"auc", "macro_f1", "micro_f1", "r2", "rmse"} & set(result.scores.held_out):
        found = getattr(names["metrics"], "macro_auc" if name == "auc" else name)
        assert found == pytest.approx(result.scores.held_out[name], abs=2e-3, rel=1e-3)
    return names


def test_the_exports_follow_text_groups_gaps_and_mixed_units(tmp_path):
    rng = np.random.default_rng(0)
    x, mood = rng.normal(size=120), rng.integers(2, size=120)
    notes = [f"a {['sad', 'glad'][m]} day number {i % 7}" for i, m in enumerate(mood)]
    frame = pd.DataFrame({"x": x, "note": notes, "site": np.arange(120) // 4})
    frame["grams"], frame["tonnes"] = 1000 * (x + mood), x - mood
    frame.loc[:4, "grams"] = frame.loc[3:8, "tonnes"] = np.nan
    frame.to_csv(path := tmp_path / "a.csv", index=False)
    options = {"targets": -2, "text": "note", "groups": "site"}
    data = stnr.load(path, **options)
    result = State(own_source(data, load_call(str(path), options))).wait()
    names, prepared = check_snippet(result), result.prepared
    assert not set(data.groups[prepared.train]) & set(data.groups[prepared.test])
    model = load_model(io.BytesIO(exports.model_file(exports.model(result))))
    predicted = model.predict(data.X[prepared.test])
    np.testing.assert_allclose(predicted / [1000, 1], names["scores"] / [1000, 1], atol=0.01)
    theta = pd.read_csv(io.BytesIO(exports.theta_csv(result)), index_col=0)
    np.testing.assert_allclose(theta, model.theta, rtol=1e-12)


def test_a_logistic_model_file_gives_the_pages_probabilities():
    result = State(settings={"loss": "logistic"}).wait()
    prepared, model = (
        result.prepared,
        load_model(io.BytesIO(exports.model_file(exports.model(result)))),
    )
    expected = expit(result.solution.predict(prepared.G_test))
    np.testing.assert_allclose(model.predict_proba(prepared.dataset.X[prepared.test]), expected)


def test_the_snippet_reads_the_visitors_own_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "it's {mine}.csv"
    pd.DataFrame(np.random.default_rng(0).random((40, 4)), columns=list("abcd")).to_csv(name)
    source = own_source(stnr.load(name, ["c", "d"]), load_call(name, {"targets": ["c", "d"]}))
    result = State(source, {"train_share": 0.1}).wait()
    names = run(result)
    for solution in (names["solution"], names["explorer"].solution):
        assert solution.objective == pytest.approx(result.solution.objective, rel=2e-6)


def test_the_csv_holds_theta_exactly_and_no_formulas():
    data = stnr.make_planted(60, 3, 2, rank=1, density=1)
    named = stnr.Dataset(
        data.X, data.Y, feature_names=["=1+1", 'é,"', " @x"], target_names=["-a", "b"]
    )
    result = State(own_source(named, "data")).wait()
    frame = pd.read_csv(io.BytesIO(exports.theta_csv(result)), index_col=0)
    np.testing.assert_allclose(frame, result.solution.theta, rtol=1e-13)
    assert [*frame.index, *frame.columns] == ["'=1+1", 'é,"', "' @x", "'-a", "b"]


def test_the_model_file_predicts_as_the_page_does():
    result = State(settings={"dictionary": "linear+rbf"}).wait()
    prepared, model = (
        result.prepared,
        load_model(io.BytesIO(exports.model_file(exports.model(result)))),
    )
    expected = result.solution.predict(prepared.G_test) > result.scores.cuts
    np.testing.assert_array_equal(model.predict(prepared.dataset.X[prepared.test]), expected)
