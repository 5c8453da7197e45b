"""Rows of one subject must never help to judge each other."""

import numpy as np
import pytest
import sklearn
from sklearn.model_selection import GroupKFold, KFold, cross_validate
from sklearn.pipeline import make_pipeline

import stnr
from stnr.learning import FeatureScaler, MultilabelStratifiedKFold, out_of_fold_scores
from stnr.learning._selection.rows import Rows

pytestmark = [
    pytest.mark.filterwarnings("ignore::stnr.learning.GridWarning"),
    pytest.mark.filterwarnings("ignore:No coefficient is left"),
]
SMALL = {"alphas": 3, "betas": [0]}
RNG = np.random.default_rng(0)
# The features tell the subjects apart, and say nothing about a new subject's targets.
GROUPS = np.repeat(np.arange(30), 4)
X = RNG.normal(size=(30, 40))[GROUPS] + 0.01 * RNG.normal(size=(120, 40))
Y = RNG.normal(size=(30, 3))[GROUPS]
LABELS = (Y > 0).astype(int)


@pytest.fixture
def fitted_groups(monkeypatch):
    """For each set of rows that a fold takes, whether it holds only whole groups."""
    whole, take = [], Rows.take

    def spy(self, rows):
        whole.append(
            self.groups is not None and np.isin(np.bincount(self.groups[rows]), (0, 4)).all()
        )
        return take(self, rows)

    monkeypatch.setattr(Rows, "take", spy)
    return whole


@pytest.mark.parametrize("cv", [5, None, GroupKFold(3)])
def test_the_cross_validated_score_is_that_of_new_subjects(cv):
    model = stnr.SparseTraceNormRegressorCV(cv=cv, scoring="r2", **SMALL)
    assert model.fit(X, Y, groups=GROUPS).best_score_ < 0.1


def test_without_groups_the_same_data_looks_predictable():
    assert stnr.SparseTraceNormRegressorCV(scoring="r2", **SMALL).fit(X, Y).best_score_ > 0.9


@pytest.mark.parametrize("cv", [3, GroupKFold(3), MultilabelStratifiedKFold(3)])
@pytest.mark.parametrize("kind", [stnr.SparseTraceNormClassifier, stnr.SparseTraceNormClassifierCV])
def test_the_classifiers_folds_keep_groups_whole(kind, cv, fitted_groups):
    model = kind(cv=cv, **(SMALL if kind is stnr.SparseTraceNormClassifierCV else {}))
    model.fit(X, 2 * LABELS - 1, groups=GROUPS)
    assert fitted_groups
    assert all(fitted_groups)


def test_out_of_fold_scores_take_groups():
    scores = out_of_fold_scores(X, LABELS, 1e-3, 0, groups=GROUPS)
    assert ((scores > 0.5) == LABELS).mean() < 0.7


def test_splits_that_cut_through_groups_are_reported():
    model = stnr.SparseTraceNormRegressorCV(
        cv=list(KFold(3, shuffle=True, random_state=0).split(X)), **SMALL
    )
    with pytest.warns(UserWarning, match="one group on both sides"):
        model.fit(X, Y, groups=GROUPS)


def test_one_group_leaves_the_thresholds_to_the_training_scores():
    found = stnr.SparseTraceNormClassifier().fit(X, LABELS, groups=["a"] * 120)
    expected = stnr.SparseTraceNormClassifier(cv=None).fit(X, LABELS)
    np.testing.assert_array_equal(found.thresholds_, expected.thresholds_)


@pytest.mark.parametrize(
    "model", [stnr.SparseTraceNormClassifier(cv=2), stnr.SparseTraceNormRegressorCV(cv=2, **SMALL)]
)
def test_metadata_routing_brings_groups_to_the_inner_folds(model, fitted_groups):
    pipeline = make_pipeline(FeatureScaler(), model)
    with sklearn.config_context(enable_metadata_routing=True):
        cross_validate(pipeline, X, LABELS, cv=GroupKFold(2), params={"groups": GROUPS})
    assert fitted_groups
    assert all(fitted_groups)
