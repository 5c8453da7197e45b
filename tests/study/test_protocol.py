import numpy as np
import pytest
from scipy import sparse
from sklearn.linear_model import Lasso, Ridge
from sklearn.metrics import f1_score, roc_auc_score
from sklearn.preprocessing import StandardScaler

import stnr
from stnr.learning import split_rows
from stnr.study import _protocol
from stnr.study._protocol import METHODS, QUICK, SETUPS, THOROUGH, run_split

DATA = stnr.make_planted(600, 20, 6, rank=2, density=0.2)
TRAIN, TEST = split_rows(DATA.Y, 0.1, seed=3)


def test_each_method_has_only_its_own_penalties():
    result = run_split(DATA, SETUPS["scene"], 3, QUICK)
    used = [[result[m][p] > 0 for p in ("alpha_share", "beta_share", "ridge")] for m in METHODS]
    assert used[:4] == [[1, 1, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
    assert result["OneNorm"]["nonzeros"] < result["TraceNorm"]["nonzeros"] == 1


def test_baselines_equal_scikit_learns_at_the_chosen_penalty():
    result = run_split(DATA, SETUPS["scene"], 3, THOROUGH)
    G, Y = StandardScaler().fit(DATA.X[TRAIN]).transform(DATA.X), DATA.Y
    beta_max = 2 * np.abs(G[TRAIN].T @ Y[TRAIN]).max() / Y[TRAIN].size
    models = {
        "Ridge": Ridge(result["Ridge"]["ridge"] * Y[TRAIN].size),
        "OneNorm": Lasso(result["OneNorm"]["beta_share"] * beta_max * 6 / 2, tol=1e-8),
    }
    for method, model in models.items():
        scores = model.fit(G[TRAIN], Y[TRAIN]).predict(G[TEST])
        f1 = f1_score(Y[TEST], scores > 0.5, average="macro")
        assert result[method]["auc"] == pytest.approx(roc_auc_score(Y[TEST], scores), abs=1e-3)
        assert result[method]["macro_f1_midpoint"] == pytest.approx(f1, abs=3e-3)


@pytest.mark.parametrize("name", ["scene", "scene-rbf", "arts"])
@pytest.mark.slow
def test_test_rows_influence_neither_the_model_nor_its_thresholds(name, monkeypatch):
    models, tune = [], _protocol.fit_method

    def spy(*args):
        fit = tune(*args)
        theta, intercept = fit.solution.theta, fit.solution.intercept
        models.append(np.vstack([theta, intercept, fit.macro_cuts, fit.micro_cuts]))
        return fit

    monkeypatch.setattr(_protocol, "fit_method", spy)
    X, Y = np.maximum(2 * DATA.X, 0).round(), DATA.Y.copy()
    form = sparse.csr_array if name == "arts" else np.array
    before = run_split(stnr.Dataset(form(X), Y), SETUPS[name], 3, QUICK)
    X[TEST], Y[TEST] = 3 * X[TEST] + 1, 1 - Y[TEST]
    after = run_split(stnr.Dataset(form(X), Y), SETUPS[name], 3, QUICK)
    np.testing.assert_equal(models[: len(METHODS)], models[len(METHODS) :])
    assert all(after[m]["auc"] < 0.5 < before[m]["auc"] for m in METHODS)


def test_the_full_method_takes_a_dictionary_where_the_labels_are_not_linear():
    X = np.random.default_rng(0).normal(size=(1000, 3))
    Y = (X**2 > 0.5).astype(float)
    data = stnr.Dataset(X, Y)
    result = run_split(data, SETUPS["scene"], 0, QUICK)
    assert "rbf" in result["Full"]["dictionary"]
    assert result["Full"]["auc"] > 0.9 > 0.7 > result["S.TraceNorm"]["auc"]
