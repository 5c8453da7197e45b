"""The explorer as a web page: one state for each visitor."""

from __future__ import annotations

import gc
import logging
from functools import cache

import panel as pn
from bokeh.settings import settings
from panel.io.resources import LOCAL_DIST
from threadpoolctl import threadpool_limits
from tornado.websocket import WebSocketClosedError

from stnr.explorer._compute.sources import DatasetSource
from stnr.explorer._runtime.bokeh_defaults import remember_defaults
from stnr.explorer._runtime.memory import release_soon, share_one_heap
from stnr.explorer._server.connection import follow_connection
from stnr.explorer._ui.display import Display
from stnr.explorer._ui.page import TITLE, Page
from stnr.explorer._ui.state import OWN, State


def serve_page() -> None:
    """Make the calling script serve the dashboard, when it is run by ``panel serve``."""
    visit().servable(title=TITLE, location=False)


def visit(own: DatasetSource | None = None) -> pn.Column:
    """Build the page for the visitor whose session is starting, as their link asks."""
    tune_for_a_class()
    document = pn.state.curdoc
    # With --num-procs the page may have come from another process, and Panel would then link
    # this session's style sheets to the internet.
    document.template_variables.setdefault("dist_url", LOCAL_DIST)
    link = {
        name: values[-1].decode(errors="replace")
        for name, values in pn.state.session_args.items()
        if not name.startswith("bokeh-")
    }
    state = State(own, link)
    page = Page(state, owns_address=True)
    follow_connection(document, state.inbox, lambda: state.sources.get(OWN) not in (None, own))

    def leave(_context: object) -> None:
        page.close()
        state.close()
        release_soon()

    pn.state.on_session_destroyed(leave)
    return Display(page)


@cache
def tune_for_a_class() -> None:
    """Settings for the whole process, which a notebook would not want."""
    share_one_heap()
    remember_defaults()
    logging.getLogger("asyncio").addFilter(_is_worth_logging)
    threadpool_limits(1)  # the matrices are small and the visitors many: BLAS threads compete
    settings.perform_document_validation = False  # a tenth of the cost of opening a page
    settings.perform_error_diagnostics = False  # or each of Panel's hasattr looks for a misspelling
    gc.set_threshold(20_000)  # a page is that many objects, and none of them is garbage yet


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """A visitor who closes the page while an update is on its way is no error."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))
