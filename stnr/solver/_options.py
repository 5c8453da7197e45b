"""How to solve: the solver, its budget, and the switches that restore the paper's settings."""

from dataclasses import dataclass
from typing import Literal

from . import _checks as checks

SOLVERS = ("auto", "ag", "admm1", "admm2")
TOL = 1e-6
# A tolerance from here up asks for a good fit, as a fold needs, and not for the last zero.
ROUGH = 3e-4
MAX_ITER = 20_000
# The change of the objective at which the paper stops each solver, and AG's inner loop.
PAPER_TOLERANCES = {"ag": 1e-8, "admm1": 1e-4, "admm2": 1e-4}
PAPER_INNER_TOLERANCE = 1e-8


@dataclass(frozen=True, kw_only=True)
class SolverOptions:
    """How AG, ADMM1 and ADMM2 run. The defaults are fast; `paper` restores Chen and Ye's.

    Parameters
    ----------
    rho : float or (float, float), optional
        ADMM's first ρ; a pair gives ADMM2's ρ₁ (trace norm) and ρ₂ (ℓ1), and ADMM1 takes ρ₁.
        By default it is estimated from the data.
    adapt_rho : bool
        Adjust ρ while running. False keeps it fixed.
    warm_inner : bool
        Start AG's inner loop from the last step's dual variables. False starts it from zero and
        stops it when its objective changes by less than 1e-8.
    restart : bool
        Reset AG's momentum when it points uphill.
    accelerate : bool
        Let AG's step size grow again, and give ADMM over-relaxation and Anderson acceleration.
    stop : {"gap", "objective"}
        Stop when the relative duality gap, or the absolute change of the objective, is at most
        `tol`. The second proves nothing; `Solution.gap` still tells how good the answer is.
    """

    rho: float | tuple[float, float] | None = None
    adapt_rho: bool = True
    warm_inner: bool = True
    restart: bool = True
    accelerate: bool = True
    stop: Literal["gap", "objective"] = "gap"

    def __post_init__(self) -> None:
        if self.stop not in ("gap", "objective"):
            raise ValueError(f'stop must be "gap" or "objective", but is {self.stop!r}')
        if self.rho is not None:
            values = checks.grid(self.rho, "rho")
            if len(values) > 2 or not values.all():
                raise ValueError(f"rho must be a positive number or two, but is {self.rho!r}")

    @property
    def _rhos(self) -> tuple[float, float] | None:
        if self.rho is None:
            return None
        values = checks.grid(self.rho, "rho")
        return float(values[0]), float(values[-1])

    @classmethod
    def paper(cls, rho: float | tuple[float, float] = 10.0) -> "SolverOptions":
        """Return the paper's settings. It stops AG at ``tol=1e-8`` and ADMM2 at ``tol=1e-4``."""
        return cls(
            rho=rho,
            adapt_rho=False,
            warm_inner=False,
            restart=False,
            accelerate=False,
            stop="objective",
        )


@dataclass(frozen=True)
class Settings:
    """How to solve, checked once."""

    solver: str
    tol: float
    max_iter: int
    options: SolverOptions

    @classmethod
    def checked(
        cls, solver: str, tol: float, max_iter: int, options: SolverOptions | None
    ) -> "Settings":
        if solver not in SOLVERS:
            raise ValueError(f"solver must be one of {', '.join(SOLVERS)}, but is {solver!r}")
        if options is not None and not isinstance(options, SolverOptions):
            raise ValueError(f"options must be a SolverOptions, but is {options!r}")
        if solver == "auto" and options not in (None, SolverOptions()):
            raise ValueError('options need a solver chosen by name: "ag", "admm1" or "admm2"')
        tol, max_iter = checks.non_negative(tol, "tol"), checks.count(max_iter, "max_iter")
        return cls(solver, tol, max_iter, options or SolverOptions())
