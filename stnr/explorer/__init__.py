"""The dashboard: state, figures, views and page."""

from stnr.explorer.plots import plot
from stnr.explorer.server import serve_page
from stnr.explorer.viewer import Explorer, explore

__all__ = ["Explorer", "explore", "plot", "serve_page"]
