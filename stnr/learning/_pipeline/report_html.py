"""A report for a notebook: its tables, and three small plots.

Text and rules take the notebook's own colour and nothing has a background, so the same HTML
suits a light theme and a dark one.
"""

from collections.abc import Iterable
from html import escape

from stnr._console import printable
from stnr.learning._pipeline import report_text
from stnr.learning._pipeline.facts import Facts

# More targets than this are folded away, so that they do not push the next cell off the screen.
OPEN_TARGETS = 15
_CELL = "text-align:left;vertical-align:top;padding:2px 14px 2px 0;border:0;max-width:none"
_ROW = "background:none;border-bottom:1px solid rgba(128,128,128,.25)"
_SIDE_BY_SIDE = "display:flex;flex-wrap:wrap;align-items:start;gap:12px 24px"
_TABLE = "border-collapse:collapse;margin:0;color:inherit;font-size:inherit;table-layout:auto"


def sections(r: Facts, plots: Iterable[str]) -> dict[str, str]:
    """The report's parts by name, in order. One that has nothing to show is left out."""
    lead = f'<div style="font-size:1.25em"><b>{escape(report_text.verdict(r))}</b></div>'
    drawn, notes = "".join(plots), "".join(f"<li>{escape(each)}</li>" for each in r["notices"])
    parts = {
        "verdict": lead + _table(report_text.evidence(r)) + _lines(report_text.evidence_remarks(r)),
        "figures": drawn and f'<div style="{_SIDE_BY_SIDE}">{drawn}</div>',
        # A line may break after a hyphen, but not after a true minus sign.
        "patterns": report_text.lists_patterns(r)
        and _titled(report_text.patterns_heading(r), _table(report_text.patterns(r, minus="−"))),
        "targets": f"<details{' open' * (len(r['targets']) <= OPEN_TARGETS)}><summary><b>"
        f"{escape(report_text.targets_heading(r))}</b></summary>{_table(report_text.targets(r))}"
        "</details>",
        "metrics": r["metrics"]
        and _titled(report_text.metrics_heading(r), _table(report_text.metrics(r)))
        + _lines(report_text.metrics_remarks(r)),
        "setup": _table([[], *map(list, report_text.setup(r).items())]),
        "notes": notes and _titled("Notes", f'<ul style="margin:0">{notes}</ul>'),
    }
    return {name: printable(part) for name, part in parts.items() if part}


def as_html(parts: Iterable[str]) -> str:
    body = "".join(
        f'<div style="margin-bottom:14px;overflow-x:auto">{each}</div>' for each in parts
    )
    # The classes keep MathJax from typesetting a name that holds dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore" style="font-size:13px">{body}</div>'


def as_page(name: str, html: str) -> str:
    """A document that needs no network and runs no script."""
    title = escape(printable(f"stnr report: {name}"))
    return (
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        f'<meta name="color-scheme" content="light dark"><title>{title}</title></head>'
        '<body style="font-family:system-ui,sans-serif;max-width:1000px;margin:auto;padding:16px">'
        f'<main><h1 style="font-size:20px">{title}</h1>{html}</main></body></html>'
    )


def _titled(title: str, html: str) -> str:
    return f"<b>{escape(title)}</b>{html}"


def _lines(lines: list[str]) -> str:
    return "".join(f"<div>{escape(line)}</div>" for line in lines)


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
