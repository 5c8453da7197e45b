import numpy as np
import pytest

from stnr.learning import MultilabelStratifiedKFold, split_rows


@pytest.fixture
def Y():
    Y = (np.random.default_rng(0).random((203, 5)) < [0.4, 0.1, 0.04, 0, 0]).astype(int)
    Y[7, 3] = 1
    return Y


def test_folds_partition_the_rows_and_share_out_the_labels(Y):
    tests = [test for _, test in MultilabelStratifiedKFold(5).split(Y, Y)]
    assert sorted(np.concatenate(tests)) == list(range(203))
    assert np.ptp([len(test) for test in tests]) <= 1
    assert np.ptp([Y[test].sum(axis=0) for test in tests], axis=0).max() <= 1


def test_the_seed_decides_the_folds(Y):
    def first(seed):
        return next(MultilabelStratifiedKFold(random_state=seed).split(Y, Y))[1].tolist()

    assert first(1) == first(1) != first(2)


@pytest.mark.parametrize("stratify", [False, True])
def test_split_rows(Y, stratify):
    train, test = split_rows(Y, 0.25, stratify=stratify)
    assert len(train) == 51
    assert sorted([*train, *test]) == list(range(203))
    if stratify:
        np.testing.assert_allclose(Y[train].sum(axis=0), Y.sum(axis=0) / 4, atol=1)


@pytest.mark.parametrize(("count", "message"), [(1, "at least 2"), (300, "300 folds of 203")])
def test_impossible_counts(Y, count, message):
    with pytest.raises(ValueError, match=message):
        next(MultilabelStratifiedKFold(count).split(Y, Y))
