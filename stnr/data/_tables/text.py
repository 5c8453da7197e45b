"""Text columns as counts: of words in prose, and of short character pieces in other strings."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from stnr.data import _limits
from stnr.data._tables.reading import Reading

MAX_TERMS = 20_000
_LONGEST_PIECE = 4
_SAMPLE = 5_000_000  # characters to choose terms from: every candidate takes memory
_FIRST_WORD = r"[\w\u0900-\u0963\u0966-\u0dff]+"  # a word in version 1 of the reading

Cells = tuple[np.ndarray, list[str]]  # each row's position among the distinct texts, and those


def learn_vocabulary(source: str, name: str, cells: Cells, reading: Reading) -> None:
    """Choose a column's terms from these cells, and remember them."""
    codes, levels = cells
    texts = [levels[code] for code in codes[~np.isnan(codes)].astype(int)]
    texts = [text[:_SAMPLE] for text in texts[:: 1 + sum(map(len, texts)) // _SAMPLE]]
    is_prose = 4 * sum(len(text.split(maxsplit=1)) > 1 for text in texts) >= len(texts)
    for fewest_rows in (2, 1):  # A term of one row predicts nothing, but may be all there is.
        try:
            counter = _vectoriser(
                is_prose, reading, min_df=fewest_rows, max_features=MAX_TERMS
            ).fit(texts)
        except ValueError:
            continue
        terms = counter.get_feature_names_out().tolist()
        (reading.words if is_prose else reading.pieces)[name] = terms
        return
    raise ValueError(f"{source}: the text column {name!r} has no words")


def describe(name: str, reading: Reading) -> str:
    unit = "words" if name in reading.words else f"pieces of 1 to {_LONGEST_PIECE} characters"
    return f"Read {name!r} as text: counts of {len(reading.vocabularies[name]):,} {unit}."


def count_terms(source: str, name: str, cells: Cells, reading: Reading) -> sparse.csr_array:
    """How often each term of the vocabulary called `name` occurs in each of the cells."""
    codes, levels = cells
    levels = [*levels, ""]  # A missing text has no terms.
    rows = np.nan_to_num(codes, nan=len(levels) - 1).astype(np.intp)
    is_prose, terms = name in reading.words, reading.vocabularies[name]
    lengths = np.array([len(level) for level in levels])
    most = np.minimum(lengths // 2 + 1 if is_prose else lengths * _LONGEST_PIECE, len(terms))
    _limits.check_values(f"{source}, column {name!r}", int(most[rows].sum()))
    counts = _vectoriser(is_prose, reading, vocabulary=terms).transform(levels)
    return sparse.csr_array(counts)[rows]


def relearn(
    source: str, texts: Mapping[str, Cells], rows: np.ndarray, reading: Reading
) -> tuple[dict[str, sparse.csr_array], Reading]:
    """Every row's counts, and the reading, with terms that only `rows` had a say in."""
    reading = replace(reading, words={}, pieces={})
    for name, (codes, levels) in texts.items():
        try:
            learn_vocabulary(source, name, (codes[rows], levels), reading)
        except ValueError:  # These rows are blank. One term that nothing matches keeps the column.
            reading.words[name] = [""]
    return {name: count_terms(source, name, texts[name], reading) for name in texts}, reading


def term_names(name: str, reading: Reading) -> list[str]:
    return [f"{name}:{term}" for term in reading.vocabularies[name]]


def _vectoriser(is_prose: bool, reading: Reading, **options: Any) -> Any:
    from sklearn.feature_extraction.text import CountVectorizer

    if is_prose:  # Single letters count, as in "vitamin C".
        options["token_pattern"] = _word() if reading.version > 1 else _FIRST_WORD
    else:  # Case matters in such strings: in SMILES, "c" is an aromatic carbon and "C" is not.
        options |= {"analyzer": "char", "ngram_range": (1, _LONGEST_PIECE), "lowercase": False}
    if reading.version > 1:
        options["preprocessor"] = _composed_lower if is_prose else _composed
    return CountVectorizer(dtype=float, **options)


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def _composed_lower(text: str) -> str:
    return _composed(text).lower()


@cache
def _word() -> str:
    """Python's \\w lacks combining marks, and the joiners within Persian and Sinhala words."""
    characters = map(chr, range(0x300, 0x1F000))
    marks = "".join(each for each in characters if unicodedata.category(each)[0] == "M")
    return rf"\w(?:[\u200c\u200d]?[\w{marks}])*"
