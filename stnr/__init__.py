"""Sparse trace norm regularization: sparse, low-rank multi-output learning.

Names load on first use, so ``import stnr`` costs neither Panel nor scikit-learn.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from stnr._pickles.paths import OldModules as _OldModules

if TYPE_CHECKING:  # for editors and type checkers
    from .data import *  # noqa: F403
    from .explorer import *  # noqa: F403
    from .learning import *  # noqa: F403
    from .solver import *  # noqa: F403

__version__ = "0.1.0"

_HOMES = {
    "stnr.solver": [
        "ConvergenceWarning",
        "Problem",
        "Solution",
        "SolutionPath",
        "SolverOptions",
        "penalty_limits",
        "prox",
        "solve",
        "solve_path",
    ],
    "stnr.data": ["Dataset", "fetch", "load", "make_planted"],
    "stnr.learning": [
        "Report",
        "SparseTraceNormClassifier",
        "SparseTraceNormClassifierCV",
        "SparseTraceNormRegressor",
        "SparseTraceNormRegressorCV",
        "fit",
        "load_model",
    ],
    "stnr.explorer": ["explore", "plot"],
}
_PARTS = ("data", "explorer", "learning", "solver", "study")
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}

__all__ = sorted(_HOME_OF)

sys.meta_path.append(_OldModules())


def __getattr__(name: str) -> Any:
    if name in _PARTS:
        return import_module(f"stnr.{name}")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'stnr' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(_HOME_OF[name]), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, *_PARTS, "__version__"]
