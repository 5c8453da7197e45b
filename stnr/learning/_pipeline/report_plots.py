"""The plots of a report, as inline SVG: it needs no script, so it shows in a saved notebook too."""

from html import escape

import numpy as np

from stnr._console import printable
from stnr.learning._metrics.rank import FAINT, MEANING, STRONG, count_patterns
from stnr.learning._pipeline.facts import Facts
from stnr.learning._pipeline.report_text import (
    TITLES,
    figure,
    has_findings,
    target_figures,
    target_metrics,
)

# Both colours have a contrast of 3 or more against white and against near-black.
BLUE, ORANGE = "#2f86d6", "#d9701a"
WIDTH, HEIGHT = 300, 230
LEFT, RIGHT, TOP, BOTTOM = 44, WIDTH - 8, 42, HEIGHT - 24
MOST_BARS, MOST_FEATURES, MOST_TARGETS, LONGEST_NAME = 40, 13, 16, 16
LETTER_HEIGHT = 7  # what each letter of a slanted name takes below the heat map, if a capital


def plots(
    r: Facts, theta: np.ndarray, features: list[str], ridge_targets: list[Facts] | None
) -> dict[str, str]:
    """Each plot that has something to show. Θ is drawn only where it may be a finding."""
    drawn = {"scores": scores(r, ridge_targets)}
    if has_findings(r):
        confirmed = r["evidence"]["confirmed_patterns"] if r["evidence"] else None
        shown = np.flatnonzero([each.get("predicted", True) for each in target_figures(r)])
        names = [r["targets"][j]["name"] for j in shown]
        drawn["spectrum"] = spectrum(theta, confirmed)
        drawn["coefficients"] = coefficients(theta[:, shown], features, names, len(r["targets"]))
    return {name: svg for name, svg in drawn.items() if svg}


def standalone(svg: str) -> str:
    """A plot as a file of its own, black on white."""
    opening = '<svg xmlns="http://www.w3.org/2000/svg" color="black" font-family="sans-serif" '
    paper = '<rect width="100%" height="100%" fill="white"/><g '
    return printable(svg.replace("<svg ", opening, 1).replace("<g ", paper, 1))


def scores(r: Facts, ridge_targets: list[Facts] | None) -> str:
    """Each target's held-out AUC or R², best first, beside tuned ridge's."""
    if not r["metrics"]:
        return ""
    metric = target_metrics(r)[0]
    chance = 0.0 if r["task"] == "regression" else 0.5
    own = np.array([each[metric] for each in target_figures(r)], dtype=float)
    ridge = np.array([each[metric] for each in ridge_targets or ()], dtype=float)
    order = np.argsort(-own, kind="stable")[: np.isfinite(own).sum()]
    if not len(order):
        return ""
    # One hopeless target must not flatten the others, so the axis stops at -1.
    low = max(np.floor(10 * np.nanmin([*own, *ridge, chance])) / 10, -1.0)
    marks = [_level(value, low, f"{value:g}") for value in dict.fromkeys([chance, 1.0])]
    marks += [_level(low, low, f"{low:g}")] if chance - low > 0.07 * (1 - low) else []
    radius = 4 if len(order) <= 30 else 2
    for x, j in zip(_centres(len(order), LEFT), order, strict=True):
        tip = f"{r['targets'][j]['name']}: {figure(own[j])}"
        if len(ridge) and np.isfinite(ridge[j]):
            tip += f", ridge {figure(ridge[j])}"
            marks.append(_dot(x, _y(ridge[j], low), radius + 1, "none", ORANGE, tip))
        marks.append(_dot(x, _y(own[j], low), radius - 0.5, BLUE, "none", tip))
    key = "Dots: this model. Rings: tuned ridge." if len(ridge) else ""
    return _plot(
        f"Each target's held-out {TITLES[metric]}",
        key,
        "targets, best first; point at one for its name",
        marks,
    )


def spectrum(theta: np.ndarray, confirmed: int | None) -> str:
    """The singular values that count, as shares of the largest. The confirmed ones are solid."""
    count = count_patterns(theta)
    if not count.total:
        return ""
    values = np.linalg.svd(theta[theta.any(axis=1)], compute_uv=False)
    shares = values[: min(count.total, MOST_BARS)] / values[0]
    marks = [_level(share, 0, f"{share:.0%}") for share in (0, STRONG, 1)]
    solid = count.strong if confirmed is None else confirmed
    width = min(0.8 * (RIGHT - LEFT) / len(shares), 36)
    for i, (x, share) in enumerate(zip(_centres(len(shares), LEFT), shares, strict=True)):
        top, opacity = _y(max(share, FAINT), 0), 1 if i < solid else 0.35
        box = x - width / 2, top, width, BOTTOM - top
        marks.append(_box(box, BLUE, opacity, f"{values[i]:.3g}. {MEANING}"))
    axis = "patterns" if count.total <= MOST_BARS else f"the first {MOST_BARS} patterns"
    key = "Not rotated; as shares of the largest." + " Solid: confirmed." * (confirmed is not None)
    return _plot(f"Singular values: {count}", key, axis, marks)


