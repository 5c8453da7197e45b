"""The three steps of Your data, without a browser."""

import io
import json
import shlex

import numpy as np
import pandas as pd
import psutil
import pytest

import stnr
from stnr.cli import main
from stnr.explorer._compute import exports, fitting, upload
from stnr.explorer._compute.sources import own_source
from stnr.explorer._ui import upload_form
from stnr.explorer._ui.fit_form import FitForm
from stnr.explorer._ui.predict_form import PredictForm
from stnr.explorer._ui.state import State
from stnr.explorer._ui.transfer import Upload
from stnr.explorer._ui.upload_form import ASK_FOR_TABLE, ASK_FOR_TARGETS, UploadForm


@pytest.fixture
def no_children(monkeypatch):
    """Starting a process takes a second, which most of these tests need not spend."""
    for module in (upload, fitting):
        monkeypatch.setattr(module, "run_in_child", lambda call, *_: call())
    monkeypatch.setattr(upload_form, "REST", 0)


@pytest.fixture
def state(no_children):
    yield (state := State())
    assert not state.notices
    state.close()


@pytest.fixture
def study():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(40, 3)).round(3), columns=["depth", "heat", "salt"])
    frame.insert(0, "id", [f"s{i}" for i in range(40)])
    frame["site"] = np.arange(40) % 8
    frame["hours"] = rng.integers(1, 9, 40)
    for name, sign in {"cod": 1, "eel": -1}.items():
        frame[name] = rng.poisson(frame["hours"] * np.exp(sign * frame["depth"]))
    return frame


def files(**contents):
    contents = {
        name.replace("_", "."): each
        if isinstance(each, bytes)
        else each.to_csv(index=False).encode()
        for name, each in contents.items()
    }
    arrived = Upload({name: len(content) for name, content in contents.items()})
    for item in contents.items():
        arrived.add(*item)
    return arrived


def opened(state, **contents):
    (form := state.kept(UploadForm)).receive(files(**contents))
    state.inbox.wait()
    return form


def assign(state, file, **roles):
    form = state.kept(UploadForm)
    for role, columns in roles.items():
        form.assign(file, columns.split(), role)
    state.inbox.wait()
    assert not form.problem
    return form.source.load()


def fitted(state):
    (form := state.kept(FitForm)).start()
    state.inbox.wait()
    assert not form.problem
    return form.fitted


def test_a_file_of_several_tables_offers_them_as_targets(state, study):
    np.savez(file := io.BytesIO(), water=study[["depth", "heat"]], fish=study[["cod", "eel"]])
    form = opened(state, a_npz=file.getvalue())
    assert form.problem == ASK_FOR_TABLE
    form.targets = "fish"
    state.inbox.wait()
    np.testing.assert_array_equal(form.source.load().Y, study[["cod", "eel"]])


def test_the_first_rows_show_before_anything_is_understood(state, study):
    form = opened(state, a_csv=study)
    assert (form.problem, form.source) == (ASK_FOR_TARGETS, None)
    assert form.previews["a.csv"].rows[0][:2] == ["s0", str(study["depth"][0])]
    assert form.roles["a.csv"]["id"] == "key"


def test_each_role_reaches_the_data_and_a_new_file_starts_afresh(state, study):
    form = opened(state, a_csv=study)
    roles = {"targets": "cod eel", "exposure": "hours", "groups": "site", "covariates": "heat"}
    data = assign(state, "a.csv", **roles, drop="salt", key="id")
    assert (data.feature_names, data.target_names) == (["depth", "heat"], ["cod", "eel"])
    assert (data._covariates, len(set(data.groups))) == ((1,), 8)
    np.testing.assert_allclose(np.exp(data._offset), study["hours"])
    assert state.result.solution.loss == "poisson"

    data = assign(state, "a.csv", features="salt eel")
    assert (data.feature_names, data.target_names) == (["depth", "heat", "salt", "eel"], ["cod"])

    form.decimal, state.refine = ".", True
    opened(state, b_csv=study)
    assert (form.problem, form.decimal) == (ASK_FOR_TARGETS, "")
    assert assign(state, "b.csv", targets="eel").groups is None
    assert (state.refine, state.result.solution.loss) == (False, "squared")


def test_two_files_are_paired_by_keys_with_different_names(state, study):
    fish = study[["id", "cod", "eel"]].rename(columns={"id": "station"})[::-1]
    form = opened(state, sea_csv=study[["id", "depth"]], fish_csv=fish)
    form.assign("sea.csv", ["id"], "key")
    data = assign(state, "fish.csv", key="station", targets="cod")
    assert form.targets_from == "fish.csv"
    np.testing.assert_array_equal(np.c_[data.X, data.Y], study[["depth", "cod"]])


def test_a_role_in_one_half_holds_for_both(state, study):
    form = opened(state, test_csv=study[30:], train_csv=study[:30])
    data = assign(state, "train.csv", targets="cod")
    assert (data.n_train, len(data.Y), form.roles["test.csv"]["cod"]) == (30, 40, "targets")


