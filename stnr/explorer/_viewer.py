"""`stnr.explore`: the dashboard as an object that Python can steer and read."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from numbers import Real
from typing import Any

import panel as pn
from panel.viewable import Viewer
from sklearn.pipeline import Pipeline

from stnr._console import for_console
from stnr.data import Dataset
from stnr.explorer._compute import exports
from stnr.explorer._compute.sources import own_source
from stnr.explorer._lessons.reader import read_course
from stnr.explorer._server import hosts
from stnr.explorer._ui import link
from stnr.explorer._ui.display import Display
from stnr.explorer._ui.notebook import load_extension
from stnr.explorer._ui.page import TITLE, Frame, Page
from stnr.explorer._ui.state import State
from stnr.explorer._ui.view_list import VIEWS
from stnr.solver import Solution


class _Displayed(Viewer):
    """Builds anew for each display, because a Bokeh figure can be in only one place."""

    def __init__(self, make: Callable[[], Frame]) -> None:
        super().__init__()
        self._make = make

    def __panel__(self) -> pn.Column:
        return Display(self._make())

    def show(self, title: str | None = TITLE, *, open: bool = True, **options: Any) -> Any:
        """Serve it to this computer and open a browser. Options are those of `panel.serve`."""
        options = {"address": "localhost"} | options
        named = options.get("websocket_origin") or ()
        named = [named] if isinstance(named, str) else named

        def page() -> Any:
            host = pn.state.curdoc.session_context.request.host
            if hosts.is_loopback(options["address"] or "") and not hosts.is_allowed(host, named):
                return pn.pane.Str(hosts.REFUSAL)
            return self.__panel__()

        return pn.serve(page, title=title, show=open, **options)


class Explorer(_Displayed):
    """The dashboard, as a Panel component. Make one with `stnr.explore`.

    Display it in a notebook, put it in a Panel layout, or call ``show()`` to open a browser.
    Whatever is read from it answers the current settings, and waits for the solve if need be.

    Attributes
    ----------
    alpha, beta : float
        The penalties. Setting one moves its slider.
    solution : Solution
        The fit to the training rows, whose features are scaled and expanded as the controls say.
        Real targets whose deviations differ tenfold are each divided by their own.
    estimator : Pipeline
        The same fit as a scikit-learn pipeline that takes rows of X. Its last step is a
        `SparseTraceNormClassifier` or a `SparseTraceNormRegressor`.
    metrics : dict of str to float
        The held-out "auc", "macro_f1" and "micro_f1", or "r2" and "rmse". Classes also get
        "accuracy", and the logistic loss "log_loss". Counts have "deviance_explained" for "r2".
    """

    def __init__(self, state: State) -> None:
        super().__init__(lambda: Page(state))
        self._state = state

    @property
    def alpha(self) -> float:
        return self._state.wait().convex.alpha

    @alpha.setter
    def alpha(self, value: float) -> None:
        self.update(alpha=value)

    @property
    def beta(self) -> float:
        return self._state.wait().convex.beta

    @beta.setter
    def beta(self, value: float) -> None:
        self.update(beta=value)

    @property
    def solution(self) -> Solution:
        return self._state.wait().solution

    @property
    def estimator(self) -> Pipeline:
        return exports.pipeline(self._state.wait())

    @property
    def metrics(self) -> dict[str, float]:
        return dict(self._state.wait().scores.held_out)

    def update(self, **settings: Any) -> None:
        """Change any controls together. The names are those of `stnr.explore`."""
        state = self._state
        penalties = {n: _penalty(n, settings.pop(n)) for n in ("alpha", "beta") if n in settings}
        _check(state, settings)
        if penalties:  # the other penalty stays where it is, on any data
            settings.setdefault("alpha_share", state.alpha_share)
        state.apply(settings)
        if penalties:
            state.wait()  # their maxima depend on the other settings
            state.set_penalties(**penalties)
        state.wait()

    def view(self, name: str) -> Viewer:
        """One view on its own, linked to this explorer and to its other views.

        Parameters
        ----------
        name : str
            "theta", "spectrum", "convergence", "metrics", "objective", "penalties", "controls",
            or any other that docs/explorer.md lists.
        """
        if name not in VIEWS:
            raise ValueError(f"there is no view {name!r}; choose from {', '.join(VIEWS)}")
        return _Displayed(lambda: Frame(self._state, name))

    def __repr__(self) -> str:
        state = self._state
        return for_console(
            f"<Explorer of {state.sources[state.data].title!r}: alpha at {state.alpha_share:.3g} "
            f"and beta at {state.beta_share:.3g} of their maxima>"
        )


def explore(X: Any = None, Y: Any = None, **settings: Any) -> Explorer:
    """Explore the model on your data, or on the built-in sets.

    Parameters
    ----------
    X : array, sparse matrix, DataFrame or Dataset, optional
        The features, of shape (n, h), or a Dataset. Without it the explorer opens on Yeast.
    Y : array, sparse matrix, Series or DataFrame, optional
        The labels or real targets, of shape (n, k) or (n,).
    **settings
        Where the controls start: `alpha` and `beta`, or `alpha_share` and `beta_share` of their
        maxima; `data`, `train_share`, `seed`, `dictionary`, `scaling`, `threshold`, `solver`,
        `loss`, `ridge`, `sparsity`, `shared`, `ordered`, `scale_targets`, `hidden_share`, `refine`
        and `view`. Without any penalty, a short cross-validation of the training rows finds a
        pair that suits the data.
        `lessons` is True to open the built-in lessons, or the path of a file with your own.

    Returns
    -------
    Explorer

    Examples
    --------
    >>> explorer = explore(data="planted", solver="ag")
    >>> explorer.beta = 0.002
    >>> explorer.solution.theta.shape
    (150, 24)
    """
    load_extension()
    dataset = _dataset(X, Y)
    own = None if dataset is None else own_source(dataset, "stnr.Dataset(X, Y)  # your data")
    lessons, course = settings.get("lessons"), None
    if isinstance(lessons, str | os.PathLike) and lessons not in ("0", "1"):  # as a link has it
        course = read_course(settings.pop("lessons"), own)
    explorer = Explorer(State(own, course=course))
    explorer.update(**settings)
    return explorer


def _dataset(X: Any, Y: Any) -> Dataset | None:
    if X is None and Y is None:
        return None
    if isinstance(X, Dataset) and Y is None:
        return X
    if X is None or Y is None or isinstance(X, Dataset):
        raise ValueError("pass both X and Y, or one Dataset from stnr.load or stnr.fetch")
    return Dataset(X, Y, name="Your data")


def _penalty(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise ValueError(f"{name} must be a finite number that is not negative, not {value!r}")
    return float(value)


def _check(state: State, settings: dict[str, Any]) -> None:
    """Raise for what a link would only get a notice for."""
    known = link.fields(state)
    for name, value in settings.items():
        if name.partition(".")[0] in VIEWS and "." in name:
            continue
        if name not in known:
            raise ValueError(f"no setting {name!r}; choose from alpha, beta, {', '.join(known)}")
        try:
            link.parse(state.param[name], value)
        except ValueError as error:
            raise ValueError(f"{name} cannot be {value!r}: {error}") from None
