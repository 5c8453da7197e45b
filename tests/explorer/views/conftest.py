import pytest

from stnr.explorer._ui.state import State
from stnr.explorer._views.mount import Mount


@pytest.fixture
def open_view():
    """``open_view("map", data="planted")`` gives the view once all its work is done."""
    opened = []

    def open_(name, own=None, **settings):
        state = State(own, settings)
        state.wait()
        state.notices = []
        opened.append(mount := Mount(state, name))
        mount.build()
        state.inbox.wait()
        return mount._parts[0]

    yield open_
    for mount in opened:
        assert not mount.state.notices
        mount.close()
