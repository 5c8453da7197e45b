"""What is downloaded reproduces what is shown."""

import io

import numpy as np
import pandas as pd
import pytest

import stnr
from stnr.explorer._compute import exports
from stnr.explorer._compute.snippet import snippet
from stnr.explorer._compute.sources import load_call, own_source
from stnr.explorer._ui.state import State
from stnr.learning import load_model


def run(code):
    exec(code, names := {})
    return names


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"data": "planted", "threshold": "tuned", "solver": "ag", "seed": 5, "train_share": 0.2},
        {"data": "planted-regression", "dictionary": "rbf", "scaling": "maxabs", "beta_share": 0},
    ],
)
def test_the_snippet_reproduces_the_result_and_the_explorer(settings):
    result = State(settings=settings).wait()
    names = run(snippet(result))
    assert names["solution"].objective == pytest.approx(result.solution.objective, rel=2e-6)
    for name, value in result.scores.held_out.items():
        found = getattr(names["metrics"], "macro_auc" if name == "auc" else name)
        assert found == pytest.approx(value, abs=2e-3)
    assert names["explorer"]._state.wait().request == result.request


def test_the_snippet_reads_the_visitors_own_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "it's {mine}.csv"
    pd.DataFrame(np.random.default_rng(0).random((40, 4)), columns=list("abcd")).to_csv(name)
    source = own_source(stnr.load(name, ["c", "d"]), load_call(name, {"targets": ["c", "d"]}))
    result = State(source, {"train_share": 0.1}).wait()
    names = run(snippet(result))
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
    prepared, model = result.prepared, load_model(io.BytesIO(exports.model_file(result)))
    expected = result.solution.predict(prepared.G_test) > result.scores.cuts
    np.testing.assert_array_equal(model.predict(prepared.dataset.X[prepared.test]), expected)
