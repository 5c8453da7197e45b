import numpy as np
import pytest
from scipy import sparse
from sklearn import config_context
from sklearn import preprocessing as sk
from sklearn.cross_decomposition import PLSRegression
from sklearn.decomposition import PCA
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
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


@pytest.mark.parametrize("levels", [5, 150])
def test_a_timestamp_beside_sparse_indicators_is_standardised(levels):
    rng = np.random.default_rng(0)
    seconds = 1.7e9 + rng.integers(3600, size=(300, 1))
    X = sparse.csr_array(np.hstack([seconds, np.eye(levels)[rng.integers(levels, size=300)]]))
    G = FeatureScaler().fit_transform(X)
    np.testing.assert_allclose(G[:, [0]].toarray(), sk.scale(seconds - 1.7e9), atol=1e-8)
    assert G.nnz == X.nnz


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("size", [1e-200, 1e162, 1e305])
def test_scaling_does_not_depend_on_a_columns_magnitude(size, form, regression):
    X = regression[0][:, :3] + 4
    X[::7, 0], X[:, 2] = np.nan, 0.1
    found = FeatureScaler().fit_transform(form(X * size))
    expected = make_pipeline(SimpleImputer(), sk.StandardScaler()).fit_transform(X)
    np.testing.assert_allclose(sparse.csr_array(found).toarray(), expected, atol=1e-10)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_texts_and_numbers_are_each_scaled_as_if_alone(form, regression):
    numbers, title, body = regression[0][:60, :2] - 9, COUNTS[:, :50], COUNTS[:, 50:]
    X = form(np.hstack([title, numbers, body]))
    scaler = FeatureScaler(text=[range(50), range(52, 152)]).fit(X[:30])
    found = scaler.transform(X[30:])
    assert sparse.issparse(found) == sparse.issparse(X)

    def tfidf(counts):
        seen = counts[:30].any(axis=0)
        weights = TfidfTransformer(sublinear_tf=True).fit(counts[:30])
        return weights.transform(counts[30:] * seen).toarray()

    standard = sk.StandardScaler().fit(numbers[:30]).transform(numbers[30:])
    expected = np.hstack([tfidf(title), standard, tfidf(body)])
    np.testing.assert_allclose(sparse.csr_array(found).toarray(), expected, atol=1e-12)


@pytest.mark.parametrize("routing", [False, True])
def test_stacking_never_predicts_a_row_from_its_own_group(routing):
    groups = np.repeat(list("abcdefghijkl"), 4)
    y = np.repeat(np.arange(12.0), 4)
    pipeline = make_pipeline(Dictionary([KNeighborsRegressor(1)]))
    assert (pipeline.fit_transform(y[:, None], y)[:, 0] == y).mean() > 0.9
    with config_context(enable_metadata_routing=routing):
        given = {"groups" if routing else "dictionary__groups": groups}
        assert (pipeline.fit_transform(y[:, None], y, **given)[:, 0] != y).all()


def test_stacking_fits_each_target_where_it_is_known(regression):
    X, Y = regression
    Y = np.where(np.random.default_rng(0).random(Y.shape) < 0.4, np.nan, Y)
    Y[:, 3] = np.nan
    dictionary = Dictionary([Ridge()])
    assert np.isfinite(dictionary.fit_transform(X, Y)).all()
    known = ~np.isnan(Y[:, 1])
    expected = Ridge().fit(X[known], Y[known, 1]).predict(X)
    np.testing.assert_allclose(dictionary.transform(X)[:, 1], expected)
    assert not dictionary.transform(X)[:, 3].any()
    assert Dictionary([PLSRegression(2)]).fit_transform(X, Y[:, :3]).shape == (120, 2)


def test_stacking_copes_with_a_label_that_a_fold_lacks(labels):
    X, Y = labels[0], labels[1].astype(float)
    Y[::3, 0], Y[:, 1] = np.nan, np.arange(120) == 7
    G = Dictionary([LogisticRegression()]).fit_transform(X, Y)
    assert G.shape == (120, 4)
    assert ((G >= 0) & (G <= 1)).all()
