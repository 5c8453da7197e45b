"""What uses Bokeh's and Panel's private names changes nothing, and can be done without."""

import gc
import json
import subprocess
import sys
import weakref

import pytest
from bokeh.document import Document

from stnr.explorer._ui.panel_internals import shared_sheet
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

# A server on a Bokeh and a Panel in which some names have been changed throughout.
RENAMED = r"""
import importlib.machinery, os, re
names = re.compile(rf"\b({os.environ['NAMES']})\b".encode())
Loader = importlib.machinery.SourceFileLoader

def get_code(loader, module, as_it_is=Loader.get_code):
    if module.partition(".")[0] in ("bokeh", "panel"):
        source, changes = names.subn(rb"\1_gone", loader.get_data(loader.path))
        if changes:
            return compile(source, loader.path, "exec", dont_inherit=True)
    return as_it_is(loader, module)

Loader.get_code = get_code
import logging
logging.getLogger("stnr.explorer").addHandler(logging.FileHandler("log"))
from stnr.cli import main
main(["serve", "planted", "--no-browser", "--port", "0"])
"""
# Each check has one name missing at a time.
MISSING = [
    ["_get_default", "_get_properties", "_comm_event", "_get_model"],
    ["has_unstable_default", "_synced_params", "_process_event"],
    ["themed_values", "_design"],
    ["__themed_values__"],
]
UNUSED = ["_http", "_tornado", "_unblocked", "_current_patch_connection", "_socket", "_loaded"]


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


@pytest.mark.slow
@pytest.mark.browser
@pytest.mark.parametrize("names", MISSING, ids=" ".join)
def test_the_server_does_without_a_name_and_says_so_once(start_server, open_page, tmp_path, names):
    expect = pytest.importorskip("playwright.sync_api").expect
    (tmp_path / "renamed.py").write_text(RENAMED)
    with start_server("renamed", cwd=tmp_path, env={"NAMES": "|".join(names + UNUSED)}) as url:
        visitor = open_page(url)
        visitor.slider("β").press("End")
        expect(visitor.value("empty")).to_contain_text("β has reached its maximum")
        side, plot = (visitor.page.locator(f".{part}").bounding_box() for part in ("side", "theta"))
        assert side["x"] + side["width"] <= plot["x"] < plot["x"] + plot["width"] <= 1366
        visitor.page.close()
    lines = (tmp_path / "log").read_text().splitlines()
    assert sorted(line.split("has no ")[1].split(".")[0] for line in lines) == sorted(names)
