"""The paper's dictionary of basis functions, as a transformer from X to G."""

from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from scipy import sparse
from sklearn import config_context
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.pipeline import Pipeline
from sklearn.utils import check_scalar
from sklearn.utils.validation import check_is_fitted

from stnr.learning._features import bases, stacking
from stnr.learning._features.columns import column_variances
from stnr.learning._features.scaling import FeatureScaler
from stnr.learning._inputs import validated

DICTIONARIES = ("linear", "polynomial", "spline", "rbf")


class Dictionary(TransformerMixin, BaseEstimator):
    """Expand features into basis functions. Scale the features first.

    Parameters
    ----------
    basis : str or list, default="linear"
        "linear", "polynomial", "spline" (cubic B-splines on each feature) or "rbf" (Gaussians
        around training rows); several joined by "+"; or a list of these names, scikit-learn
        transformers, and estimators whose predictions become basis functions. Give
        ``(name, estimator)`` to name the columns. Like scikit-learn's ``TargetEncoder``,
        `fit_transform` gives out-of-fold predictions, so it differs from `fit` then `transform`.
    degree : int, default=2
        Highest polynomial degree.
    n_knots : int, default=5
        Evenly spaced spline knots for each feature.
    n_centers : int, default=500
        Most RBF centres, drawn from the training rows.
    gamma : float, optional
        RBF sharpness; by default one over the features' total variance.
    random_state : int, RandomState or None, default=0
        Seeds the centres and the folds for out-of-fold predictions.

    Attributes
    ----------
    n_features_out_ : int
    weights_ : array of shape (n_families,)
        What each family's columns are multiplied by. Families that are combined get a mean
        column variance of 1, so that one penalty treats them alike.
    """

    # With scikit-learn's metadata routing on, a pipeline passes groups here without being asked.
    __metadata_request__fit: ClassVar = {"groups": True}
    # `stnr.fit` sets these. Covariates are columns of X that no family expands, and the folds are
    # those of the out-of-fold predictions.
    _covariates: tuple[int, ...] = ()
    _folds: list[tuple[np.ndarray, np.ndarray]] | None = None

    def __init__(
        self,
        basis: Any = "linear",
        *,
        degree: int = 2,
        n_knots: int = 5,
        n_centers: int = 500,
        gamma: float | None = None,
        random_state: Any = 0,
    ) -> None:
        self.basis = basis
        self.degree = degree
        self.n_knots = n_knots
        self.n_centers = n_centers
        self.gamma = gamma
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> Self:
        """Learn the knots, centres and estimators. The arguments are those of `fit_transform`."""
        self.fit_transform(X, y, groups)
        return self

    def fit_transform(self, X: Any, y: Any = None, groups: Any = None) -> Any:
        """Fit, and return the basis functions at the training rows.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame of shape (n, n_features)
        y : array of shape (n, k) or (n,), optional
            For the estimators in `basis`. If some values are NaN, each estimator is fitted to
            one target at a time, on the rows where it is known.
        groups : array of shape (n,), optional
            Rows that belong together, such as one subject's. A row's out-of-fold prediction then
            comes from a model that saw no row of its group.
        """
        check_scalar(self.degree, "degree", Integral, min_val=1)
        check_scalar(self.n_knots, "n_knots", Integral, min_val=2)
        check_scalar(self.n_centers, "n_centers", Integral, min_val=1)
        if self.gamma is not None:
            check_scalar(self.gamma, "gamma", Real, min_val=0, include_boundaries="neither")
        X = validated(self, X)
        X, covariates = self._apart(X)
        with config_context(transform_output="default"):
            fitted = [self._fit_family(*source, X, y, groups) for source in _sources(self.basis)]
        self._families = [family for family, _ in fitted]
        blocks = [block for _, block in fitted]
        self.weights_ = np.array([_balance(block) if blocks[1:] else 1.0 for block in blocks])
        G = self._join(blocks, covariates)
        self.n_features_out_ = G.shape[1]
        return G

    def transform(self, X: Any) -> Any:
        """The basis functions at each row of `X`."""
        check_is_fitted(self)
        X = validated(self, X, reset=False)
        X, covariates = self._apart(X)
        with config_context(transform_output="default"):
            return self._join([family.expand(X) for family in self._families], covariates)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Names such as ``age^2``, ``spline3(age)``, ``rbf(row 17)`` and ``Ridge[0]``."""
        check_is_fitted(self)
        given = OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        features = list(np.delete(given, self._set_aside))
        names = [name for family in self._families for name in family.names(features)]
        return np.asarray([*names, *given[self._set_aside]], dtype=object)

    @property
    def _is_linear(self) -> bool:
        """Whether G is X itself."""
        return [source for _, source in _sources(self.basis)] == ["linear"]

    @property
    def _set_aside(self) -> list[int]:
        """The covariates that come last in G, as they are. A linear G keeps X's order."""
        return [] if not self._covariates or self._is_linear else list(self._covariates)

    @property
    def _covariate_columns(self) -> tuple[int, ...]:
        """Where the covariates are in G."""
        width, aside = self.n_features_out_, len(self._set_aside)
        return tuple(range(width - aside, width)) if aside else self._covariates

    def _apart(self, X: Any) -> tuple[Any, list[Any]]:
        """The columns to expand, and the block of those set aside if there is one."""
        if not (aside := self._set_aside):
            return X, []
        return X[:, np.delete(np.arange(X.shape[1]), aside)], [X[:, aside]]

    def _family_names(self) -> list[str]:
        return [name for name, _ in _sources(self.basis)]

    def _fit_family(self, name: str, source: Any, X: Any, y: Any, groups: Any) -> tuple[Any, Any]:
        if hasattr(source, "predict") and not isinstance(source, TransformerMixin):
            folds = self._folds or stacking.random_folds(X.shape[0], groups, self.random_state)
            return stacking.Predictions.fit_expand(source, name, X, y, folds)
        if not isinstance(source, str):
            return stacking.Transformed.fit_expand(source, name, X, y)
        makers: dict[str, Any] = {
            "linear": bases.Linear,
            "polynomial": lambda: bases.Polynomial(int(self.degree)),
            "spline": lambda: bases.Spline.fit(X, self.n_knots),
            "rbf": lambda: bases.Gaussian.fit(X, self.n_centers, self.gamma, self.random_state),
        }
        family = makers[source]()
        return family, family.expand(X)

    def _join(self, blocks: list[Any], covariates: list[Any]) -> Any:
        if len(blocks) == 1 and not covariates:
            return blocks[0]
        blocks = [block * weight for block, weight in zip(blocks, self.weights_, strict=True)]
        blocks += covariates
        if any(sparse.issparse(block) for block in blocks):
            return sparse.hstack([sparse.csr_array(block) for block in blocks], format="csr")
        return np.hstack(blocks)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


