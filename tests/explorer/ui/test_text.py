import random

import pytest

from stnr._words import listing
from stnr.explorer._ui.text import defined, html, join, number, short_names, table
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


def test_short_names_keep_what_tells_them_apart():
    ends = ("Centroid", "Rolloff", "Flux")
    names = [f"{kind}_Acc1000_Mean_Mem40_{end}" for kind in ("Mean", "Std") for end in ends]
    short = short_names([*names, "Age", "Temperature at noon"])
    assert short[-2:] == ["Age", "Temperature a…"]
    assert short[:3] == ["Mea…Centroid", "Mea…Rolloff", "Mea…Flux"]
    assert short_names(["Abundance.Re_hi", "Abundance.Ra_ra"]) == ["…Re_hi", "…Ra_ra"]
    assert short_names(["a long name, twice"] * 2) == ["a long name, …"] * 2


@pytest.mark.parametrize("most", [6, 13, 20])
def test_different_names_stay_different_within_the_length(most):
    rng = random.Random(most)
    words = ["mean", "Mem40_MFCC", "x", "1", "10", "a_very_long_shared_part"]
    names = list({"_".join(rng.choices(words, k=rng.randint(1, 6))): 0 for _ in range(400)})
    short = short_names(names, most)
    assert len(set(short)) == len(names)
    assert max(map(len, short)) <= most
