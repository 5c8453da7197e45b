"""Pickles of every release open and give what they gave, and today's name nothing private."""

import io
import pickle
import runpy
import subprocess
import sys
from functools import cache
from importlib import import_module
from pathlib import Path

import joblib
import numpy as np
import pytest
from sklearn.base import BaseEstimator, clone

import stnr
from stnr._pickles.paths import OLD_MODULES, PIECES, piece
from stnr.learning import Model

HERE = Path(__file__).parent
STORED = runpy.run_path(str(HERE / "stored.py"))
RELEASED = {
    (file.parent.name, name): entry
    for file in sorted(HERE.glob("*/objects.pickle"))
    for name, entry in pickle.loads(file.read_bytes()).items()
}
PARTS = {f"stnr.{part}" for part in ("solver", "learning", "data", "study")}

pytestmark = [
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning"),
    pytest.mark.filterwarnings("ignore::stnr.learning.GridWarning"),
]


def assert_answers(thing, rows, expected):
    found = STORED["answers"](thing, rows)
    assert expected
    for name, value in expected.items():
        if value.dtype.kind == "f":
            # Out-of-fold scores are solved again, to the folds' tolerance.
            tol = 0.02 if name == "held out" else 1e-12
            np.testing.assert_allclose(found[name], value, rtol=1e-9, atol=tol, err_msg=name)
        else:
            np.testing.assert_array_equal(found[name], value, err_msg=name)


def modules_named_by(pickled):
    class Watcher(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(module)
            return super().find_class(module, name)

    named = set()
    Watcher(io.BytesIO(pickled)).load()
    return {module for module in named if module.startswith("stnr")}


@pytest.mark.parametrize("key", RELEASED, ids="-".join)
def test_a_released_pickle_opens_whole(key):
    pickled, rows, expected = RELEASED[key]
    thing = pickle.loads(pickled)
    assert_answers(thing, rows, expected)
    assert repr(thing)
    assert str(thing)
    if hasattr(thing, "_repr_html_"):
        assert thing._repr_html_()
    again = pickle.dumps(thing)
    assert modules_named_by(again) <= PARTS
    assert_answers(pickle.loads(again), rows, expected)


@pytest.mark.parametrize(
    "key", [key for key in RELEASED if RELEASED[key][1] is not None], ids="-".join
)
def test_a_released_model_can_be_cloned_and_saved(key):
    pickled, rows, expected = RELEASED[key]
    thing = pickle.loads(pickled)
    if isinstance(thing, BaseEstimator):
        assert clone(thing).get_params().keys() == thing.get_params().keys()
        y = expected["predict"]
        assert clone(thing).fit(rows, y).predict(rows).shape == y.shape
    if key[1] not in ("stacked", "solution"):
        model = thing if isinstance(thing, Model) else Model.from_estimator(thing)
        model.save(file := io.BytesIO())
        opened = stnr.load_model(io.BytesIO(file.getvalue()))
        np.testing.assert_allclose(opened.scores(rows), model.scores(rows), atol=1e-12)
        assert stnr.learning.patterns(model).shares.sum() == pytest.approx(1)


@pytest.mark.parametrize("release", ["1969755", "0860bf6"])
def test_a_released_dataset_can_be_fitted(release):
    data = pickle.loads(RELEASED[release, "dataset"][0])
    assert stnr.fit(data, alpha=0.01, beta=0, holdout=0).model.theta.shape == (data.shape[1], 1)


@pytest.mark.parametrize("search", ["grid", "adaptive"])
def test_a_search_goes_on_where_it_was_pickled(search):
    def new():
        return stnr.learning.PenaltySearch(
            STORED["X"], STORED["Y"], **STORED["GRID"], search=search
        )

    begun = new()
    first = next(iter(begun))
    opened = pickle.loads(pickle.dumps(begun))
    assert opened.mean[first.position] == first.score
    assert opened.run().best()[:4] == new().run().best()[:4]


def test_an_old_pickle_opens_before_stnr_is_imported():
    code = "import pickle, sys; print(type(pickle.load(sys.stdin.buffer)).__name__)"
    pickled = RELEASED["1969755", "labels"][0]
    done = subprocess.run([sys.executable, "-c", code], input=pickled, capture_output=True)
    assert done.stdout.strip() == b"SparseTraceNormClassifier", done.stderr


@cache
def todays():
    return STORED["objects"]()


def test_todays_pickles_name_only_public_homes():
    named = {name: modules_named_by(pickle.dumps(thing)) - PARTS for name, thing, _ in todays()}
    assert not {name: modules for name, modules in named.items() if modules}


def test_todays_objects_come_back_through_joblib(tmp_path):
    for _, thing, rows in todays():
        joblib.dump(thing, tmp_path / "thing.joblib")
        opened = joblib.load(tmp_path / "thing.joblib")
        assert_answers(opened, rows, STORED["answers"](thing, rows))


def test_every_path_in_the_table_leads_somewhere():
    assert all(f"{piece(key).__module__}.{piece(key).__name__}" == PIECES[key] for key in PIECES)
    assert all(map(import_module, OLD_MODULES))
    with pytest.raises(ModuleNotFoundError):
        import_module("stnr.learning._never_there")
