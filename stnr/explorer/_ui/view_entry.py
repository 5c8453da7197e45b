"""What the page knows about a view before it imports it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from stnr.explorer._compute.prepared import PreparedData


@dataclass(frozen=True)
class Entry:
    """How to find a view, and where it belongs.

    Attributes
    ----------
    home : str
        "module.Class", within `_views`.
    tab : str
        Its label in the page's header. Without one it is a part of the page, or for notebooks.
    applies, needs
        Whether it has anything to show for prepared data, and if not, what it needs.
    visit : {"learn", "explore", "data"}
        The group of tabs that it is in.
    controls : bool
        Whether it shows the model that the controls set. A view with an example of its own gets
        the page's whole width, and does not wait for a solve.
    objective : bool
        Whether the sliders' objective stands above it: not if it shows other models.
    """

    home: str
    tab: str = ""
    applies: Callable[[PreparedData], bool] = lambda prepared: True
    needs: str = ""
    visit: Literal["learn", "explore", "data"] = "explore"
    controls: bool = True
    objective: bool = True
