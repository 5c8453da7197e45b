"""`stnr.fit` itself, in a process that gives way to everybody's sliders."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import psutil

from stnr._memory import free_memory
from stnr.data import Dataset
from stnr.explorer._compute.calls import Call, fit_command, python_call
from stnr.explorer._compute.prepared import TRAIN_SHARES, Setup, check_expansion, family_for
from stnr.explorer._compute.result import prepared_for, settings_at
from stnr.explorer._compute.sources import DatasetSource
from stnr.explorer._runtime.child_process import LimitError, Limits, run_in_child
from stnr.explorer._runtime.jobs import Cancelled, Job
from stnr.learning import Report, fit
from stnr.learning._pipeline.fit import HOLDOUT
from stnr.learning._pipeline.parts import task_of
from stnr.learning._progress import listening

# The settings that `stnr.fit` takes under the same name, with the values that it need not be told.
USUAL = {
    "loss": "squared",
    "ordered": False,
    "seed": 0,
    "scaling": "auto",
    "dictionary": "linear",
    "threshold": "prevalence",
    "refine": False,
}
MEMORY_SHARE = 0.5  # of what is free; more would leave too little for the visitors' sliders

Progress = tuple[float, str]  # the share that is done, and what is being done


@dataclass(frozen=True)
class FitRequest:
    source: DatasetSource
    settings: tuple[tuple[str, Any], ...]  # a value for each of `USUAL`

    def recall(self) -> Fitted | None:
        """The answer, if anybody who may see this data has had it."""
        found = self.source.cache.get(self)
        return found and Fitted(self, *found)


@dataclass(frozen=True, eq=False)
class Fitted:
    request: FitRequest
    options: dict[str, Any]  # as `stnr.fit` was given them
    report: Report

    @property
    def command(self) -> str:
        """What gives the same report: a command or, for data from Python, a call."""
        origin = self.request.source.origin
        if isinstance(origin, Call):
            return fit_command(origin, self.options)
        return python_call("fit", "data", self.options)


def run_fit(request: FitRequest, job: Job) -> Fitted:
    """Fit, and report the `Progress` on the way."""
    if found := request.recall():
        return found
    data = request.source.load()
    options = _options(data, dict(request.settings))
    check_expansion(_setup(request, 1 - HOLDOUT), data, np.arange(len(data.Y)))
    with TemporaryDirectory() as folder:
        log = Path(folder, "progress")

        def is_needless() -> bool:
            job.report(_last_progress(log))
            return job.cancelled or request.recall() is not None  # a class presses Fit together

        limits = Limits(memory=MEMORY_SHARE * free_memory(), patient=True)
        try:
            report = run_in_child(
                partial(_fit, data, options, log, os.getpid()), is_needless, limits
            )
        except LimitError as error:
            raise ValueError(
                f"{error} Try again later, or run stnr fit on another computer."
            ) from None
        except Cancelled:
            if found := request.recall():
                return found
            raise
    request.source.cache.put(request, (options, report))
    return Fitted(request, options, report)


def slider_settings(fitted: Fitted, job: Job) -> dict[str, Any]:
    """The settings at which the sliders show the fit that `report.metrics` is of."""
    request, estimator, data = fitted.request, fitted.report.estimator, fitted.request.source.load()
    share = 1 - HOLDOUT if data.n_train is None else data.n_train / len(data.Y)
    chosen = {
        "train_share": float(np.clip(share, *TRAIN_SHARES)),
        "sparsity": estimator.sparsity,
        "shared": bool(estimator.shared),
        "scale_targets": "standard" if fitted.report.to_dict(0)["scaled_targets"] else "auto",
    }
    prepared = prepared_for(_setup(request, **chosen), None, job)
    *convex, ridge = (estimator.best_params_[name] for name in ("alpha", "beta", "ridge"))
    penalties = settings_at(prepared, convex, (estimator.alpha_, estimator.beta_), ridge)
    return dict(request.settings) | chosen | penalties | {"hidden_share": 0.0}


def _setup(request: FitRequest, train_share: float, **chosen: Any) -> Setup:
    own = {field.name for field in fields(Setup)}
    given = {name: value for name, value in request.settings if name in own}
    return Setup(request.source, train_share, hidden_share=0.0, **given, **chosen)


def _options(data: Dataset, settings: dict[str, Any]) -> dict[str, Any]:
    """Those that differ from `stnr.fit`'s defaults, and have a say for this data."""
    settings["loss"] = family_for(data, settings["loss"]).name
    if data.task != "labels" or task_of(data) == "classes":
        del settings["threshold"]
    return {name: value for name, value in settings.items() if value != USUAL[name]}


def _fit(data: Dataset, options: Mapping[str, Any], log: Path, server: int) -> Report:
    """The child's part. It writes a line for each step that a progress bar can show."""
    last = ""

    def tell(share: float, text: str) -> None:
        nonlocal last
        if not psutil.pid_exists(server):
            raise SystemExit
        if (line := f"{share:.2f} {text}") != last:
            print(last := line, file=lines, flush=True)

    with log.open("w", encoding="utf-8") as lines, listening(tell):
        tell(0, "Preparing")
        return fit(data, **options, progress=False)


def _last_progress(log: Path) -> Progress:
    whole_lines = log.read_bytes().split(b"\n")[:-1] if log.exists() else []
    if not whole_lines:
        return 0.0, "Waiting for its turn"
    share, text = whole_lines[-1].decode().strip().split(" ", 1)
    return float(share), text
