import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real data files and certified optima that CI lays beside the checkout."""
    if not (SHARED / "reference").is_dir():
        pytest.skip("needs the real data files and certified optima in ../shared")
    return SHARED


def pytest_configure():
    # Test workers already fill the cores; BLAS threads on top of them only compete.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
