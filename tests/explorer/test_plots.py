import numpy as np
import pytest
from bokeh.models import ColumnDataSource
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import stnr
from stnr.explorer._ui.widgets import Text
from stnr.learning import PenaltySearch, patterns

DATA = stnr.make_planted(80, 9, 4, rank=1, density=0.4, task="regression")
GRID = [0.3, 0, 0.03, 0.1]


def sources(layout):
    return {
        source.name: source.data for source in layout.get_root().select({"type": ColumnDataSource})
    }


def words(layout):
    return " ".join(text.markup for text in layout.select(Text))


def test_a_solution():
    solution = stnr.solve(DATA.X, DATA.Y, 0.05, 0.02, solver="ag")
    drawn = sources(stnr.plot(solution, feature_names=DATA.feature_names))
    assert_allclose(np.nan_to_num(drawn["theta"]["image"][0]), solution.theta, rtol=1e-6)
    assert_allclose(drawn["spectrum"]["value"], solution.singular_values)
    assert_allclose(drawn["gap"]["ys"][0], solution.history["gap"])
    assert "gap" not in sources(stnr.plot(stnr.solve(DATA.X, DATA.Y, 0, 0)))


def test_a_path():
    path = stnr.solve_path(DATA.X, DATA.Y, GRID, [0.02])
    root = stnr.plot(path).get_root()
    (lines,) = (s.data for s in root.select({"type": ColumnDataSource}) if "xs" in s.data)
    assert_allclose(lines["xs"][0], [0.03, 0.1, 0.3])
    assert_allclose(lines["ys"][0], [path[i, 0].singular_values[0] for i in (2, 3, 0)])


@pytest.mark.filterwarnings("ignore::stnr.learning.GridWarning")
def test_a_cross_validated_estimator():
    model = stnr.SparseTraceNormRegressorCV(alphas=GRID, betas=[0.01, 0.1], ridges=[0, 0.01], cv=3)
    drawn = sources(stnr.plot(make_pipeline(model).fit(DATA.X, DATA.Y)))
    assert max(drawn["map"]["value"]) == model.best_score_
    best = np.argmax(drawn["map"]["value"])
    assert drawn["map"]["left"][best] < drawn["map-marks"]["x"][0] < drawn["map"]["right"][best]
    assert drawn["map"]["bottom"][best] < drawn["map-marks"]["y"][0] < drawn["map"]["top"][best]


def test_an_adaptive_search_shows_each_tried_cell_at_its_best_ridge():
    search = PenaltySearch(DATA.X, DATA.Y, ridges=4, search="adaptive").run()
    layout = stnr.plot(search)
    tried = np.fmax.reduce(search.mean, axis=2)
    assert set(sources(layout)["map"]["value"]) <= set(tried[np.isfinite(tried)])
    assert max(sources(layout)["map"]["value"]) == search.best().score
    assert "Blank cells" in words(layout)


def test_a_report_and_its_model():
    report = stnr.fit(DATA.X, DATA.Y, stability=True, holdout=0)
    for result in (report, report.model):
        drawn = sources(stnr.plot(result))
        assert_allclose(np.nan_to_num(drawn["theta"]["image"][0]), report.model.theta, rtol=1e-6)
        assert ("map" in drawn) == ("Pattern 1" in words(stnr.plot(result))) == (result is report)
    stable = np.count_nonzero(report.model.theta[report.stability.T >= 0.9])
    assert f"{stable} stable" in words(stnr.plot(report))


def test_stability():
    model = stnr.SparseTraceNormRegressor(0, 0).fit(DATA.X, DATA.Y)
    shares = np.zeros((4, 9))
    shares[1, :3] = 0.9
    assert "3 stable" in words(stnr.plot(model, stability=shares))
    with pytest.raises(ValueError, match="shape of coef_"):
        stnr.plot(model, stability=shares.T)


def test_patterns():
    wave = np.array([1.0, 3, 2, -1, -2])
    found = patterns(np.outer([0, 2], wave), feature_names=["a", "<i>"])
    assert "&lt;i&gt;" in words(stnr.plot(found))
    curve = sources(stnr.plot(found, target_names=[f"day {day}" for day in range(5)]))["curve"]
    assert_allclose(curve["y"], wave / np.linalg.norm(wave))
    assert "there is none" in words(stnr.plot(patterns(np.zeros((2, 2)))))


def test_errors():
    solution = stnr.solve(DATA.X, DATA.Y, 0.1, 0.1)
    for result, names, message in [
        (solution.theta, None, "not a ndarray"),
        (solution, ["one"], "feature_names must hold 9 names"),
        (stnr.SparseTraceNormRegressor(), None, "not fitted"),
        (stnr.solve_path(DATA.X, DATA.Y, [0.1], [0, 0.1]), None, "two positive values"),
    ]:
        with pytest.raises(ValueError, match=message):
            stnr.plot(result, feature_names=names)
