"""A model as a JSON header and named arrays, and back. docs/model-files.md describes the format.

Files of every earlier version must keep opening with the same predictions, so add to this and
raise `archive.VERSION`, but never change what an existing field means.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from stnr.learning._features import bases
from stnr.learning._features.dictionary import Dictionary, make_preprocessor
from stnr.learning._features.scaling import NOT_COUNTS, SCALINGS, FeatureScaler
from stnr.learning._inputs import checked_covariates

Arrays = Mapping[str, np.ndarray]
NUMBERS = {"alpha": float, "beta": float, "ridge": float, "rank": int}
_SCALER = ("fill", "offset", "scale")
_OPTIONAL = ("thresholds", "target_scale")
_SINCE_VERSION_2: dict[str, Any] = {"loss": "squared", "classes": None, "reading": {}}
_SINCE_VERSION_3: dict[str, Any] = {"sparsity": "entries", "covariates": [], "has_offset": False}


def flatten(model: Any) -> tuple[dict[str, Any], Arrays]:
    """The header and arrays of a `Model`."""
    scaler, dictionary = model.preprocessor["scaler"], model.preprocessor["dictionary"]
    arrays = {name: getattr(scaler, f"{name}_") for name in _SCALER}
    arrays |= {"tfidf_blocks": scaler._blocks, "theta": model.theta, "intercept": model.intercept}
    arrays |= {name: array for name in _OPTIONAL if (array := getattr(model, name)) is not None}
    arrays |= {} if scaler._ends is None else {"feature_ends": scaler._ends}
    arrays |= {} if model._shared is None else {"shared": model._shared}
    families = zip(dictionary._families, dictionary.weights_.tolist(), strict=True)
    header = {
        "task": model.task,
        "loss": model.loss,
        "sparsity": model._sparsity,
        "covariates": list(model._covariates),
        "has_offset": model._has_offset,
        **{name: kind(getattr(model, name)) for name, kind in NUMBERS.items()},
        "scaling": scaler.method_,
        "clipped": scaler._clips,
        "covariate_features": list(dictionary._covariates),
        "dictionary": [{**_describe(each, arrays), "weight": weight} for each, weight in families],
        **{name: getattr(model, name) for name in ("feature_names", "target_names", "categories")},
        "classes": None if model.classes is None else [*map(_json_value, model.classes.tolist())],
        "reading": model.reading,
    }
    return header, arrays


def restore(header: dict[str, Any], arrays: Arrays) -> dict[str, Any]:
    """The fields of a `Model`."""
    if header["version"] == 1:
        header, arrays = _from_version_1(header, arrays)
    if header["version"] < 3:
        header = header | _SINCE_VERSION_3
    features = _texts(header["feature_names"])
    covariates = checked_covariates(header.get("covariate_features"), len(features))
    dictionary = _dictionary(header["dictionary"], arrays, len(features), covariates)
    preprocessor = make_preprocessor(header["scaling"], dictionary).set_output(transform="default")
    _restore_scaler(preprocessor["scaler"], arrays, len(features))
    if header.get("clipped"):
        preprocessor["scaler"].method = "clipped"
    return {
        "task": header["task"],
        "loss": header["loss"],
        "_sparsity": header["sparsity"],
        "_covariates": tuple(header["covariates"]),
        "_has_offset": bool(header["has_offset"]),
        "_shared": arrays.get("shared"),
        "preprocessor": preprocessor,
        "theta": arrays["theta"],
        "intercept": arrays["intercept"],
        **{name: arrays.get(name) for name in _OPTIONAL},
        **{name: kind(header[name]) for name, kind in NUMBERS.items()},
        "feature_names": features,
        "target_names": _texts(header["target_names"]),
        "categories": {name: _texts(levels) for name, levels in header["categories"].items()},
        "classes": None if header["classes"] is None else _classes(header["classes"]),
        "reading": dict(header["reading"].items()),
    }


def _from_version_1(header: dict[str, Any], arrays: Arrays) -> tuple[dict[str, Any], Arrays]:
    """Version 1 knew one loss, classes by their names, and tf-idf of all columns or of none."""
    block = 0 if header["scaling"] == "tfidf" else NOT_COUNTS
    blocks = np.full(len(header["feature_names"]), block)
    return header | _SINCE_VERSION_2, {**arrays, "tfidf_blocks": blocks}


def _restore_scaler(scaler: FeatureScaler, arrays: Arrays, width: int) -> None:
    if scaler.method not in SCALINGS.keys() - {"auto", "clipped"}:
        raise ValueError(f"unknown scaling {scaler.method!r}")
    scaler.method_, scaler.n_features_in_ = scaler.method, width
    for name in _SCALER:
        setattr(scaler, f"{name}_", arrays[name].reshape(width))
    scaler._blocks = arrays["tfidf_blocks"].reshape(width)
    if "feature_ends" in arrays:
        scaler._ends = arrays["feature_ends"].reshape(2, width)
    scaler._fitted_on_sparse = 2 * np.count_nonzero(scaler.offset_) < width


def _describe(family: Any, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    """A family's entry in the header. Its arrays are added to `arrays`."""
    match family:
        case bases.Linear():
            return {"basis": "linear"}
        case bases.Polynomial():
            return {"basis": "polynomial", "degree": family.degree}
        case bases.Spline():
            arrays["knots"] = family.knots
            return {"basis": "spline"}
        case bases.Gaussian():
            centers = sparse.coo_array(family.centers)
            arrays["center_rows"], arrays["center_values"] = family.rows, centers.data
            arrays["center_places"] = np.array([centers.row, centers.col])
            return {"basis": "rbf", "gamma": family.gamma}
    raise ValueError(
        f"The dictionary holds {family.name}, which cannot be saved without pickle; "
        "use joblib.dump on the pipeline instead."
    )


