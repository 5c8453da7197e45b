"""Estimators, cross-validation, thresholds, metrics, dictionaries and saved models."""

from stnr.learning._classifier import SparseTraceNormClassifier, SparseTraceNormClassifierCV
from stnr.learning._crossfit import out_of_fold_scores
from stnr.learning._dictionary import Dictionary, make_preprocessor
from stnr.learning._folds import MultilabelStratifiedKFold, split_rows
from stnr.learning._label_metrics import LabelMetrics
from stnr.learning._model import Model, load_model
from stnr.learning._regression_metrics import RegressionMetrics
from stnr.learning._regressor import SparseTraceNormRegressor, SparseTraceNormRegressorCV
from stnr.learning._scaling import FeatureScaler
from stnr.learning._search import GridPoint, GridWarning, PenaltySearch
from stnr.learning._thresholds import choose_thresholds

__all__ = [
    "Dictionary",
    "FeatureScaler",
    "GridPoint",
    "GridWarning",
    "LabelMetrics",
    "Model",
    "MultilabelStratifiedKFold",
    "PenaltySearch",
    "RegressionMetrics",
    "SparseTraceNormClassifier",
    "SparseTraceNormClassifierCV",
    "SparseTraceNormRegressor",
    "SparseTraceNormRegressorCV",
    "choose_thresholds",
    "load_model",
    "make_preprocessor",
    "out_of_fold_scores",
    "split_rows",
]
