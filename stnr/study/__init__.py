"""The paper's theory and experiments."""

from stnr._pickles.state import publish as _publish
from stnr.study._bound import (
    AssumptionError,
    Guarantee,
    guarantee,
    kappa_bounds,
    oracle_bound,
    penalty_sum,
    prediction_error,
    split_penalty,
)
from stnr.study._operators import s0, s1
from stnr.study._simulation import simulate_concentration, simulate_error

__all__ = [
    "AssumptionError",
    "Guarantee",
    "guarantee",
    "kappa_bounds",
    "oracle_bound",
    "penalty_sum",
    "prediction_error",
    "s0",
    "s1",
    "simulate_concentration",
    "simulate_error",
    "split_penalty",
]

_publish(__name__)
