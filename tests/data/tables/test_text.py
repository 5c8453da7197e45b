"""Text columns as features."""

import json
import unicodedata
from collections import Counter

import pandas as pd
import pytest
from scipy import sparse

from stnr.data import Dataset, load, load_features

WORDS = ["red", "Green", "fox", "café", "हिन्दी", "c"]
NOTES = [f"{WORDS[i % 6]} {WORDS[i // 6]}, red! once{i}" for i in range(30)]
SMILES = [f"{'C' * (i % 5)}c1{'NO'[i % 2] * (i // 5)}(=O)" for i in range(30)]
FRAME = pd.DataFrame(
    {
        "mol_id": [f"m{i}" for i in range(30)],
        "note": NOTES,
        "x": 0.5,
        "smiles": SMILES,
        "a": [0, 1] * 15,
    }
)


def counts(data, X, row, column):
    values = X[[row]].toarray()[0]
    return {
        data.feature_names[j].partition(":")[2]: values[j]
        for j in data.text_features[column]
        if values[j]
    }


@pytest.fixture
def data(read):
    return read(FRAME.to_csv(index=False), "a", text="note,smiles")


def test_prose_gives_words_and_other_strings_pieces(data):
    assert sparse.issparse(data.X)
    assert counts(data, data.X, 1, "note") == {"green": 1, "red": 2}
    assert counts(data, data.X, 29, "note") == {"c": 1, "हिन्दी": 1, "red": 1}
    text = SMILES[13]
    pieces = Counter(text[i : i + n] for n in range(1, 5) for i in range(len(text) - n + 1))
    assert counts(data, data.X, 13, "smiles") == pieces
    assert data.X[0, data.feature_names.index("x")] == 0.5


def test_new_rows_are_counted_in_the_same_vocabulary(data, upload):
    file = upload("smiles,x,note\nCc,2,FOX fox unheard\n,3,\n")
    new = load_features(file, data.feature_names, reading=json.loads(json.dumps(data.reading)))
    assert counts(data, new.X, 0, "note") == {"fox": 2}
    assert counts(data, new.X, 0, "smiles") == {"C": 1, "c": 1, "Cc": 1}
    assert new.X[[1]].sum() == 3
    assert "1 of 2 rows, 'note' has no term" in new.notices[0]


def test_a_file_of_one_text_column_is_not_cut_at_its_commas(upload):
    data = load(FRAME[["note", "a"]], "a")
    file = upload("note\nred, fox\nfox, red\n\ngreen, fox\n")
    new = load_features(file, data.feature_names, reading=data.reading)
    assert new.X.sum(axis=1).tolist() == [2, 2, 0, 2]


def test_dropped_text_names_the_option_unless_it_is_all_there_is():
    assert "'note', 'smiles': identifiers or free text. To use" in load(FRAME, "a").notices[1]
    assert list(load(FRAME, "a", drop="x").text_features) == ["note", "smiles"]
    assert list(Dataset(FRAME[["note"]], FRAME.a).text_features) == ["note"]
    with pytest.raises(ValueError, match="no column is left"):
        load(FRAME[["mol_id", "a"]], "a")


def test_the_test_half_adds_no_terms():
    data = load(FRAME, "a", text="note", test=FRAME.assign(note="unheard of"))
    assert "note:unheard" not in data.feature_names


@pytest.mark.parametrize("word", ["อร่อย", "كَتَبَ", "שָׁלוֹם", "မြန်မာ", "می\u200cروم", "cafe\u0301"])
def test_words_keep_their_marks(word):
    data = load(pd.DataFrame({"t": [f"{word} a", f"b {word}!"], "y": [0, 1]}), "y", text="t")
    assert data.feature_names == [f"t:{unicodedata.normalize('NFC', word)}"]
