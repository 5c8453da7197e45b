"""Estimators, cross-validation, thresholds, metrics, dictionaries and saved models."""

from stnr.learning.dictionary import DICTIONARIES, Dictionary, make_preprocessor
from stnr.learning.folds import MultilabelStratifiedKFold, split_rows
from stnr.learning.grids import penalty_grid
from stnr.learning.metrics import LabelMetrics, RegressionMetrics
from stnr.learning.scaling import SCALINGS, Scaler
from stnr.learning.search import GridPoint, GridWarning, PenaltySearch
from stnr.learning.thresholds import THRESHOLD_RULES, choose_thresholds

__all__ = [
    "DICTIONARIES",
    "SCALINGS",
    "THRESHOLD_RULES",
    "Dictionary",
    "GridPoint",
    "GridWarning",
    "LabelMetrics",
    "MultilabelStratifiedKFold",
    "PenaltySearch",
    "RegressionMetrics",
    "Scaler",
    "choose_thresholds",
    "make_preprocessor",
    "penalty_grid",
    "split_rows",
]
