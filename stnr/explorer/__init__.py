"""The dashboard: state, figures, views and page."""

from stnr.explorer._plots import plot
from stnr.explorer._server.visit import serve_page
from stnr.explorer._viewer import Explorer, explore

__all__ = ["Explorer", "explore", "plot", "serve_page"]
