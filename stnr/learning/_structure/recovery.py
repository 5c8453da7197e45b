"""How much of a known Θ an estimate recovers."""

import numpy as np


def recovery(truth: np.ndarray, theta: np.ndarray) -> dict[str, float]:
    """Compare two matrices of one shape. A figure that they do not define is NaN.

    "found" is the share of the true non-zeros that the estimate has, and "right" the share of its
    non-zeros that are true. "error" is their distance, relative to the truth's Frobenius norm.
    """
    hits = np.count_nonzero((truth != 0) & (theta != 0))
    true_size, size = np.linalg.norm(truth), np.linalg.norm(theta)
    return {
        "found": hits / np.count_nonzero(truth) if true_size else np.nan,
        "right": hits / np.count_nonzero(theta) if size else np.nan,
        "cosine": float(np.vdot(truth, theta) / (true_size * size)) if true_size * size else np.nan,
        "error": float(np.linalg.norm(theta - truth) / true_size) if true_size else np.nan,
    }
