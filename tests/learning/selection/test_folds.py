import numpy as np
import pytest
from sklearn.model_selection import KFold

from stnr.learning import MultilabelStratifiedKFold, split_rows
from stnr.learning._selection.folds import make_folds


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


def test_known_positives_and_negatives_are_shared_out(Y):
    Y = np.where(np.random.default_rng(1).random(Y.shape) < 0.6, np.nan, Y)
    Y[:, 4] = np.nan
    Y[:15, 4] = np.arange(15) >= 5  # here the negatives are the rare ones
    tests = [test for _, test in MultilabelStratifiedKFold(5).split(Y, Y)]
    assert np.ptp([(Y[test] == 1).sum(axis=0) for test in tests], axis=0).max() <= 1
    assert [(Y[test, 4] == 0).sum() for test in tests] == [1] * 5


def test_targets_with_rows_of_their_own_are_in_every_part():
    Y = np.where(np.arange(200)[:, None] // 5 == np.arange(40), 0.5, np.nan)
    for _, test in make_folds(5, Y, Y, None, stratify=False, random_state=0):
        assert (~np.isnan(Y[test])).sum(axis=0).tolist() == [1] * 40
    assert (~np.isnan(Y[split_rows(Y, 0.2)[0]])).sum(axis=0).tolist() == [1] * 40


def test_rows_without_weight_or_any_target_are_in_no_fold():
    Y, weights = np.r_[np.nan, np.ones(9)][:, None], np.r_[np.ones(9), 0]
    folds = make_folds(KFold(2), Y, Y, weights, stratify=False, random_state=0)
    assert sorted(np.concatenate(folds[0])) == list(range(1, 9))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("stratify", [False, True])
def test_groups_stay_whole_in_parts_of_about_the_right_size(Y, stratify, seed):
    groups = np.random.default_rng(seed).integers(0, 50, 203).astype(str)
    folds = make_folds(5, Y, Y, None, stratify=stratify, random_state=seed, groups=groups)
    holdout = split_rows(Y, 0.8, stratify=stratify, seed=seed, groups=groups)
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(203))
    for train, test in [*folds, holdout]:
        assert not set(groups[train]) & set(groups[test])
        assert abs(len(test) - 41) < 10
        assert not stratify or Y[test, 1].any()


def test_the_seed_decides_which_groups_are_held_out(Y):
    groups = np.repeat(np.arange(14), np.arange(8, 22))
    held_out = {tuple(split_rows(Y, 0.75, seed=seed, groups=groups)[1]) for seed in range(5)}
    assert len(held_out) > 3


def test_fewer_groups_than_folds_give_a_fold_each(Y):
    groups = np.r_[np.zeros(200), 1, 1, 2]
    folds = make_folds(5, Y, Y, None, stratify=True, random_state=0, groups=groups)
    assert sorted(len(test) for _, test in folds) == [1, 2, 200]
    assert all(map(len, split_rows(Y, 0.99, groups=groups)))


@pytest.mark.parametrize(
    ("groups", "message"),
    [([1] * 203, "1 group"), ([1, 2], "one for each row"), ([None, *range(202)], "row 0")],
)
def test_unusable_groups_are_named(Y, groups, message):
    with pytest.raises(ValueError, match=message):
        make_folds(5, Y, Y, None, stratify=False, random_state=0, groups=groups)
