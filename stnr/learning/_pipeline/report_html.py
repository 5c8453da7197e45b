"""A report for a notebook: its tables, and three small plots.

Text and rules take the notebook's own colour and nothing has a background, so the same HTML
suits a light theme and a dark one.
"""

from html import escape

import numpy as np

from stnr._console import printable
from stnr.learning._pipeline import report_plots, report_text
from stnr.learning._pipeline.facts import Facts

# More targets than this are folded away, so that they do not push the next cell off the screen.
OPEN_TARGETS = 15
_CELL = "text-align:left;vertical-align:top;padding:2px 14px 2px 0;border:0;max-width:none"
_ROW = "background:none;border-bottom:1px solid rgba(128,128,128,.25)"
_TABLE = "border-collapse:collapse;margin:0;color:inherit;font-size:inherit;table-layout:auto"


def as_html(
    r: Facts, theta: np.ndarray, features: list[str], ridge_targets: list[Facts] | None
) -> str:
    plots = [
        report_plots.scores(r, ridge_targets),
        report_plots.spectrum(theta),
        report_plots.coefficients(theta, features, [each["name"] for each in r["targets"]]),
    ]
    has_patterns = r["patterns"] and len(r["targets"]) > 1
    notes = "".join(f"<li>{escape(notice)}</li>" for notice in r["notices"])
    sections = [
        _table([[], *map(list, report_text.setup(r).items())]),
        f"<b>{escape(report_text.metrics_heading(r))}</b>{_table(report_text.metrics(r))}"
        + "".join(map(escape, report_text.metrics_remarks(r))),
        f'<div style="display:flex;flex-wrap:wrap;gap:12px 24px">{"".join(plots)}</div>',
        # A line may break after a hyphen, but not after a true minus sign.
        _table(report_text.patterns(r, minus="−")) if has_patterns else "",
        f"<details{' open' * (len(r['targets']) <= OPEN_TARGETS)}><summary><b>Each target</b>"
        f"</summary>{_table(report_text.targets(r))}</details>",
        notes and f'<b>Notes</b><ul style="margin:0">{notes}</ul>',
    ]
    body = "".join(
        f'<div style="margin-bottom:14px;overflow-x:auto">{each}</div>' for each in sections if each
    )
    body = printable(body)
    # The classes keep MathJax from typesetting a name that holds dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore" style="font-size:13px">{body}</div>'


def _table(table: report_text.Table) -> str:
    """The first row and the first column are headings."""
    if not table:
        return ""
    rows = ["".join(_cell(text, "col") for text in table[0])]
    rows += [_cell(first, "row") + "".join(map(_cell, others)) for first, *others in table[1:]]
    body = "".join(f'<tr style="{_ROW}">{row}</tr>' for row in rows if row)
    return f'<table style="{_TABLE}">{body}</table>'


def _cell(text: str, heads: str = "") -> str:
    if heads and text:
        return f'<th scope="{heads}" style="{_CELL}">{escape(text)}</th>'
    return f'<td style="{_CELL}">{escape(text)}</td>'
