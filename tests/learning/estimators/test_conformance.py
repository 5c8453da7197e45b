"""scikit-learn's own checks of an estimator."""

import pytest
from sklearn.utils import estimator_checks as checks

import stnr
from stnr.learning import Dictionary, FeatureScaler

pytestmark = [
    pytest.mark.filterwarnings("ignore::stnr.learning.GridWarning"),
    pytest.mark.filterwarnings("ignore:No coefficient is left"),
]
SMALL = {"alphas": 3, "betas": 2, "cv": 3}


@checks.parametrize_with_checks(
    [
        stnr.SparseTraceNormRegressor(),
        stnr.SparseTraceNormClassifier(),
        stnr.SparseTraceNormRegressorCV(**SMALL),
        stnr.SparseTraceNormClassifierCV(**SMALL),
        stnr.SparseTraceNormClassifier(loss="logistic"),
        FeatureScaler(),
        Dictionary("linear+spline+rbf"),
    ]
)
def test_check(estimator, check):
    check(estimator)


@pytest.mark.parametrize("search", ["grid", "adaptive"])
def test_logistic_weights_act_as_repeated_rows_at_the_weakest_penalty(search):
    estimator = stnr.SparseTraceNormClassifierCV(loss="logistic", search=search, **SMALL)
    checks.check_sample_weight_equivalence_on_dense_data("ClassifierCV", estimator)


@pytest.mark.slow
@pytest.mark.parametrize(
    "estimator",
    [
        stnr.SparseTraceNormRegressorCV(),
        stnr.SparseTraceNormClassifierCV(),
        stnr.SparseTraceNormRegressor(scale_targets=True),
        stnr.SparseTraceNormClassifierCV(loss="logistic", **SMALL),
        stnr.SparseTraceNormRegressor(covariates=[0], sparsity="features", shared=True),
        stnr.SparseTraceNormClassifier(loss="logistic", sparsity="features", shared=True),
    ],
    ids=repr,
)
def test_other_settings_pass_too(estimator):
    checks.check_estimator(estimator)


@pytest.mark.slow
def test_counts_pass_too():
    ignores_the_tag = {"check_regressor_multioutput": "It gives negative y despite positive_only."}
    estimator = stnr.SparseTraceNormRegressor(loss="poisson", scale_targets=True)
    checks.check_estimator(estimator, expected_failed_checks=ignores_the_tag)
