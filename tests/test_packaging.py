"""The wheel must carry everything that the dashboard needs outside a checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def run(code, cwd):
    environment = os.environ | {"PYTHONPATH": str(cwd)}
    return subprocess.check_output(
        [sys.executable, "-c", code], cwd=cwd, env=environment, text=True
    )


def test_importing_is_light():
    code = "import sys, stnr; print(*{'numpy', 'sklearn', 'panel', 'dask'} & set(sys.modules))"
    assert not run(code, ROOT).strip()


@pytest.mark.slow
def test_the_default_install_never_imports_dask():
    code = (
        "import sys; sys.modules['dask'] = sys.modules['distributed'] = None\n"
        "import stnr; data = stnr.make_planted(40, 6, 3)\n"
        "print(stnr.SparseTraceNormClassifier().fit(data.X, data.Y).coef_.shape)"
    )
    assert run(code, ROOT).strip() == "(3, 6)"


@pytest.mark.slow
def test_the_wheel_works_on_its_own(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", str(tmp_path)]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site := tmp_path / "site")
        shipped = set(wheel.namelist())
    sources = (
        path for path in (ROOT / "stnr").rglob("*") if path.is_file() and path.suffix != ".pyc"
    )
    assert {path.relative_to(ROOT).as_posix() for path in sources} <= shipped
    code = (
        "import stnr; e = stnr.explore(); e.__panel__(); print(stnr.__file__, e.solution.converged)"
    )
    assert run(code, site).splitlines()[-1] == f"{site / 'stnr' / '__init__.py'} True"