def _family(entry: dict[str, Any], arrays: Arrays, width: int) -> Any:
    match entry["basis"]:
        case "linear":
            return bases.Linear()
        case "polynomial":
            return bases.Polynomial(int(entry["degree"]))
        case "spline":
            return bases.Spline(arrays["knots"].reshape(len(arrays["knots"]), width))
        case "rbf":
            rows, places = arrays["center_rows"], tuple(arrays["center_places"])
            centers = sparse.csr_array((arrays["center_values"], places), (len(rows), width))
            mostly_full = centers.nnz > 0.1 * len(rows) * width
            return bases.Gaussian(
                centers.toarray() if mostly_full else centers, rows, float(entry["gamma"])
            )
    raise ValueError(f"unknown basis {entry['basis']!r}")


def _dictionary(
    entries: list[dict[str, Any]], arrays: Arrays, width: int, covariates: tuple[int, ...]
) -> Dictionary:
    families = [_family(entry, arrays, width - len(covariates)) for entry in entries]
    settings: dict[str, Any] = {
        key: entry[key] for entry in entries for key in ("degree", "gamma") if key in entry
    }
    for key, name in (("n_knots", "knots"), ("n_centers", "center_rows")):
        settings |= {key: len(arrays[name])} if name in arrays else {}
    dictionary = Dictionary("+".join(entry["basis"] for entry in entries), **settings)
    dictionary._covariates = covariates
    dictionary.set_output(transform="default")
    dictionary._families, dictionary.n_features_in_ = families, width
    dictionary.weights_ = np.array([float(entry["weight"]) for entry in entries])
    dictionary.n_features_out_ = dictionary.transform(np.zeros((1, width))).shape[1]
    return dictionary


def _json_value(value: Any) -> bool | int | float | str:
    """A class as JSON can hold it. One of another type, such as a date, becomes text."""
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, bool | int | float | str) else str(value)


def _classes(values: Any) -> np.ndarray:
    if not isinstance(values, list) or not all(isinstance(v, int | float | str) for v in values):
        raise ValueError("the classes are not a list of numbers or names")
    return np.array(values)


def _texts(values: Any) -> list[str]:
    if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
        raise ValueError("a list of names holds something else")
    return values