def make_preprocessor(scaling: str = "auto", dictionary: str | Dictionary = "linear") -> Pipeline:
    """An unfitted pipeline from X to G, with the steps "scaler" and "dictionary".

    Parameters
    ----------
    scaling : str, default="auto"
        A `FeatureScaler` method.
    dictionary : str or Dictionary, default="linear"
        A basis such as "rbf" or "linear+spline", or a `Dictionary` with its own settings.
    """
    if not isinstance(dictionary, Dictionary):
        dictionary = Dictionary(dictionary)
    return Pipeline([("scaler", FeatureScaler(scaling)), ("dictionary", dictionary)])


def _sources(basis: Any) -> list[tuple[str, Any]]:
    """Each family once, under a name of its own."""
    if isinstance(basis, str):
        basis = [name.strip() for name in basis.split("+")]
    sources: dict[str, Any] = {}
    for item in basis if isinstance(basis, list | tuple) else [basis]:
        if isinstance(item, str) and item in DICTIONARIES:
            sources[item] = item
            continue
        name, source = item if isinstance(item, tuple) else (type(item).__name__, item)
        if not hasattr(source, "fit"):
            raise ValueError(f"Unknown dictionary {item!r}; choose from {DICTIONARIES}.")
        sources[f"{name}{len(sources) + 1}" if name in sources else name] = source
    if "polynomial" in sources:
        sources.pop("linear", None)  # the polynomials include it
    if not sources:
        raise ValueError("The dictionary needs at least one family of basis functions.")
    return list(sources.items())


def _balance(block: Any) -> float:
    return 1 / (np.sqrt(column_variances(block).mean()) or 1.0)
