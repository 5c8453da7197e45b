"""`fit`, the estimators, cross-validation, thresholds, metrics, dictionaries and saved models."""

from stnr._pickles.state import publish as _publish
from stnr.learning._estimators.classifier import (
    SparseTraceNormClassifier,
    SparseTraceNormClassifierCV,
)
from stnr.learning._estimators.regressor import SparseTraceNormRegressor, SparseTraceNormRegressorCV
from stnr.learning._features.dictionary import Dictionary, make_preprocessor
from stnr.learning._features.scaling import FeatureScaler
from stnr.learning._metrics.labels import LabelMetrics
from stnr.learning._metrics.regression import RegressionMetrics
from stnr.learning._models.model import Model, load_model
from stnr.learning._pipeline.fit import fit
from stnr.learning._pipeline.report import Report
from stnr.learning._selection.crossfit import out_of_fold_scores
from stnr.learning._selection.folds import MultilabelStratifiedKFold, split_rows
from stnr.learning._selection.search import GridPoint, GridWarning, PenaltySearch
from stnr.learning._selection.thresholds import choose_thresholds
from stnr.learning._structure.patterns import Patterns, patterns
from stnr.learning._structure.stability import stability

__all__ = [
    "Dictionary",
    "FeatureScaler",
    "GridPoint",
    "GridWarning",
    "LabelMetrics",
    "Model",
    "MultilabelStratifiedKFold",
    "Patterns",
    "PenaltySearch",
    "RegressionMetrics",
    "Report",
    "SparseTraceNormClassifier",
    "SparseTraceNormClassifierCV",
    "SparseTraceNormRegressor",
    "SparseTraceNormRegressorCV",
    "choose_thresholds",
    "fit",
    "load_model",
    "make_preprocessor",
    "out_of_fold_scores",
    "patterns",
    "split_rows",
    "stability",
]

_publish(__name__)
