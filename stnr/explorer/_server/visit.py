"""The explorer as a web page: one state for each visitor, which outlasts a loss of the network."""

from __future__ import annotations

import gc
import logging
import re
import secrets
import threading
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import panel as pn
from bokeh.document import Document
from bokeh.settings import settings
from panel.io.resources import LOCAL_DIST
from threadpoolctl import threadpool_limits
from tornado.websocket import WebSocketClosedError

from stnr.explorer._compute.sources import DatasetSource
from stnr.explorer._lessons.course import Course
from stnr.explorer._runtime.bokeh_internals import remember_defaults
from stnr.explorer._runtime.memory import release_soon, share_one_heap
from stnr.explorer._server.connection import COOKIE, RESUME, Connection
from stnr.explorer._server.room import Ballot, Room
from stnr.explorer._ui.display import Display
from stnr.explorer._ui.page import TITLE, Page
from stnr.explorer._ui.state import State

VISIT_KEPT = 300  # seconds for a page that lost the network to come back, once its session is over

_BROWSER = re.compile(r"[\w-]{22}", re.ASCII)  # as `_new_name` makes them


class Visit:
    """A state, and the page that shows it now. A page that comes back gets a new session for it.

    Bokeh's own reconnecting fails once its token has expired, and returning to one of its sessions
    takes the session's id in the address.
    """

    def __init__(
        self, state: State, browser: str, ballot: Ballot | None, forget: Callable[[Visit], None]
    ) -> None:
        self.name, self.browser = _new_name(), browser
        self._state, self._ballot, self._forget = state, ballot, forget
        self._page: Page | None = None
        self._may_return = self._is_over = False
        self._expiry: threading.Timer | None = None
        state.inbox.on_session_end = self._lose_session

    def show(self, document: Document) -> pn.Column | None:
        """Build the page for a new session, in place of any earlier one. None if it is too late."""
        inbox = self._state.inbox
        with inbox.lock:
            if self._is_over:
                return None
            self._close_page()
            inbox.serve(document)
            self._page = Page(self._state, owns_address=True)
            connection = Connection(
                partial(self._hear, document), visit=self.name, browser=self.browser, visible=False
            )
            document.on_event("document_ready", lambda _: self._hear(document, "loaded"))
            document.on_event("connection_lost", lambda _: self._hear(document, "lost"))
            return Display(self._page, connection)

    def _hear(self, document: Document, message: Any) -> None:
        inbox = self._state.inbox
        if inbox.document is not document:  # from a session that another has replaced
            return
        match message:
            case "loaded":
                self._may_return, inbox.unattended = True, False
            case "lost":
                inbox.unattended = True
            case "left":
                self._may_return = False
            case {"browser": str(browser)} if _BROWSER.fullmatch(browser):
                self.browser = browser
                if self._ballot is not None:
                    self._ballot.browser = browser

    def _close_page(self) -> None:
        if self._expiry is not None:
            self._expiry.cancel()
        if self._page is not None:
            self._page.close()
        self._page = self._expiry = None

    def _lose_session(self) -> None:
        self._close_page()
        if not self._may_return:
            self._end()
            return
        self._expiry = threading.Timer(VISIT_KEPT, self._end)
        self._expiry.daemon = True
        self._expiry.start()

    def _end(self) -> None:
        with self._state.inbox.lock:
            if self._page is not None or self._is_over:  # it has come back at the last moment
                return
            self._is_over = True
            self._state.close()
        self._forget(self)
        release_soon()


class Visits:
    """All the visits to one process.

    Attributes
    ----------
    by_name : dict of str to Visit
    ended : callable
        Called, on any thread, when one has ended.
    """

    def __init__(
        self,
        own: DatasetSource | None = None,
        course: Course | None = None,
        room: Room | None = None,
    ) -> None:
        self._own, self._course, self._room = own, course, room
        self.by_name: dict[str, Visit] = {}
        self.ended: Callable[[], None] = lambda: None

    def page(self) -> pn.Column:
        """Build the page for the session that is starting, as its link and its cookie ask."""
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
        cookie = str(pn.state.cookies.get(COOKIE))
        browser = cookie if _BROWSER.fullmatch(cookie) else _new_name()
        earlier = self.by_name.get(link.pop(RESUME, ""))
        is_back = earlier and secrets.compare_digest(earlier.browser, browser)
        if earlier and is_back and (page := earlier.show(document)) is not None:
            return page
        ballot = None if self._room is None else Ballot(self._room, browser)
        state = State(self._own, link, course=self._course, ballot=ballot)
        visit = Visit(state, browser, ballot, self._forget)
        page = visit.show(document)
        self.by_name[visit.name] = visit
        return page

    def _forget(self, visit: Visit) -> None:
        self.by_name.pop(visit.name, None)
        self.ended()


_under_panel_serve = Visits()


def serve_page() -> None:
    """Make the calling script serve the dashboard, when it is run by ``panel serve``."""
    _under_panel_serve.page().servable(title=TITLE, location=False)


@cache
def tune_for_a_class() -> None:
    """Settings for the whole process, which a notebook would not want."""
    share_one_heap()
    remember_defaults()
    logging.getLogger("asyncio").addFilter(_is_worth_logging)
    threadpool_limits(1)  # the matrices are small and the visitors many: BLAS threads compete
    settings.perform_document_validation = False  # a tenth of the cost of opening a page
    settings.perform_error_diagnostics = False  # or each of Panel's hasattr looks for a misspelling
    # Until they are set, Bokeh searches the environment for these at each model and each array.
    settings.simple_ids = settings.simple_ids()
    settings.serialize_include_defaults = settings.serialize_include_defaults()
    gc.set_threshold(20_000)  # a page is that many objects, and none of them is garbage yet


def _new_name() -> str:
    return secrets.token_urlsafe(16)


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """A visitor who closes the page while an update is on its way is no error."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))
