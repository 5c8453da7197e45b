"""The command line, the explorer and the reproduction make one model of the same data."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import stnr
from stnr.cli import main
from stnr.explorer._compute import exports
from stnr.learning._pipeline.parts import prepare
from stnr.study._protocol import THOROUGH, fit_method

SEED, ALPHA, BETA = 4, 0.01, 0.004


@pytest.fixture
def file(request, regression, tmp_path):
    """A table of twelve features, then targets of the requested kind."""
    X, Y = regression
    targets = {
        "labels": pd.DataFrame(1 * (np.quantile(Y, 0.8, axis=0) < Y)),
        "classes": pd.DataFrame(np.array(["ash", "elm", "oak"])[X[:, :3].argmax(axis=1)]),
        "mixed units": pd.DataFrame(Y * [1, 1e3, 1e-3, 1]),
    }[request.param]
    table = pd.DataFrame(X).add_prefix("f").join(targets.add_prefix("t"))
    table.to_csv(path := tmp_path / "table.csv", index=False)
    return path


def command_line(file, capsys, *options):
    """The report and the model that `stnr fit` makes of a file."""
    out = file.with_suffix(".stnr")
    assert main(["fit", *map(str, (file, "--targets", "t*", "--json", "-o", out, *options))]) == 0
    return json.loads(capsys.readouterr().out), stnr.load_model(out)


def halves(file, train):
    """Options that make `stnr fit` train on these rows, and keep that model."""
    table = pd.read_csv(file, dtype=str)
    table.iloc[train].to_csv(first := file.with_name("train.csv"), index=False)
    table.drop(index=train).to_csv(second := file.with_name("test.csv"), index=False)
    return first, ("--test", second)


@pytest.mark.parametrize("file", ["labels", "classes", "mixed units"], indirect=True)
def test_the_explorer_agrees_with_the_command_line(file, capsys):
    data, given = stnr.load(file, "t*"), ("--alpha", ALPHA, "--beta", BETA)
    settings = {"train_share": 0.75, "seed": SEED, "alpha": ALPHA, "beta": BETA}
    has_thresholds = data.task == "labels" and data.classes is None
    given += ("--threshold", "midpoint") * has_thresholds
    explored = stnr.explore(data, threshold="midpoint", **settings)._state.wait()
    report, _ = command_line(file, capsys, "--seed", SEED, *given)
    for name, value in explored.scores.held_out.items():
        assert value == pytest.approx(report["metrics"][name.replace("auc", "macro_auc")], rel=1e-3)

    first, test = halves(file, explored.prepared.train)
    expected, found = command_line(first, capsys, *test, *given)[1], exports.model(explored)
    scale = data.Y.std(axis=0)
    np.testing.assert_allclose(*(m.scores(data.X) / scale for m in (found, expected)), atol=5e-3)
    assert found.task == expected.task
    if data.task == "regression":
        assert min(target["r2"] for target in report["targets"]) > 0.6
    else:
        np.testing.assert_array_equal(found.predict(data.X), expected.predict(data.X))


@pytest.mark.parametrize("file", ["labels", "classes", "mixed units"], indirect=True)
def test_the_reproductions_parts_agree_with_the_command_line(file, capsys):
    data, rows = stnr.load(file, "t*"), np.arange(120)
    training, (first, test) = prepare(data, rows[:90]), halves(file, rows[:90])
    if training.task == "regression":  # the paper's table has labels only, so nothing tunes these
        options = ("--alpha", ALPHA, "--beta", BETA)
        solution, cuts = training.problem().solve(ALPHA, BETA), None
    else:
        options = ("--scoring", "macro_auc") + ("--threshold", "macro_f1") * (data.classes is None)
        options += ("--sparsity", "entries", "--no-shared")  # the paper's form
        reproduced = fit_method("Full", [training], replace(THOROUGH, full_scores=("macro_auc",)))
        solution, cuts = reproduced.solution, reproduced.macro_cuts
    report, model = command_line(first, capsys, *test, *options)
    penalties = solution.alpha, solution.beta, solution.ridge
    assert (model.alpha, model.beta, model.ridge) == pytest.approx(penalties)
    found = training.measure(solution, rows[90:], cuts).metrics
    assert found == pytest.approx(report["metrics"], rel=1e-3)