def test_a_long_table_in_which_an_absent_row_is_zero(state, study):
    long = study.melt(["id", "depth"], ["cod", "eel"], "fish", "n").query("n > 0")
    form = opened(state, a_csv=long)
    form.absent = 0
    data = assign(state, "a.csv", targets="n", by="fish")
    assert data.Y.sum(axis=0).tolist() == study[["cod", "eel"]].sum().tolist()
    assert form.roles["a.csv"] == {"id": "key", "depth": "features", "fish": "by", "n": "targets"}


def test_samples_in_columns(state, study):
    turned = study.set_index("id").T.reset_index(names="measure")
    form = opened(state, a_csv=turned)
    form.transpose = True
    state.inbox.wait()
    np.testing.assert_array_equal(assign(state, "a.csv", targets="cod").Y[:, 0], study["cod"])

    form = opened(state, a_csv=turned[:2], b_csv=study[["id", "cod"]])
    form.targets_from = "b.csv"
    state.inbox.wait()
    assert list(form.roles["a.csv"].items())[1:] == [("depth", "features"), ("heat", "features")]


@pytest.mark.slow
def test_the_command_gives_the_same_report_and_predictions(
    state, study, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    study.to_csv("a.csv", index=False)
    opened(state, a_csv=study)
    assign(state, "a.csv", targets="cod eel", groups="site", drop="hours")
    state.seed = 3
    found = fitted(state)
    main([*shlex.split(found.command)[1:], "--json", "-o", "m.stnr"])
    assert json.loads(capsys.readouterr().out) == found.report.to_dict() | {"saved": "m.stnr"}

    (form := state.kept(PredictForm)).receive_rows(files(a_csv=study))
    state.inbox.wait()
    main(["predict", "m.stnr", "a.csv", "-o", "p.csv"])
    assert form.predictions.content == (tmp_path / "p.csv").read_bytes()

    held_out = pd.read_csv(io.BytesIO(exports.held_out_csv(found.report, state.prepared.dataset)))
    assert held_out[["id", "cod (true)"]].values.tolist() == study[["id", "cod"]].values.tolist()


def planted(task, **given):
    data = stnr.make_planted(40, 5, 3, rank=1, density=0.6, task=task)
    return stnr.Dataset(data.X, data.Y * given.pop("sizes", 1), **given)


@pytest.mark.parametrize(
    ("data", "settings", "names"),
    [
        (planted("regression", sizes=[1, 1, 6]), {"seed": 2}, ("r2", "r2")),
        pytest.param(
            planted("regression", n_train=25), {"refine": 1}, ("r2", "r2"), marks=pytest.mark.slow
        ),
        (planted("labels"), {"ordered": 1}, ("auc", "macro_auc")),
    ],
)
def test_the_sliders_reach_the_reports_model(no_children, data, settings, names):
    state = State(own_source(data, "data"), settings | {"train_share": 0.5, "hidden_share": 0.2})
    form, report = state.kept(FitForm), fitted(state).report
    form.to_sliders()
    state.inbox.wait()
    assert state.result.scores.held_out[names[0]] == pytest.approx(
        report.metrics[names[1]], abs=1e-3
    )
    assert state.result.solution.ridge == pytest.approx(report.model.ridge)
    assert form.is_current

    state.seed = 9
    assert (form.is_current, form.fitted.report) == (False, report)
    state.open("yeast")
    assert form.fitted is None


def test_a_saved_model_predicts_without_a_fit_and_a_bad_one_is_named(state, study):
    model = stnr.fit(stnr.load(study, "cod,eel"), alpha=0.1, beta=0.1, holdout=0).model
    (form := state.kept(PredictForm)).receive_rows(files(new_csv=study.drop(columns="salt")))
    form.receive_model(files(m_stnr=b"no model"))
    state.inbox.wait()
    assert "m.stnr" in form.problem
    form.receive_model(files(m_stnr=exports.model_file(model)))
    state.inbox.wait()
    assert "'salt'" in form.problem
    form.receive_rows(files(new_csv=study))
    state.inbox.wait()
    written = pd.read_csv(io.BytesIO(form.predictions.content))
    assert form.predictions.count == len(study)
    np.testing.assert_allclose(written[["cod", "eel"]], model.predict(study))


@pytest.mark.slow
def test_a_fit_runs_in_a_meek_process_that_cancel_ends():
    before = set(psutil.Process().children())
    (form := (state := State()).kept(FitForm)).start()
    state.inbox.wait(lambda: form.progress[1].startswith("Tuning"))
    (child,) = set(psutil.Process().children()) - before
    assert child.nice() > 0
    form.cancel()
    psutil.wait_procs([child], timeout=30)
    assert (child.is_running(), form.fitted, form.progress) == (False, None, None)
