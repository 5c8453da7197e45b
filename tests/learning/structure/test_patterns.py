import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, PolynomialFeatures, StandardScaler

import stnr
from stnr.learning import Model, patterns


@pytest.fixture
def theta():
    return np.random.default_rng(0).standard_normal((12, 7))


@pytest.mark.parametrize("rotate", [False, True])
def test_the_layers_add_up_to_the_truncated_svd(theta, rotate):
    found = patterns(theta, 3, rotate=rotate)
    U, sigma, Vt = np.linalg.svd(theta, full_matrices=False)
    assert np.allclose(sum(found.layer(i) for i in (1, 2, 3)), (U * sigma)[:, :3] @ Vt[:3])
    assert found.shares.sum() == pytest.approx(np.sum(sigma[:3] ** 2) / np.sum(sigma**2))
    assert found.strengths.is_monotonic_decreasing
    assert np.allclose(np.linalg.norm(found.features, axis=0), 1)
    assert np.allclose(found.strengths, sigma[:3]) != rotate


@pytest.mark.parametrize("rotate", [False, True])
def test_signs_and_order_do_not_depend_on_the_order_of_the_names(theta, rotate):
    frame = pd.DataFrame(theta).add_prefix("t").add_prefix("f", axis=0)
    found = patterns(frame, 4, rotate=rotate)
    shuffled = patterns(frame.iloc[::-1, [3, 0, 6, 1, 5, 2, 4]], 4, rotate=rotate)
    assert np.allclose(shuffled.targets.loc[frame.columns], found.targets, atol=1e-6)
    assert np.allclose(shuffled.features.loc[frame.index], found.features, atol=1e-6)
    assert (found.targets.max() == found.targets.abs().max()).all()


@pytest.mark.parametrize(("rank", "density"), [(2, 0.1), (3, 0.08), (6, 0.3)])
def test_rotation_gives_back_the_planted_groups(rank, density):
    data = stnr.make_planted(500, 60, rank=rank, density=density, task="regression", seed=rank)
    fitted = stnr.SparseTraceNormRegressor().fit(data.X, data.Y)
    found = patterns(fitted, rotate=True)
    groups = [np.flatnonzero(found.targets[i].abs() > 0.1) for i in found.strengths.index]
    assert sorted(map(list, groups)) == list(map(list, np.array_split(np.arange(24), rank)))
    for i, group in enumerate(groups, 1):
        real = np.flatnonzero(data.true_theta[:, group[0]])
        assert set(found.leading(i, len(real))[0].index) == {f"x{j + 1}" for j in real}


def test_rotation_separates_what_the_svd_mixes():
    theta = np.kron(np.eye(2), np.ones((3, 2))) + 1e-3 * np.kron(1 - np.eye(2), np.ones((3, 2)))
    assert np.allclose(patterns(theta).targets.abs(), 0.5)
    assert np.allclose(patterns(theta, rotate=True).targets, np.kron(np.eye(2), [[0.5**0.5]] * 2))


def test_names_come_from_the_estimator_the_pipeline_or_the_model():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.standard_normal((90, 3)), columns=["a", "b", "c"])
    y = np.array(["ant", "bee", "cat"])[X.to_numpy().argmax(axis=1)]
    fitted = stnr.SparseTraceNormClassifier().fit(X, y)
    for result in (fitted, Model.from_estimator(fitted)):
        layer = patterns(result).layer(1)
        assert (list(layer.index), list(layer.columns)) == (list(X), ["ant", "bee", "cat"])
    squares = make_pipeline(StandardScaler(), PolynomialFeatures(include_bias=False))
    pipeline = make_pipeline(squares, stnr.SparseTraceNormRegressor()).fit(X, X.a * X.b)
    assert patterns(pipeline).summary(top=1).features[1] == "+a b"
    pipeline.steps[0] = "nameless", FunctionTransformer(np.asarray)
    assert patterns(pipeline.fit(X, X.b)).summary().features[1] == "+x2"


def test_what_theta_ignores_has_a_weight_of_exactly_zero(theta):
    theta[4], theta[:, 2] = 0, 0
    found = patterns(theta, 99, rotate=True)
    assert len(found) == 6
    assert not found.features.iloc[4].any()
    assert not found.targets.iloc[2].any()


def test_a_zero_theta_has_no_patterns():
    found = patterns(stnr.solve(np.eye(3), np.eye(3), 9.0, 9.0), rotate=True)
    assert len(found) == len(found.summary()) == 0
    assert "No patterns" in repr(found)


def test_names_stay_text_in_a_notebook():
    assert "<b>" not in patterns(np.eye(1), feature_names=["<b>"])._repr_html_()


def test_bad_arguments_are_named(theta):
    for call, message in [
        (lambda: patterns(theta, 0), "n_patterns"),
        (lambda: patterns(theta, feature_names=["a"]), "12 names"),
        (lambda: patterns(theta * np.nan), "finite"),
        (lambda: patterns(theta[0]), "shape"),
        (lambda: patterns(Ridge()), "not a Ridge"),
        (lambda: patterns(theta, 2).layer(0), "from 1 to 2"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.raises(NotFittedError):
        patterns(stnr.SparseTraceNormRegressor())
