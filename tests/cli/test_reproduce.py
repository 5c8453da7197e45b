import json
import os
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import stnr
from stnr.cli import main
from stnr.study import _reproduce, _table
from stnr.study._protocol import METHODS

ROOT = Path(stnr.__file__).parents[1]
TABLE = ["reproduce", "table", "--quick", "--sets", "scene"]


def use_data(monkeypatch, seed):
    data = stnr.make_planted(400, 10, 4, rank=2, density=0.3, seed=seed)
    for module in (_table, _reproduce):
        monkeypatch.setattr(module, "fetch", lambda name: data)


@pytest.fixture(autouse=True)
def small_data_in_an_empty_folder(monkeypatch, tmp_path):
    use_data(monkeypatch, 0)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))


@pytest.fixture
def computed(monkeypatch):
    """The numbers of the splits that are computed in this process."""
    seeds, run_split = [], _table.run_split

    def spy(data, setup, seed, *rest):
        seeds.append(seed)
        return run_split(data, setup, seed, *rest)

    monkeypatch.setattr(_table, "run_split", spy)
    return seeds


def results(folder="stnr-reproduction-quick"):
    frame = pd.read_csv(Path(folder, "table1.csv"))
    return frame.drop(columns="cpu_seconds")


def test_quick_run_prints_the_table_and_writes_both_parts(capsys):
    assert main(["reproduce", "--quick"]) == 0
    out, err = capsys.readouterr()
    auc = 100 * results().query("set == 'scene' and method == 'S.TraceNorm'").auc
    assert f"| {auc.mean():.2f} ± {auc.std():.2f} | 91.54 ± 0.18 |" in out
    assert "scene-rbf" in out
    assert "4/4" in err
    folder = Path("stnr-reproduction-quick")
    for name in ("table1.md", "figure1.md"):
        assert (folder / name).read_text(encoding="utf-8") in out
    assert "ADMM2" in (folder / "figure1.html").read_text(encoding="utf-8")


def test_one_split_has_no_deviation(capsys):
    assert main([*TABLE, "--splits", "1"]) == 0
    assert "nan" not in capsys.readouterr().out


def test_large_adds_a_matrix_to_the_figure(monkeypatch, capsys):
    monkeypatch.setattr(_reproduce, "_PAPER_SHAPE", (70, 35))
    assert main(["reproduce", "figure", "--quick", "--large"]) == 0
    assert "70 × 35" in capsys.readouterr().out


def test_an_interrupted_run_resumes_to_the_same_table(computed, monkeypatch, capsys):
    run_split = _table.run_split

    def interrupt_the_third(*args):
        if len(computed) == 2:
            raise KeyboardInterrupt
        return run_split(*args)

    with monkeypatch.context() as patch:
        patch.setattr(_table, "run_split", interrupt_the_third)
        assert main([*TABLE, "--splits", "3"]) == 130
    assert "Run again to resume" in capsys.readouterr().err
    assert main([*TABLE, "--splits", "3"]) == 0
    assert computed == [0, 1, 2]
    assert main([*TABLE, "--splits", "3", "--out", "whole"]) == 0
    assert results().equals(results("whole"))


@pytest.mark.parametrize("change", ["data", "folds"])
def test_other_settings_are_refused_until_fresh(change, computed, monkeypatch, capsys):
    assert main([*TABLE, "--splits", "1"]) == 0
    if change == "data":
        use_data(monkeypatch, 1)
    else:
        monkeypatch.setattr(_reproduce, "QUICK", replace(_reproduce.QUICK, folds=2))
    assert main([*TABLE, "--splits", "1"]) == 1
    assert f"other settings ({change} was" in capsys.readouterr().err
    assert main([*TABLE, "--splits", "1", "--fresh"]) == 0
    assert computed == [0, 0]


