import numpy as np
import pytest
from scipy import sparse
from sklearn import preprocessing as sk
from sklearn.decomposition import PCA
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

import stnr
from stnr.learning import Dictionary, FeatureScaler, make_preprocessor

COUNTS = np.random.default_rng(0).poisson(0.08, (60, 150)).astype(float)


@pytest.mark.parametrize(
    ("method", "scaler"), [("standard", sk.StandardScaler), ("maxabs", sk.MaxAbsScaler)]
)
def test_scaling_equals_scikit_learn_and_uses_training_rows_only(method, scaler, regression):
    X = regression[0] + 5
    X[::7, 2], X[:, 3] = np.nan, 0.1
    expected = make_pipeline(SimpleImputer(), scaler()).fit(X[:80]).transform(X[80:])
    found = FeatureScaler(method).fit(X[:80]).transform(X[80:])
    np.testing.assert_allclose(found, expected, atol=1e-12)
    assert np.isnan(X[84, 2])


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_counts_get_sublinear_tfidf(form):
    found = FeatureScaler().fit_transform(form(COUNTS))
    assert sparse.issparse(found) == (form is sparse.csr_array)
    expected = TfidfTransformer(sublinear_tf=True).fit_transform(COUNTS).toarray()
    np.testing.assert_allclose(sparse.csr_array(found).toarray(), expected)


def test_auto_scaling_follows_the_values(regression):
    methods = [FeatureScaler().fit(X).method_ for X in (regression[0], COUNTS, -COUNTS)]
    assert methods == ["standard", "tfidf", "maxabs"]
    with pytest.raises(ValueError, match="negative"):
        FeatureScaler("tfidf").fit(-COUNTS)


def test_families_equal_their_definitions(regression):
    X = regression[0][:, :2]
    spline = sk.SplineTransformer().fit_transform(X)
    np.testing.assert_allclose(Dictionary("spline").fit_transform(X), spline, atol=1e-12)
    np.testing.assert_allclose(Dictionary("polynomial").fit_transform(X)[:, 3], X.prod(axis=1))
    gaussians = np.exp(-0.3 * ((X[:, None] - X) ** 2).sum(axis=2))
    np.testing.assert_allclose(Dictionary("rbf", gamma=0.3).fit_transform(X), gaussians)


def test_combined_families_are_named_and_balanced(regression):
    X, Y = regression[0][:, :2], regression[1][:, 0]
    basis = ["polynomial", "rbf", ("pca", PCA(1)), Ridge()]
    dictionary = Dictionary(basis, n_centers=120)
    G = dictionary.fit_transform(X, Y)
    names = list(dictionary.get_feature_names_out(["a", "b"]))
    assert names[:6] == ["a", "b", "a^2", "a b", "b^2", "rbf(row 0)"]
    assert names[-2:] == ["pca[pca0]", "Ridge[0]"]
    assert [G[:, :5].var(axis=0).mean(), G[:, 5:-2].var(axis=0).mean()] == pytest.approx([1, 1])


def test_predictions_on_training_rows_are_out_of_fold(labels):
    X, Y = labels
    dictionary = Dictionary([KNeighborsClassifier(1)])
    assert (dictionary.fit_transform(X, Y) != Y).mean() > 0.1
    assert (dictionary.transform(X) == Y).all()


@pytest.mark.parametrize("basis", ["polynomial", "spline", "rbf"])
def test_a_dictionary_learns_what_a_line_cannot(basis):
    X = np.random.default_rng(0).uniform(-2, 2, (200, 2))
    model = make_pipeline(make_preprocessor("auto", basis), stnr.SparseTraceNormRegressor())
    assert model.fit(X[:150], X[:150] ** 2).score(X[150:], X[150:] ** 2) > 0.8


def test_bad_dictionaries_are_refused():
    with pytest.raises(ValueError, match="Unknown dictionary 'cubic'"):
        Dictionary("linear+cubic").fit(COUNTS)
    with pytest.raises(ValueError, match="limits are"):
        Dictionary("polynomial", degree=4).fit(COUNTS)
