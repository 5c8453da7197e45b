from concurrent.futures import ThreadPoolExecutor
from threading import Barrier
from types import SimpleNamespace

import numpy as np
from scipy import sparse

from stnr.explorer._runtime.lru import Cache, weigh


def test_the_least_recently_used_goes_first():
    cache = Cache(3.5 * 8000)
    for key in "abc":
        cache.put(key, np.zeros(1000))
    cache.get("a")
    cache.put("d", np.zeros(1000))
    assert [key for key in "abcd" if cache.get(key) is not None] == ["a", "c", "d"]
    assert 3 * 8000 <= cache.size <= 3.5 * 8000


def test_a_value_past_the_limit_evicts_nothing():
    cache = Cache(10_000)
    cache.put("small", np.zeros(10))
    assert len(cache.share("large", lambda: np.zeros(10_000))) == 10_000
    assert cache.get("large") is None
    assert cache.get("small") is not None


def test_many_visitors_at_once_make_a_value_once():
    cache, made, together = Cache(10**6), [], Barrier(8)

    def ask(_):
        together.wait()
        return cache.share("key", lambda: made.append(sum(range(300_000))) or np.ones(3))

    with ThreadPoolExecutor(8) as pool:
        assert len({id(value) for value in pool.map(ask, range(8))}) == 1
    assert len(made) == 1


def test_weight_finds_nested_arrays_and_counts_each_once():
    dense, matrix = np.zeros(100_000), sparse.eye_array(50_000, format="csr")
    value = SimpleNamespace(a=[dense, dense], b={"m": matrix})
    exact = dense.nbytes + matrix.data.nbytes + matrix.indices.nbytes + matrix.indptr.nbytes
    assert exact <= weigh(value) <= 1.01 * exact
