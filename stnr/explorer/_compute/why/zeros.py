"""Why the ℓ1 norm makes zeros: two weights, and the loss ½ Σ cᵢ(θᵢ − uᵢ)².

The features are uncorrelated, so each weight has a closed form. u is the unpenalised fit.
"""

import numpy as np

CURVATURE = np.array([2.5, 1.0])  # c: the records pin the first weight down better


def soft_threshold(values: np.ndarray, cut: float | np.ndarray) -> np.ndarray:
    """Move each value toward zero by `cut`, and stop there."""
    return values - np.clip(values, -cut, cut)


def lasso(unpenalised: np.ndarray, beta: float) -> np.ndarray:
    """The minimiser of the loss plus β‖θ‖₁."""
    return soft_threshold(unpenalised, beta / CURVATURE)


def ridge(unpenalised: np.ndarray, beta: float) -> np.ndarray:
    """The minimiser of the loss plus ½β‖θ‖²."""
    return unpenalised * CURVATURE / (CURVATURE + beta)


def loss(theta: np.ndarray, unpenalised: np.ndarray) -> float:
    return float(CURVATURE @ (theta - unpenalised) ** 2 / 2)


def contour_radii(level: float) -> np.ndarray:
    """The half-axes of the ellipse on which the loss equals `level`."""
    return np.sqrt(2 * level / CURVATURE)
