"""Long files go through pandas, or row by row in blocks. What comes late must not be missed."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from stnr.data._readers import delimited, plan, regular

N = 1500
rng = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "x": rng.normal(size=N),
        "n": rng.integers(900, size=N),
        "region": rng.choice(["EU", "NA", "AS"], N),
        "a": rng.integers(2, size=N),
    }
)
LINES = FRAME.to_csv(index=False).splitlines(keepends=True)
X = np.c_[FRAME.x, FRAME.n, pd.get_dummies(FRAME.region)]


@pytest.fixture(autouse=True)
def _small_blocks(monkeypatch):
    monkeypatch.setattr(plan, "_BLOCK", 2000)
    monkeypatch.setattr(regular, "_BLOCK", 2000)


def inserted(line, at=1001):
    return "".join([*LINES[:at], line, *LINES[at:]])


@pytest.mark.parametrize(
    "options", [{}, {"sep": ";", "decimal": ","}, {"sep": " "}, {"quoting": 1}]
)
def test_a_clean_file_is_exact_and_never_goes_row_by_row(read, monkeypatch, options):
    monkeypatch.delattr(delimited, "read_rows")
    assert_array_equal(read(FRAME.to_csv(index=False, **options), "a").X, X)


@pytest.mark.parametrize(
    "text",
    [
        *map(inserted, ["\n", ",,,\n", "# a comment\n", LINES[0]]),
        inserted("Total,1,,2\n\nSource: us\n", N + 1),
        inserted("Source: us,,,\n", N + 1),
        inserted(f"{FRAME.x.sum()},{FRAME.n.sum()},,{FRAME.a.sum()}\n", N + 1),
    ],
    ids=range(7),
)
def test_late_rows_that_are_not_data(read, text):
    data = read(text, "a")
    assert_array_equal(data.X, X)
    assert_array_equal(data.Y.ravel(), FRAME.a)


@pytest.mark.parametrize("end", ["", "Source: us\n"])
@pytest.mark.parametrize(("cell", "value"), [('"1,200"', 1200), ("5%", 0.05), ("-", np.nan)])
def test_a_late_number_in_another_spelling(read, cell, value, end):
    data = read(inserted(f"0.5,{cell},EU,1\n") + end, "a")
    assert_array_equal(data.X[:, 1], np.insert(X[:, 1], 1000, value))


@pytest.mark.parametrize(
    ("line", "message"),
    [("1,2,EU\n", ": 3 cells"), ("1,2,EU,1,1\n", ": 5 cells"), ("1,two,EU,1\n", ", column 'n'")],
)
@pytest.mark.parametrize("at", [1001, 1200])
def test_a_late_fault_names_its_line(read, line, message, at):
    with pytest.raises(ValueError, match=f"line {at + 1}{message}"):
        read(inserted(line, at), "a")


def test_lines_are_counted_through_cells_of_several_lines(read):
    text = inserted("1,two,EU,1\n").replace(",AS,", ',"A\nS",', 3)
    with pytest.raises(ValueError, match="line 1005, column 'n'"):
        read(text, "a")


def test_decimal_commas_that_show_late_decide_an_earlier_dot(read):
    text = "x;y;a\n" + "1000000;2000000;1\n3;4;0\n" * N + "1.200;5;1\n7;0,5;0\n"
    assert_array_equal(read(text, "a").X[-2:], [[1200, 5], [7, 0.5]])


def test_quoted_decimal_commas_decide_a_later_dot(read):
    text = "x,y,a\n" + '1000000,"0,25",1\n3,"1,5",0\n' * N + '1.200,"2,5",1\n'
    assert_array_equal(read(text, "a").X[-1], [1200, 2.5])


@pytest.mark.parametrize("write", [pd.DataFrame.to_csv, pd.DataFrame.to_parquet])
def test_no_column_of_a_wide_frame_is_replaced(read, monkeypatch, write):
    """Each replacement takes pandas time in proportion to the width, which makes it quadratic."""
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame(rng.choice(["AA", "AB"], (150, 80))).add_prefix("m").assign(y=range(150))
    write(frame, file := io.BytesIO(), index=False)
    monkeypatch.setattr(pd.DataFrame, "__setitem__", None)
    assert_array_equal(read(file.getvalue(), "y").X, pd.get_dummies(frame.drop(columns="y")))
