"""The notebooks run, and after Run All their prose is true of what they show."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parents[1]
NAMES = sorted(path.stem for path in ROOT.glob("notebooks/*.ipynb"))

# Each is run as its notebook's last cell.
CLAIMS = {
    "1-tour": """
planted = stnr.fetch("planted").true_theta != 0
first, last = (abs(shown.solution.theta) for shown in (explorer, steered))
assert first[planted].sum() < 0.5 * first.sum() and last[planted].sum() > 0.6 * last.sum()
assert scores[0] < min(scores[1:3]) and max(scores[1:3]) < scores[3]
""",
    "2-solvers": """
assert 2 * runs["ADMM2, ρ adapted"]["steps"] < runs["AG"]["steps"]
assert 2 * runs["ADMM2, ρ = 0.0001"]["steps"] < runs["AG"]["steps"]
assert not runs["ADMM2, ρ = 10"]["finished"]
""",
    "3-your-data": """
groups = {"".join(name[0] for name in found.leading(i, 4)[1].index) for i in (1, 2, 3)}
assert groups == {"AAAA", "BBBB", "CCCC"} and known.all(axis=1).mean() < 0.5
assert np.allclose(again.predict_proba(new), chances)
assert evidence.confirmed_patterns == 3 and noise.model.rank
assert noise.evidence.over_constant.low < 0
""",
}
TOX21_CLAIMS = """
assert data.Y.shape == (8014, 12) and known.all(axis=1).mean() < 0.5
auc, ridge = report.metrics["macro_auc"], report.to_dict()["baselines"]["ridge"]
assert abs(auc - 0.82) < 0.01 and 0.003 < auc - ridge["macro_auc"] < 0.02
assert ridge["average_precision"] > report.metrics["average_precision"] - 0.002
stress, *others = (list(found.leading(i, 4)[1].index) for i in (1, 2, 3))
assert all(name.startswith("SR-") for name in stress)
assert ["NR-AR", "NR-AR-LBD", "NR-ER", "NR-ER-LBD"] in map(sorted, others)
assert noise.evidence.over_constant.low < 0 < evidence.over_constant.low
assert "NR-AhR" in [names[0] for names in others]
"""


def read(name):
    return nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4)


def tagged(cell, tag):
    return tag in cell.metadata.get("tags", [])


@pytest.mark.parametrize("name", NAMES)
def test_no_output_is_committed(name):
    assert not any(cell.get("outputs") for cell in read(name).cells)


@pytest.fixture
def bare_computer(tmp_path, monkeypatch):
    """No data set has been downloaded, and the kernel is this interpreter."""
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    for variable in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "STNR_DATA", "STNR_CACHE"):
        monkeypatch.setenv(variable, str(tmp_path / variable))
    return tmp_path


def run_all(name, claims, folder):
    notebook = read(name)
    notebook.cells.append(nbformat.v4.new_code_cell(claims))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": folder}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert outputs
    assert not [output.text for output in outputs if output.get("name") == "stderr"]


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_it_runs_without_errors_or_warnings(name, bare_computer):
    run_all(name, CLAIMS.get(name, ""), bare_computer)


@pytest.mark.slow
def test_the_real_case_on_tox21(shared, bare_computer, monkeypatch):
    monkeypatch.setenv("STNR_DATA", str(shared / "data"))
    run_all("3-your-data", TOX21_CLAIMS, bare_computer)


def worked_answers():
    cells = [cell for cell in read("5-exercises").cells if tagged(cell, "answer")]
    return [re.search(r"```python\n(.*?)```", cell.source, re.S)[1] for cell in cells]


def verdicts(capsys, answers=None):
    """What the exercise sheet's checks print, with these in place of its blanks."""
    namespace, answers = {}, list(answers or [])
    for cell in read("5-exercises").cells:
        if cell.cell_type == "code":
            exec(answers.pop(0) if answers and tagged(cell, "exercise") else cell.source, namespace)
    return re.findall(r": (right\.|not .*)$", capsys.readouterr().out, re.M)


def test_a_blank_sheet_prints_for_each_exercise_and_gives_nothing_away(capsys):
    assert verdicts(capsys) == ["not answered yet."] * 8
    handout = "".join(c.source for c in read("5-exercises").cells if not tagged(c, "answer"))
    for answer in worked_answers():
        assert answer.splitlines()[-1] not in handout
    assert not re.search(r"G\.T|np\.maximum|0\.7|/ k\b|N / 2", handout)


def test_the_first_exercises_need_no_svd():
    assert not re.search(r"linalg", "".join(worked_answers()[:5]))


def test_the_checks_accept_the_worked_answers_and_refuse_near_misses(capsys):
    assert verdicts(capsys, worked_answers()) == ["right."] * 8
    misses = [f"{a}{a.splitlines()[-1].split()[0]} *= 1.1" for a in worked_answers()]
    assert verdicts(capsys, misses) == ["not right. Try again."] * 8
