"""The names that pickles use, and where each leads today.

The first two releases wrote private module paths into their pickles. Later ones write only public
names, so `OLD_MODULES` is complete and never grows.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Private classes that public objects hold. A pickle calls each by its key, which can never change.
PIECES = {
    "Coding": "stnr.learning._estimators.labels.Coding",
    "Evidence": "stnr.learning._evidence.evidence.Evidence",
    "Gaussian": "stnr.learning._features.bases.Gaussian",
    "History": "stnr.solver._solution.History",
    "Interval": "stnr.learning._evidence.scores.Interval",
    "Linear": "stnr.learning._features.bases.Linear",
    "Polynomial": "stnr.learning._features.bases.Polynomial",
    "Predictions": "stnr.learning._features.stacking.Predictions",
    "Spline": "stnr.learning._features.bases.Spline",
    "Transformed": "stnr.learning._features.stacking.Transformed",
}

_OLD = {
    "solver": "_api _driver _options _path _penalty.prox _problem _proximal _solution _warnings",
    "data": (
        "_catalogue _choose _dataset _fetch _load _planted _sets.catalogue _sets.fetch "
        "_sets.planted _tables.choose"
    ),
    "learning": (
        "_bases _classifier _crossfit _dictionary _folds _label_metrics _labels _model "
        "_regression_metrics _regressor _scaling _scoring _search _thresholds "
        "_estimators.classifier _estimators.labels _estimators.regressor _features.bases "
        "_features.dictionary _features.scaling _features.stacking _metrics.labels "
        "_metrics.regression _models.model _pipeline.fit _pipeline.report _selection.crossfit "
        "_selection.fold _selection.folds _selection.rows _selection.scorers _selection.search "
        "_selection.table _selection.thresholds "
        "_structure.patterns _structure.stability"
    ),
    "study": "_bound _operators _simulation",
}
OLD_MODULES = [f"stnr.{part}.{name}" for part, names in _OLD.items() for name in names.split()]
# What an old `PenaltySearch` held. `upgrades.released_search` only reads their fields.
_RETIRED = ("Fold", "FoldPath", "FoldSettings", "NamedScore", "Rows", "ScoreTable")


class _Retired:
    """Holds whatever a pickle gives it: fields by name, or a tuple's `items`."""

    def __new__(cls, *items: Any) -> "_Retired":
        made = super().__new__(cls)
        vars(made)["items"] = items
        return made


def piece(key: str) -> Any:
    module, _, name = PIECES[key].rpartition(".")
    return getattr(import_module(module), name)


class OldModules:
    """Stands in for an old module that is gone. Python asks it last, so a real one always wins."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if not name.startswith("stnr."):
            return None
        is_package = any(old.startswith(f"{name}.") for old in OLD_MODULES)
        if not (is_package or name in OLD_MODULES):
            return None
        loader: Any = self
        return ModuleSpec(name, loader, is_package=is_package)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        part = sys.modules[".".join(module.__name__.split(".")[:2])]
        vars(module).update({name: getattr(part, name) for name in part.__all__})
        here = (key for key, path in PIECES.items() if path.startswith(f"{part.__name__}."))
        vars(module).update(dict.fromkeys(_RETIRED, _Retired), **{key: piece(key) for key in here})