def coefficients(theta: np.ndarray, features: list[str], targets: list[str], k: int) -> str:
    """The largest rows and columns of Θ, as a heat map. It holds some of `k` targets."""
    if not theta.any():
        return ""
    rows = np.argsort(-np.linalg.norm(theta, axis=1), kind="stable")
    rows = rows[: min(MOST_FEATURES, theta.any(axis=1).sum())]
    columns = np.sort(
        np.argsort(-np.linalg.norm(theta[rows], axis=0), kind="stable")[:MOST_TARGETS]
    )
    left, largest, marks = 112, np.abs(theta[rows]).max(), []
    width, height = (RIGHT - left) / len(columns), (BOTTOM - TOP) / len(rows)
    for place, i in enumerate(rows):
        y = TOP + place * height
        marks.append(_text(left - 5, y + height / 2 + 4, _shortened(features[i]), "end"))
        for x, j in zip(_centres(len(columns), left), columns, strict=True):
            if value := theta[i, j]:
                box = x - width / 2, y, width - 0.5, height - 0.5
                colour, opacity = BLUE if value > 0 else ORANGE, 0.08 + 0.92 * abs(value) / largest
                marks.append(
                    _box(box, colour, opacity, f"{features[i]}, {targets[j]}: {value:+.3g}")
                )
    for x, j in zip(_centres(len(columns), left), columns, strict=True):
        name = _text(0, 0, _shortened(targets[j]), "end")
        marks.append(f'<g transform="translate({x + 4:.1f} {BOTTOM + 8}) rotate(-60)">{name}</g>')
    axis = "targets" if len(columns) == k else f"{len(columns)} of the {k:,} targets"
    key = "Blue raises a score, and orange lowers it."
    longest = 1 + max(len(_shortened(targets[j])) for j in columns)  # and a space
    return _plot(
        "The largest coefficients", key, axis, marks, left, HEIGHT + LETTER_HEIGHT * longest
    )


def _plot(
    title: str, key: str, axis: str, marks: list[str], left: float = LEFT, height: int = HEIGHT
) -> str:
    heading = f'<g font-weight="bold" font-size="13">{_text(0, 13, title)}</g>{_text(0, 29, key)}'
    return (
        f'<svg role="img" aria-label="{escape(title)}" viewBox="0 0 {WIDTH} {height}" '
        f'width="{WIDTH}" style="max-width:100%;height:auto" fill="currentColor" font-size="11">'
        f"{heading}{''.join(marks)}{_text((left + RIGHT) / 2, height - 7, axis, 'middle')}</svg>"
    )


def _centres(count: int, left: float) -> np.ndarray:
    return left + (np.arange(count) + 0.5) * (RIGHT - left) / count


def _y(value: float, low: float) -> float:
    """The height of a value on an axis from `low` to 1."""
    return BOTTOM - (max(value, low) - low) / (1 - low) * (BOTTOM - TOP)


def _level(value: float, low: float, label: str) -> str:
    y = _y(value, low)
    line = f'<path d="M{LEFT} {y:.1f}H{RIGHT}" stroke="currentColor" opacity=".3"/>'
    return line + _text(LEFT - 5, y + 4, label, "end")


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _dot(x: float, y: float, radius: float, fill: str, stroke: str, tip: str) -> str:
    return (
        f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius}" fill="{fill}" stroke="{stroke}" '
        f'stroke-width="1.5"><title>{escape(tip)}</title></circle>'
    )


def _box(box: tuple[float, float, float, float], colour: str, opacity: float, tip: str) -> str:
    x, y, width, height = (f"{value:.1f}" for value in box)
    return (
        f'<rect x="{x}" y="{y}" width="{width}" height="{height}" fill="{colour}" '
        f'opacity="{opacity:.2f}"><title>{escape(tip)}</title></rect>'
    )


def _shortened(name: str) -> str:
    """Cut from the middle, since long names often differ only at the end."""
    half = LONGEST_NAME // 2
    return name if len(name) <= LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"