@pytest.mark.parametrize(("release", "splits"), [("1969755", [0, 1]), ("0860bf6", [1])])
def test_a_released_folder_resumes_and_keeps_its_results(release, splits, computed, monkeypatch):
    old = Path(__file__).parents[1] / "release" / release / "scene-0.json"
    Path("old/splits").mkdir(parents=True)
    shutil.copy(old, "old/splits")
    monkeypatch.setattr(_table, "__version__", "99")
    assert main([*TABLE, "--out", "old"]) == 0
    assert computed == splits  # the first release lacked one method
    then, now = (
        json.loads(file.read_text())["result"] for file in (old, Path("old/splits", old.name))
    )
    assert {method: now[method] for method in then} == then
    assert results("old").groupby("method").auc.count().to_dict() == dict.fromkeys(METHODS, 2)


@pytest.mark.slow
def test_two_jobs_equal_one(computed):
    assert main([*TABLE, "--jobs", "2", "--out", "two"]) == 0
    assert not computed
    assert main(TABLE) == 0
    assert results("two").equals(results())


@pytest.mark.slow
def test_a_dask_cluster_equals_a_serial_run(computed, monkeypatch, capsys):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **local) as cluster:
        command = [*TABLE, "--splits", "3", "--dask", cluster.scheduler_address]
        assert main([*command, "--out", "dask"]) == 0
        with monkeypatch.context() as patch:
            patch.setattr(_table, "__version__", "99")
            assert main([*command, "--out", "other"]) == 1
            assert f"a worker has stnr {stnr.__version__}" in capsys.readouterr().err
        assert not computed
        with distributed.Client(cluster) as client:
            client.retire_workers(list(client.nthreads())[:1])
        assert main(command) == 0
    assert "runs the splits here" in capsys.readouterr().err
    assert computed == [0, 1, 2]
    assert results("dask").equals(results())


def test_dask_is_needed_only_when_asked_for(monkeypatch, capsys):
    for name in ("dask", "distributed"):
        monkeypatch.setitem(sys.modules, name, None)
    assert main([*TABLE, "--splits", "1"]) == 0
    assert main([*TABLE, "--dask", "unused"]) == 1
    assert "dask extra" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--sets", "scene,art"], "unknown set 'art'"),
        (["figure", "--jobs", "2"], "--jobs applies only to the table"),
        (["table", "--large"], "--large applies only to the figure"),
        (["--out", "taken"], "taken"),
    ],
)
def test_mistakes_are_one_line(arguments, message, capsys):
    Path("taken").write_text("mine")
    assert main(["reproduce", *arguments]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert os.listdir() == ["taken"]


@pytest.mark.parametrize("arguments", [["--splits", "0"], ["--jobs", "0"], ["--jobs", "two"]])
def test_bad_counts_are_usage_errors(arguments, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["reproduce", *arguments])
    assert "above 0" in capsys.readouterr().err


@pytest.mark.slow
def test_scene_survives_a_kill_and_lands_near_the_paper(shared, monkeypatch, tmp_path):
    monkeypatch.setenv("STNR_DATA", str(shared / "data"))
    monkeypatch.setenv("STNR_CACHE", str(tmp_path / "cache"))
    command = [sys.executable, "-m", "stnr", "reproduce", "table", "--sets", "scene,scene-rbf"]
    command += ["--splits", "2"]
    first = Path("stnr-reproduction/splits/scene-0.json")
    with subprocess.Popen(command) as process:
        while process.poll() is None and not first.exists():
            time.sleep(0.05)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    saved = first.read_bytes()
    subprocess.run(command, check=True)
    assert first.read_bytes() == saved
    means = results("stnr-reproduction").groupby(["set", "method"])[["auc", "macro_f1"]].mean()
    assert means.auc["scene", "S.TraceNorm"] == pytest.approx(0.9154, abs=0.015)
    assert means.macro_f1["scene", "S.TraceNorm"] > 0.5165
    assert means.auc["scene-rbf", "S.TraceNorm"] > 0.9154
