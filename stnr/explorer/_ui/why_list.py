"""The views that show why the method works, in the order in which to read them."""

from stnr.explorer._ui.view_entry import Entry

WHY_VIEWS: dict[str, Entry] = {}
