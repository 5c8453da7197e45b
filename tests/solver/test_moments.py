"""Dask arrays and memory maps must give what the same rows give in memory."""

import os
import re
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import stnr

da = pytest.importorskip("dask.array")


def assert_same(ours, theirs):
    assert_allclose(ours.theta, theirs.theta, atol=1e-6)
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-9)
    assert ours.gap == pytest.approx(theirs.gap, rel=0.05)
    assert (ours.rank, ours.n_iter) == (theirs.rank, theirs.n_iter)


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("chunks", [(7, -1), (200, 3), ((1, 0, 150, 49), -1)])
def test_dask_equals_memory(make_case, chunks, weighted, intercept):
    case = make_case(200, 8, 4)
    case.weights[:20] = 0
    setup = {"fit_intercept": intercept, "sample_weight": case.weights if weighted else None}
    penalties = case.penalties(0.1, 0.05, **setup)
    expected = stnr.solve(case.G, case.Y, *penalties, **setup)
    G = da.from_array(case.G, chunks)
    assert_same(solution := stnr.solve(G, case.Y, *penalties, **setup), expected)
    assert_allclose(solution.intercept, expected.intercept, atol=1e-6)
    if weighted:
        setup["sample_weight"] = da.from_array(case.weights, 33)
    assert_same(stnr.solve(G, da.from_array(case.Y, (45, 2)), *penalties, **setup), expected)


def test_offset_features_give_the_same_optimum(make_case):
    case = make_case(500, 8, 4)
    case.G[:, 3] = 0.1
    G, Y = da.from_array(case.G + 1e5, (40, -1)), da.from_array(case.Y + 1e5, (40, -1))
    for penalties in (case.penalties(0.1, 0.05, fit_intercept=True), (0, 0)):
        expected = stnr.solve(case.G, case.Y, *penalties, fit_intercept=True)
        assert_same(stnr.solve(G, Y, *penalties, fit_intercept=True), expected)


def test_merging_chunks_loses_nothing_to_a_huge_offset(make_case):
    case = make_case(500, 8, 4)
    G = case.G + 1e13
    expected = stnr.penalty_limits(G - G[0], case.Y, fit_intercept=True)
    found = stnr.penalty_limits(da.from_array(G, (40, -1)), case.Y, fit_intercept=True)
    assert found == pytest.approx(expected, rel=1e-12)


def test_a_whole_path_reads_each_chunk_once(make_case):
    case, reads = make_case(200, 8, 1), []
    G = da.from_array(case.G, (50, -1)).map_blocks(
        lambda block: reads.append(1) or block, meta=case.G[:0]
    )
    grid = case.penalties(*[np.array([0.3, 0.1, 0])] * 2)
    path = stnr.solve_path(G, G[:, 0] + case.Y[:, 0], *grid)
    assert len(reads) == 4
    assert_allclose(
        path.objective,
        stnr.solve_path(case.G, case.G[:, 0] + case.Y[:, 0], *grid).objective,
        rtol=1e-9,
    )


def test_predictions_stay_lazy(case):
    solution = stnr.solve(case.G, case.Y, 0.1, 0.1, fit_intercept=True)
    assert_allclose(
        solution.predict(da.from_array(case.G, (7, -1))).compute(), solution.predict(case.G)
    )


def test_a_memory_map_is_read_in_pieces(tmp_path):
    rng = np.random.default_rng(0)
    G = np.lib.format.open_memmap(tmp_path / "G.npy", "w+", np.float32, (600_000, 40))
    G[:] = rng.random(G.shape, np.float32)
    Y = G[:, :2] + rng.random((len(G), 2))
    tracemalloc.start()
    solution = stnr.solve(G, Y, 1e-3, 1e-3, fit_intercept=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < G.nbytes
    assert_same(solution, stnr.solve(np.array(G), Y, 1e-3, 1e-3, fit_intercept=True))


@pytest.mark.parametrize(
    ("k", "loss", "hidden"), [(6100, "squared", 0), (2, "logistic", 0), (2, "squared", 0.3)]
)
def test_a_memory_map_that_chunks_cannot_serve_is_read_whole(
    make_case, tmp_path, monkeypatch, k, loss, hidden
):
    monkeypatch.setattr("stnr.solver._losses.moments._CHUNK_ENTRIES", 10)
    case = make_case(30, 5, k).with_loss(loss, hidden)
    np.save(tmp_path / "G.npy", case.G)
    problem = case.Y, *case.penalties(0.1, 0.1)
    mapped = stnr.solve(np.load(tmp_path / "G.npy", mmap_mode="r"), *problem, loss=loss)
    assert_same(mapped, stnr.solve(case.G, *problem, loss=loss))


def test_errors(case):
    G, spoiled = da.from_array(case.G, (7, -1)), case.G.copy()
    spoiled[23, 5] = np.nan
    for change, message in [
        ({"G": da.from_array(spoiled, (7, 3))}, "G contains NaN, first at [23, 5]"),
        ({"loss": "logistic"}, "The logistic loss needs the rows in memory"),
        ({"Y": spoiled[:, 5]}, "a fit with missing targets needs the rows in memory"),
        ({"G": G[:-1]}, "same number of rows"),
        ({"G": G[G[:, 0] > 0]}, "compute_chunk_sizes"),
        ({"G": da.zeros((30, 10**6))}, "limited to 6000 features and outputs"),
        ({"sample_weight": -da.ones(30)}, "sample_weight must be non-negative"),
        ({"sample_weight": da.zeros(30)}, "zero for every row"),
    ]:
        with pytest.raises(ValueError, match=re.escape(message)):
            stnr.solve(**{"G": G, "Y": case.Y, "alpha": 0.1, "beta": 0.1} | change)


@pytest.mark.slow
def test_a_cluster_survives_the_loss_of_a_worker(make_case, tmp_path):
    distributed = pytest.importorskip("distributed")
    case, marker = make_case(600, 8, 4), tmp_path / "ended"

    def end_worker_once(block, block_id=None):
        if block_id[0] == 6 and not marker.exists():
            marker.write_text(str(os.getpid()))
            os._exit(1)
        return block

    G = da.from_array(case.G, (50, -1)).map_blocks(end_worker_once, meta=case.G[:0])
    penalties = case.penalties(0.1, 0.05, fit_intercept=True)
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        workers = client.run(os.getpid).values()
        solution = stnr.solve(G, case.Y, *penalties, fit_intercept=True)
    assert int(marker.read_text()) in workers
    assert_same(solution, stnr.solve(case.G, case.Y, *penalties, fit_intercept=True))


def test_solving_imports_only_numpy_and_scipy():
    code = (
        "import sys, stnr; stnr.solve([[1.0], [2.0]], [1.0, 3.0], 0.1, 0.1);"
        "print(*{'dask', 'sklearn', 'panel', 'pandas', 'threadpoolctl'} & set(sys.modules))"
    )
    root = os.path.dirname(stnr.__path__[0])
    assert subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True).strip() == ""
