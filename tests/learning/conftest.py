import numpy as np
import pytest


@pytest.fixture
def regression():
    """120 rows of 12 features and 4 targets, from a Θ of rank 2 that uses 5 features."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(120, 12))
    Y = X[:, :5] @ rng.normal(size=(5, 2)) @ rng.normal(size=(2, 4))
    return X, 3 + Y / Y.std(axis=0) + 0.5 * rng.normal(size=Y.shape)


@pytest.fixture
def labels(regression):
    X, Y = regression
    return X, (np.quantile(Y, 0.75, axis=0) < Y).astype(int)
