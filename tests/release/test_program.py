"""A program written for a release keeps its numbers. numbers.json is what 0.1.0 gave."""

import json
import runpy
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.mark.filterwarnings("ignore::stnr.learning.GridWarning")
def test_the_released_program_gives_the_released_numbers(tmp_path):
    found = runpy.run_path(str(HERE / "program.py"))["run"](tmp_path)
    released = json.loads((HERE / "numbers.json").read_text())
    expected = {name: pytest.approx(row, rel=1e-5, abs=1e-9) for name, row in released.items()}
    assert {name: found.get(name) for name in released} == expected
