"""What one process has worked out, another finds whole or not at all."""

import os
import sys
from dataclasses import replace

import numpy as np
import pytest

import stnr
from stnr.explorer._compute import sources
from stnr.explorer._compute.result import cached_result
from stnr.explorer._runtime import shelf as module
from stnr.explorer._runtime.lru import Cache
from stnr.explorer._runtime.shelf import PLACE_SIZE, Shelf
from stnr.explorer._ui.state import State

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="there the server has one process")


@pytest.fixture
def shelf():
    yield (shelf := Shelf())
    os.close(shelf.descriptor)


def elsewhere(shelf):
    """The cache of another process."""
    cache = Cache(2**30)
    cache.shelf = Shelf(shelf.descriptor)
    return cache


def test_only_what_is_passed_on_and_small_is_found_elsewhere(shelf):
    here, there = elsewhere(shelf), elsewhere(shelf)
    here.put("kept", [1])
    here.put("passed", [2], pass_on=True)
    here.put("large", np.zeros(PLACE_SIZE), pass_on=True)
    here.put("long", "x" * PLACE_SIZE, pass_on=True)
    assert [there.get(key) for key in ("kept", "passed", "large", "long")] == [
        None,
        [2],
        None,
        None,
    ]
    assert there.get("passed") is there.get("passed")
    assert os.fstat(shelf.descriptor).st_nlink == 0


def test_a_value_that_is_pushed_out_or_half_written_is_not_found(shelf, monkeypatch):
    monkeypatch.setattr(module, "PLACES", 1)
    shelf.put("old", "a" * 2000)
    shelf.put("new", "b" * 1000)
    assert (shelf.get("old"), shelf.get("new")) == (None, "b" * 1000)
    os.pwrite(shelf.descriptor, b"a", 500)
    assert shelf.get("new") is None


def test_an_answer_is_found_elsewhere_for_the_same_request_alone(shelf, monkeypatch):
    monkeypatch.setattr(sources.SHARED, "shelf", shelf)
    solved = State(settings={"beta_share": 0.12345}).wait()
    setup = solved.request.setup

    def found(request, **changes):
        source = replace(sources.listed_sources()[changes.pop("data", "yeast")], cache=there)
        prepared = type(solved.prepared)(replace(setup, source=source, **changes))
        return cached_result(replace(request, setup=prepared.setup), prepared)

    there = elsewhere(shelf)
    same = found(solved.request)
    assert same.solution is not solved.solution
    np.testing.assert_array_equal(same.theta, solved.theta)
    assert same.scores.held_out == solved.scores.held_out
    assert found(replace(solved.request, beta_share=0.123451)) is None
    assert found(solved.request, seed=1) is None
    assert found(solved.request, data="planted") is None


def test_an_upload_is_never_written_there(shelf, monkeypatch):
    monkeypatch.setattr(sources.SHARED, "shelf", shelf)
    State(sources.own_source(stnr.make_planted(80, 12, 4, rank=2), "data")).wait()
    assert os.fstat(shelf.descriptor).st_size == 0
