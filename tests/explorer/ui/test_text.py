import pytest

from stnr.explorer._ui.text import defined, html, join, listing, number, table
from stnr.explorer._ui.widgets import Card, Text

MARKUP = '"><img src=x onerror=alert(1)>{0}'


@pytest.mark.parametrize(
    "make",
    [
        lambda name: html("<b>{}</b>", name),
        lambda name: join([name, html("<br>")]),
        lambda name: defined(name, name, name),
        lambda name: table([name], [[name]]),
        lambda name: Text(name).markup,
        lambda name: Card(name).heading.markup,
    ],
)
def test_names_stay_text(make):
    written = make(MARKUP)
    assert "<img" not in written
    assert "&#34;&gt;&lt;img src=x onerror=alert(1)&gt;{0}" in written


@pytest.mark.parametrize(
    ("value", "written"),
    [
        (0, "0"),
        (0.15, "0.150"),
        (-12.345, "−12.3"),
        (999.4, "999"),
        (999.6, "1.00×10³"),
        (2.5e-7, "2.50×10⁻⁷"),
        (float("nan"), "–"),
    ],
)
def test_numbers(value, written):
    assert number(value) == written


def test_a_long_list_of_names_is_cut_short():
    assert listing(list("abcdef"), 2) == "a, b and 4 more"
