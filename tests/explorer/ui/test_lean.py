"""The savings in building a page change nothing that the browser needs."""

import gc
import json
import subprocess
import sys
import weakref

import pytest
from bokeh.document import Document

from stnr.explorer._ui.lean import shared_sheet
from stnr.explorer._ui.theme import asset
from stnr.explorer._ui.widgets import Text, box

# In a process of its own, since the change to Bokeh cannot be undone.
SAME_DOCUMENT = r"""
import json, re
from bokeh.document import Document
from bokeh.models import Range1d
from bokeh.plotting import figure
from bokeh.themes import Theme
from stnr.explorer._runtime.bokeh_internals import remember_defaults

def document(theme=None):
    page, plot = Document(), figure(x_range=Range1d(0, 2))
    page.theme = theme
    plot.scatter([1], [2]).tags.append("its own")
    page.add_root(plot)
    values = [model.properties_with_values() for model in (plot, plot.xaxis[0], plot.renderers[0])]
    text = json.dumps(page.to_json(deferred=False)) + str(values)
    return re.sub(r"p\d+|0x\w+", "", text)

theme = Theme(json={"attrs": {"Axis": {"axis_line_width": 7}}})
before = document(), document(theme)
remember_defaults()
assert before[0] != before[1]
assert (document(), document(theme), document()) == (*before, before[0])
"""


def test_a_style_sheet_is_sent_once_however_many_pieces_use_it():
    page = Document()
    page.add_root(box(*(box(Text(n)) for n in "abc")).get_root(page))
    sent = json.dumps(page.to_json(deferred=False))
    for name in ("layout.css", "text.css"):
        assert sent.count(json.dumps(asset(name))) == 1


def test_documents_do_not_share_a_sheet_or_outlive_their_visit():
    first, second = Document(), Document()
    sheet = shared_sheet(first, "p {}")
    assert shared_sheet(second, "p {}") is not sheet
    first.add_root(sheet)
    gone = weakref.ref(first)
    del first, sheet
    gc.collect()
    assert gone() is None


@pytest.mark.slow
def test_remembered_defaults_give_the_same_documents():
    subprocess.run([sys.executable, "-c", SAME_DOCUMENT], check=True)
