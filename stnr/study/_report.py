"""Table 1 as text, beside the paper's figures."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from stnr.study._protocol import METHODS, SplitResult

_SCORES = {"auc": "AUC", "macro_f1": "Macro F1", "micro_f1": "Micro F1"}

# Table 1 of Chen and Ye: the mean and deviation of AUC, macro F1 and micro F1.
_PAPER = {
    ("scene", "S.TraceNorm"): [(91.54, 0.18), (51.65, 0.33), (52.83, 0.35)],
    ("scene", "TraceNorm"): [(90.33, 0.24), (50.59, 0.08), (52.06, 0.49)],
    ("scene", "OneNorm"): [(88.42, 0.31), (46.57, 1.10), (47.32, 0.13)],
    ("arts", "S.TraceNorm"): [(76.31, 0.15), (32.83, 0.25), (42.91, 0.27)],
    ("arts", "TraceNorm"): [(75.90, 0.27), (31.90, 0.31), (42.08, 0.11)],
    ("arts", "OneNorm"): [(70.47, 0.18), (31.03, 0.46), (40.64, 0.52)],
    ("business", "S.TraceNorm"): [(85.42, 0.31), (48.83, 0.13), (78.26, 0.71)],
    ("business", "TraceNorm"): [(83.43, 0.41), (47.24, 0.15), (78.84, 0.11)],
    ("business", "OneNorm"): [(81.95, 0.26), (46.28, 0.25), (78.16, 0.17)],
    ("health", "S.TraceNorm"): [(86.18, 0.56), (60.05, 0.36), (67.22, 0.47)],
    ("health", "TraceNorm"): [(85.24, 0.42), (58.91, 0.24), (66.92, 0.42)],
    ("health", "OneNorm"): [(83.60, 0.32), (58.01, 0.18), (66.37, 0.19)],
}


def split_frame(results: Mapping[str, Sequence[SplitResult]]) -> pd.DataFrame:
    """One row for each set, split and method."""
    return pd.DataFrame(
        {"set": name, "split": number, "method": method, **split[method]}
        for name, splits in results.items()
        for number, split in enumerate(splits)
        for method in METHODS
    )


def table_text(frame: pd.DataFrame) -> str:
    """Summarise a `split_frame` over its splits, in percent."""
    titles = [title for score in _SCORES.values() for title in (score, "Paper")]
    groups = frame.groupby(["set", "method"], sort=False)
    table = markdown_table(
        ["Set", "Method", *titles, "Non-zeros", "Rank"],
        [_row(name, method, splits) for (name, method), splits in groups],
    )
    notes = [
        f"Mean ± standard deviation over {frame['split'].nunique()} split(s), in percent.",
        "Full adds ridge, a choice of dictionary on Scene, and for each F1 its own threshold rule;",
        "beside it stand the paper's figures for S.TraceNorm.",
        f"Tuning and fitting took {frame['cpu_seconds'].sum():.0f} CPU-seconds.",
    ]
    if unconverged := int((~frame["converged"]).sum()):
        notes.append(f"{unconverged} of {len(frame)} final fits stopped short of the tolerance.")
    return f"{table}\n\n{' '.join(notes)}"


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Lay out a table that reads well both in a terminal and as Markdown."""
    widths = [max(map(len, cells)) for cells in zip(header, *rows, strict=True)]
    lines = [header, ["-" * width for width in widths], *rows]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def _row(name: str, method: str, splits: pd.DataFrame) -> list[str]:
    # "Full" stands beside the method that the paper proposes.
    cells, paper = [name, method], _PAPER.get((name, "S.TraceNorm" if method == "Full" else method))
    for place, score in enumerate(_SCORES):
        values = 100 * splits[score]
        cells += [_spread(values.mean(), values.std()), _spread(*paper[place]) if paper else ""]
    return [*cells, f"{splits['nonzeros'].mean():.1%}", f"{splits['rank'].mean():.1f}"]


def _spread(mean: float, deviation: float) -> str:
    return f"{mean:.2f}" if np.isnan(deviation) else f"{mean:.2f} ± {deviation:.2f}"
