"""scikit-learn's own checks of an estimator."""

import pytest
from sklearn.utils import estimator_checks as checks

import stnr
from stnr.learning import Dictionary, FeatureScaler

pytestmark = pytest.mark.filterwarnings("ignore::stnr.learning.GridWarning")
SMALL = {"alphas": 3, "betas": 2, "cv": 3}


@checks.parametrize_with_checks(
    [
        stnr.SparseTraceNormRegressor(),
        stnr.SparseTraceNormClassifier(),
        stnr.SparseTraceNormRegressorCV(**SMALL),
        stnr.SparseTraceNormClassifierCV(**SMALL),
        FeatureScaler(),
        Dictionary("linear+spline+rbf"),
    ]
)
def test_check(estimator, check):
    check(estimator)


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", [stnr.SparseTraceNormRegressorCV, stnr.SparseTraceNormClassifierCV]
)
def test_default_twins_pass_too(kind):
    checks.check_estimator(kind())
