"""The mathematics, in numpy and scipy only."""

from .api import penalty_limits, solve, solve_path
from .driver import Progress
from .options import SolverOptions
from .path import SolutionPath
from .problem import Problem
from .proximal import prox
from .solution import ConvergenceWarning, Solution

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
