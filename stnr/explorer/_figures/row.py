"""One row's features as markup: a picture, or bars of what each adds to a score."""

from __future__ import annotations

import numpy as np
from markupsafe import Markup

from stnr.explorer._ui import theme
from stnr.explorer._ui.text import html, join

_BAR = (
    '<span class="signed" aria-hidden="true"><span class="{}" style="width: {:.1%}"></span></span>'
)


def picture(values: np.ndarray, shape: tuple[int, int], label: str, *, signed: bool) -> Markup:
    """Pixels in shades of ink or, if `signed`, in the colours of Θ."""
    shares = np.nan_to_num(values) / (np.nanmax(np.abs(values), initial=0) or 1)
    pixels = (
        html(
            '<rect x="{}" y="{}" width="1" height="1" fill="{}" opacity="{:.2f}"/>',
            at % shape[1],
            at // shape[1],
            theme.INK if not signed else theme.POSITIVE if shares[at] > 0 else theme.NEGATIVE,
            abs(shares[at]),
        )
        for at in np.flatnonzero(shares)
    )
    return html(
        '<svg class="picture" role="img" aria-label="{}" viewBox="0 0 {} {}" '
        'shape-rendering="crispEdges">{}</svg>',
        label,
        shape[1],
        shape[0],
        join(pixels),
    )


def signed_bar(value: float, scale: float) -> Markup:
    """A bar to the left or the right of its axis, which is full at ± `scale`."""
    return html(_BAR, "positive" if value > 0 else "negative", min(abs(value) / scale, 1) / 2)
