"""Columns' roles as options of `stnr.load`, and those as a command."""

import shlex

import pytest

from stnr.explorer._compute.calls import Call, fit_command
from stnr.explorer._compute.roles import find_columns, load_options
from stnr.explorer._ui.fields import in_the_pages_words

NAMES = ["id", "Gene1", "gene2", "eugene", "y[1]", "y[2]"]


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("", [0, 1, 2, 3, 4, 5]),
        ("gene", [1, 2, 3]),
        ("GENE*", [1, 2]),
        ("y[", [4, 5]),
        ("2-3, -1", [1, 2, 5]),
        ("-99", [0, 1, 2, 3, 4, 5]),
        ("5-999999999", [4, 5]),
        ("nothing", []),
    ],
)
def test_columns_are_found_by_name_pattern_or_position(query, found):
    assert find_columns(NAMES, query) == found


def test_keys_with_different_names_are_paired_in_order():
    chosen = {
        "a": {"CID": "key", "dose": "key", "lab": "groups"},
        "b": {"Stimulus": "key", "dose": "key"},
    }
    assert load_options(chosen) == {"key": ["CID=Stimulus", "dose"], "groups": "lab"}
    del chosen["a"]["dose"]
    with pytest.raises(ValueError, match="same number"):
        load_options(chosen)


def test_a_command_survives_the_shell():
    origin = Call(
        "load",
        "-my data.csv",
        {"targets": ["it's", "$b"], "drop": "-2", "header": False, "key": None},
    )
    assert shlex.split(fit_command(origin, {"scaling": "none", "ordered": True})) == [
        *("stnr", "fit", "./-my data.csv", "--targets", "it's,$b", "--drop=-2", "--no-header"),
        *("--scale", "none", "--ordered"),
    ]


def test_messages_name_the_pages_fields():
    message = "Set `decimal`, or `by` and `targets_from`; 'a`b`' stays."
    expected = (
        "Set “Decimal mark”, or the role “Target's name” and “The targets are in”; 'a`b`' stays."
    )
    assert in_the_pages_words(message) == expected
