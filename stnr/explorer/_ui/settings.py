"""The page's settings: their names in a link, their labels, and the values that they take."""

from __future__ import annotations

from dataclasses import fields

import param

from stnr.explorer._compute.opening import USUAL_SHARES
from stnr.explorer._compute.prepared import (
    DICTIONARIES,
    LOSSES,
    SCALINGS,
    SPARSITY_KINDS,
    TARGET_SCALINGS,
    TRAIN_SHARES,
    Setup,
)
from stnr.explorer._compute.result import MOST_FACTOR
from stnr.explorer._compute.scores import THRESHOLDS
from stnr.explorer._ui.fields import ORDERED
from stnr.explorer._ui.theme import SOLVER_NAMES
from stnr.explorer._ui.view_list import TABS

SOLVERS = {"Auto": "auto"} | {label: name for name, label in SOLVER_NAMES.items()}
FIRST = "yeast"  # the set that the defaults were chosen for

SHARES = ("alpha_share", "beta_share")
_FACTORS = ("refine_alpha", "refine_beta")
# In the order of the fields of a Setup, and then of a Request.
SETUP = ("data", *(field.name for field in fields(Setup)[1:]))
REQUEST = (*SETUP, *SHARES, "ridge", "solver", "threshold", "refine", *_FACTORS)
# What was chosen for one data set, and says nothing about the next.
FITTED = ("ridge", "shared", "ordered", "scale_targets", *_FACTORS)
# What is likeliest to be at fault when a request fails.
RISKY = (
    "dictionary",
    "scaling",
    "threshold",
    "solver",
    "loss",
    "hidden_share",
    "refine",
    *FITTED,
)


class Settings(param.Parameterized):
    """The penalties are shares of their maxima, so they keep their meaning on other data."""

    data = param.Selector(default=FIRST, objects=[FIRST], label="Data set")
    train_share = param.Number(0.1, bounds=TRAIN_SHARES, label="Training share")
    seed = param.Integer(0, bounds=(0, 2**31 - 1), label="Seed")
    dictionary = param.Selector(objects=DICTIONARIES, label="Dictionary")
    scaling = param.Selector(objects=SCALINGS, label="Feature scaling")
    threshold = param.Selector(objects=THRESHOLDS, label="Threshold rule")
    solver = param.Selector(objects=SOLVERS, label="Solver")
    loss = param.Selector(objects=LOSSES, label="Loss")
    hidden_share = param.Number(0.0, bounds=(0, 0.95), label="Targets hidden")
    refine = param.Boolean(False, label="Refine")
    refine_alpha = param.Number(1.0, bounds=(0, MOST_FACTOR), label="Refine with α ×")
    refine_beta = param.Number(1.0, bounds=(0, MOST_FACTOR), label="Refine with β ×")
    alpha_share = param.Number(USUAL_SHARES[0], bounds=(0, 1e12))
    beta_share = param.Number(USUAL_SHARES[1], bounds=(0, 1e12))
    ridge = param.Number(0.0, bounds=(0, 1e12), label="Ridge")
    sparsity = param.Selector(objects=SPARSITY_KINDS, label="β removes")
    shared = param.Boolean(False, label="Shared part")
    ordered = param.Boolean(False, label=ORDERED)
    scale_targets = param.Selector(objects=TARGET_SCALINGS, label="Target scaling")
    view = param.Selector(objects=TABS)
    lessons = param.Boolean(False, label="Lessons")
