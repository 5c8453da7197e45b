"""Table 1: every split of every set, resumed from a store and spread over workers."""

import hashlib
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import numpy as np
from joblib import Parallel, delayed, parallel_config
from scipy import sparse
from tqdm import tqdm

from stnr import __version__
from stnr.data import Dataset, fetch
from stnr.study._protocol import METHODS, SETUPS, Protocol, SplitResult, run_split
from stnr.study._store import Store


def run_table(
    names: Sequence[str],
    splits: int,
    protocol: Protocol,
    store: Store,
    *,
    fresh: bool = False,
    jobs: int | None = None,
) -> dict[str, list[SplitResult]]:
    """Return each set's results in the order of its splits, computing those not saved.

    Workers get their data from here and hand their results back, so they need neither the files
    nor the store. joblib's current backend decides where they run.
    """
    sets = {name: fetch(SETUPS[name].source) for name in names}
    settings = {name: _settings(name, sets[name], protocol) for name in names}
    # Split by split, so that an interrupted run has something of every set.
    keys = [(name, split) for split in range(splits) for name in names]
    if fresh:
        store.discard(_file(*key) for key in keys)
    saved = {key: store.load(_file(*key), settings[key[0]]) or {} for key in keys}
    # An earlier release's split keeps its results, and gains the methods that it lacks.
    lacking = {key: [method for method in METHODS if method not in saved[key]] for key in keys}
    todo = [key for key in keys if lacking[key]]
    tasks = (delayed(_task)(key, sets[key[0]], protocol, lacking[key], __version__) for key in todo)
    with tqdm(desc="Table 1", unit="split", total=len(keys), initial=len(keys) - len(todo)) as bar:
        for key, result in Parallel(jobs, return_as="generator_unordered", batch_size=1)(tasks):
            saved[key] |= result
            store.save(_file(*key), settings[key[0]], saved[key])
            bar.update()
    return {name: [saved[name, split] for split in range(splits)] for name in names}


@contextmanager
def dask_cluster(address: str) -> Iterator[None]:
    """Send joblib's work to the Dask scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError(
            "--dask needs the dask extra: run pip install '.[dask]' in stnr's folder"
        ) from error
    with Client(address) as client, parallel_config(backend="dask", client=client):
        if sum(client.nthreads().values()) == 1:
            tqdm.write("The cluster has one thread, so joblib runs the splits here.", sys.stderr)
        yield


def _task(
    key: tuple[str, int], data: Dataset, protocol: Protocol, methods: list[str], version: str
) -> tuple[tuple[str, int], SplitResult]:
    if version != __version__:
        raise ValueError(f"a worker has stnr {__version__}, but this is stnr {version}")
    name, split = key
    return key, run_split(data, SETUPS[name], split, protocol, methods)


def _file(name: str, split: int) -> str:
    return f"{name}-{split}"


def _settings(name: str, data: Dataset, protocol: Protocol) -> dict[str, Any]:
    """Everything that a split's result depends on, but for its number."""
    X, digest = sparse.csr_array(data.X), hashlib.sha256()
    for part in (X.shape, X.indptr, X.indices, X.data, data.Y):
        digest.update(np.asarray(part, dtype="<f8").tobytes())
    return {"data": digest.hexdigest()[:16]} | asdict(SETUPS[name]) | asdict(protocol)
