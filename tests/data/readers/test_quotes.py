"""Quotes that quote, and quotes that are only characters, in short and in long files."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stnr.data import load_features

MANY = 4000  # rows: enough to be handed to pandas


def names(upload, text):
    """The column `name` as it is read, once the numbers beside it are known to be right."""
    new = load_features(upload(text), ["x", "y"])
    assert new.X.tolist() == [[i, 1] for i in range(len(new.X))]
    return new.ids["name"]


def lines(cells, separator, place=0):
    rows = [["x", "y"], *([str(i), "1"] for i in range(len(cells)))]
    for row, cell in zip(rows, ["name", *cells], strict=True):
        row.insert(place, cell)
    return "".join(separator.join(row) + "\n" for row in rows)


@pytest.mark.parametrize("before", [3, MANY])
@pytest.mark.parametrize("separator", "\t,;")
@pytest.mark.parametrize("place", [0, 2])
@pytest.mark.parametrize(
    "odd",
    [['"open', "plain", 'pipe 12"'], ['"open', '"again'], ['"never closed'], ['"Hi" he said']],
)
def test_a_stray_quote_is_a_character(upload, before, separator, place, odd):
    cells = ["some plain words"] * before + odd + ["plain"] * 3
    assert names(upload, lines(cells, separator, place)) == cells


@pytest.mark.parametrize("separator", " \t,")
def test_quotes_escaped_as_r_does(upload, separator):
    cells = ['say "hi", then', '5" pipe', 'ends"', "plain"]
    written = ['"' + cell.replace('"', '\\"') + '"' for cell in cells]
    assert names(upload, lines(written, separator)) == cells


def test_a_backslash_may_end_a_quoted_cell(upload):
    assert names(upload, lines(['"C:\\"', '"D:\\"'], ",")) == ["C:\\", "D:\\"]


@pytest.mark.parametrize("long", ["word " * 40_000, "a line, with commas\n" * 300])
def test_a_very_long_cell(upload, long):
    assert names(upload, lines([f'"{long}"', "b", "c"], ",")) == [long.strip(), "b", "c"]


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.text('ab ,;\t"\n\\', max_size=8), min_size=1, max_size=4),
    st.sampled_from(",;\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_csv_module_writes_reads_back(upload, odd, separator, quoting):
    cells = ["plain"] * 3 + odd
    writer = csv.writer(text := io.StringIO(), delimiter=separator, quoting=quoting)
    writer.writerows([["x", "name", "y"], *([i, cell, 1] for i, cell in enumerate(cells))])
    assert names(upload, text.getvalue()) == [cell.strip() for cell in cells]


@pytest.mark.parametrize("last", ["1", "tag"])
def test_prose_whose_lines_have_as_many_commas_as_a_row_stays_whole(upload, last):
    cell = "first, and second, then\nthe rest"
    new = load_features(upload("name,z,x\n" + f'"{cell}",{last},1\n' * 3), ["x"])
    assert new.ids["name"] == [cell] * 3
