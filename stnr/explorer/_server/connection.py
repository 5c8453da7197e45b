"""A session that outlasts a loss of the network.

The page comes back by loading itself again with its session's id (assets/address.js). Bokeh's own
reconnecting would fail once its token has expired, after five minutes. Bokeh has no public way
to a session's connections, so this is the one place that reaches for them.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from bokeh.document import Document

from stnr.explorer._runtime.inbox import Inbox

UPLOAD_KEPT = 300  # seconds for which a session with an upload waits for its page to come back


def follow_connection(document: Document, inbox: Inbox, has_upload: Callable[[], bool]) -> None:
    """Have a session's work and lifetime follow its page's coming and going."""
    context: Any = document.session_context
    socket: Any = None  # that of the page that loaded last

    def loaded(_event: object) -> None:
        nonlocal socket
        inbox.unattended, session = False, context.session
        if (current := session._current_patch_connection) and current._socket is not socket:
            # The server may never have heard of the old one's end, and updates would wait for it.
            session._loop.add_callback(_drop, socket)
            socket = current._socket

    def lost(_event: object) -> None:
        if socket is None or socket.ws_connection is not None:
            return
        inbox.unattended, session = True, context.session
        if has_upload() and socket.close_code is None:  # a tab that is closed gives a code
            session.block_expiration()
            loop = session._loop  # Bokeh may call this on another thread
            loop.add_callback(loop.call_later, UPLOAD_KEPT, session.unblock_expiration)

    document.on_event("document_ready", loaded)
    document.on_event("connection_lost", lost)


def _drop(socket: Any) -> None:
    """Close it without waiting for an answer that will not come."""
    if socket is not None and socket.ws_connection is not None:
        socket.ws_connection.stream.close()
