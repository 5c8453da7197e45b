"""A program written for a release keeps the numbers that it gave then, in numbers.json."""

import json
import runpy
from pathlib import Path

import pytest

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/program.py"))


@pytest.mark.filterwarnings("ignore::stnr.learning.GridWarning")
@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_the_released_program_gives_the_released_numbers(release, tmp_path):
    found = runpy.run_path(str(release / "program.py"))["run"](tmp_path)
    released = json.loads((release / "numbers.json").read_text())
    expected = {name: pytest.approx(row, rel=1e-5, abs=1e-9) for name, row in released.items()}
    assert {name: found.get(name) for name in released} == expected
