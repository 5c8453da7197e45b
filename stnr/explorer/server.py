"""The explorer as a web page: one state for each visitor."""

from __future__ import annotations

from functools import cache

import panel as pn
from panel.io.server import Server
from threadpoolctl import threadpool_limits

from stnr.explorer.display import Display
from stnr.explorer.page import TITLE, Page
from stnr.explorer.sources import Source
from stnr.explorer.state import State


def visit(own: Source | None = None) -> pn.Column:
    """Build the page for the visitor whose session is starting, as their link asks."""
    _share_the_cores()
    settings = {
        name: values[-1].decode(errors="replace")
        for name, values in pn.state.session_args.items()
        if not name.startswith("bokeh-")
    }
    state = State(own, settings)
    page = Page(state, owns_address=True)

    def leave(_context: object) -> None:
        page.close()
        state.close()

    pn.state.on_session_destroyed(leave)
    return Display(page)


def make_server(own: Source | None, *, address: str, port: int, hosts: list[str]) -> Server:
    """A server that is listening but not yet running. Pages may come from the named hosts."""
    State(own).wait()  # data that cannot be fitted is an error now; the first page is ready
    return pn.serve(
        lambda: visit(own),
        address=address,
        port=port,
        websocket_origin=hosts,
        title=TITLE,
        location=False,
        show=False,
        start=False,
        verbose=False,
    )


@cache
def _share_the_cores() -> None:
    # The matrices are small and the visitors many: BLAS threads would only compete.
    threadpool_limits(1)
