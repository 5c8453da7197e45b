import os

import pytest

from stnr.study._store import Store

SETTINGS = {"folds": 5, "alphas": (0.1, 0.01)}


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path / "new" / "splits")
    store.save("a", SETTINGS, {"auc": 0.1 + 0.2})
    return store


def test_results_come_back_exactly(store):
    assert Store(store.folder).load("a", SETTINGS) == {"auc": 0.1 + 0.2}
    assert store.load("b", SETTINGS) is None


def test_a_version_1_file_is_read(store):
    (store.folder / "b.json").write_text('{"version": 1, "settings": {"folds": 3}, "result": [2]}')
    assert store.load("b", {"folds": 3}) == [2]


def test_changed_settings_are_named_and_nothing_is_lost(store):
    with pytest.raises(ValueError, match=r"\(folds was 5 and is now 3\).*--fresh"):
        store.load("a", SETTINGS | {"folds": 3})
    assert store.load("a", SETTINGS)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"version": 2}', "format version 2"),
        (b'{"version": 1, "sett', "damaged"),
        (b'{"version": 1, "settings": 3}', "damaged"),
        (b"[]", "damaged"),
        (b"\x80", "damaged"),
    ],
)
def test_a_foreign_file_is_refused(store, content, message):
    (store.folder / "a.json").write_bytes(content)
    with pytest.raises(ValueError, match=rf"a\.json .*{message}"):
        store.load("a", SETTINGS)


def test_a_failed_write_keeps_the_old_result(store, monkeypatch):
    def full(_):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        store.save("a", SETTINGS, {"auc": 1})
    assert store.load("a", SETTINGS) == {"auc": 0.1 + 0.2}
    assert os.listdir(store.folder) == ["a.json"]
