"""Gets Panel's scripts into a notebook, from the package and never from the internet."""

from __future__ import annotations

import sys

import panel as pn

_carriers: set[str | None] = set()  # the cell whose output holds the scripts, if it has a name


def load_extension() -> None:
    """Load them once, and again if their cell is run again, which has erased its output."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if (kernel := getattr(shell, "kernel", None)) is None:
        return
    cell = kernel.get_parent().get("metadata", {}).get("cellId")
    # Colab shows each output in a page of its own.
    if not _carriers or (cell and cell in _carriers) or "google.colab" in sys.modules:
        pn.extension(inline=True)
        _carriers.add(cell)
