"""The mathematics, in numpy and scipy only."""

from stnr._pickles.state import publish as _publish

from ._api import penalty_limits, solve, solve_path
from ._driver import Progress
from ._options import SolverOptions
from ._path import SolutionPath
from ._penalty.prox import prox
from ._problem import Problem
from ._solution import Solution
from ._warnings import ConvergenceWarning

__all__ = [
    "ConvergenceWarning",
    "Problem",
    "Progress",
    "Solution",
    "SolutionPath",
    "SolverOptions",
    "penalty_limits",
    "prox",
    "solve",
    "solve_path",
]

_publish(__name__)
