"""One random study, in every format and shape, gives one Dataset or a refusal."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from stnr.data import load, load_features

FEATURES, TARGETS = ["g1", "g2", "g3"], ["t1", "t2"]
SPELLINGS = [
    lambda i: f"s{i}",
    lambda i: i + 1,
    lambda i: 7 * i + 1000,
    lambda i: 1234567890123456700 + i,
    lambda i: f"{'0' * (i % 2)}{i // 2 + 10}",
    lambda i: f"{i // 2}.1{'0' * (i % 2)}",
]


def study(rng):
    """Eighths are exact in every format, and no two values are equal."""
    n = int(rng.integers(6, 15))
    values = rng.permutation(5 * n).reshape(n, 5) + rng.integers(1, 8, (n, 5)) / 8
    spell = SPELLINGS[rng.integers(len(SPELLINGS))]
    ids = pd.Series([spell(i) for i in rng.permutation(n).tolist()], name="sample_id")
    return pd.concat([ids, pd.DataFrame(values, columns=FEATURES + TARGETS)], axis=1)


def shuffled(frame, rng):
    """In a new order, with no row numbers, or the old ones, or new ones from 0 or 1."""
    frame, numbers = frame.iloc[rng.permutation(len(frame))], rng.integers(4)
    old, frame = frame.index, frame.reset_index(drop=True)
    if numbers:
        frame.insert(0, "", old if numbers == 1 else np.arange(len(frame)) + numbers - 2)
    return frame


def turned(frame, rng):
    frame = frame.iloc[rng.permutation(len(frame))].set_index("sample_id").T
    return frame.rename(columns=str).rename_axis("gene").reset_index()


def named(frame):
    return frame.rename(columns={"": "row_number"})


def digits_as_text(frame):
    """Excel, Stata, SPSS and R hold no nineteen digits in a number."""
    long = [name for name in frame.select_dtypes("int64") if frame[name].max() > 2**53]
    return frame.astype(dict.fromkeys(long, str))


def for_r(frame):
    frame = digits_as_text(named(frame))
    return pd.DataFrame(
        {k: c.astype(float if c.dtype.kind in "if" else object) for k, c in frame.items()}
    )


def write_zip(frame, path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("study/table.csv", frame.to_csv(index=False))
        archive.writestr("study/README.txt", "A study.")
        archive.writestr("__MACOSX/study/._table.csv", "")


def write_xls(frame, path):
    sheet = (book := pytest.importorskip("xlwt").Workbook()).add_sheet("data")
    for i, row in enumerate([frame.columns, *digits_as_text(frame).astype(object).values]):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    book.save(path)


def write_arff(frame, path):
    kinds = {k: "numeric" if c.dtype.kind in "if" else "string" for k, c in named(frame).items()}
    head = "".join(f"@attribute {name} {kind}\n" for name, kind in kinds.items())
    path.write_text(f"@relation r\n{head}@data\n{frame.to_csv(index=False, header=False)}")


def write_arrow(method):
    def write(frame, path):
        pytest.importorskip("pyarrow")
        getattr(named(frame), method)(path)

    return write


WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "txt": lambda frame, path: frame.to_csv(path, index=False, sep=";", decimal=","),
    "tsv.gz": lambda frame, path: frame.to_csv(path, index=False, sep="\t"),
    "zip": write_zip,
    "xlsx": lambda frame, path: digits_as_text(frame).to_excel(path, index=False),
    "xls": write_xls,
    "arff": write_arff,
    "parquet": write_arrow("to_parquet"),
    "feather": write_arrow("to_feather"),
    "rds": lambda frame, path: pytest.importorskip("rdata").write_rds(path, for_r(frame)),
    "dta": lambda frame, path: digits_as_text(named(frame)).to_stata(path, write_index=False),
    "sav": lambda frame, path: pytest.importorskip("pyreadstat").write_sav(
        digits_as_text(named(frame)), path
    ),
}
ANY_HEADER = [kind for kind in WRITERS if kind not in ("dta", "sav")]


def assert_same(data, frame):
    assert (data.feature_names, data.target_names) == (FEATURES, TARGETS)
    found = sorted(np.c_[data.X, data.Y].tolist())
    assert_array_equal(found, sorted(frame[FEATURES + TARGETS].values.tolist()))


def shapes(frame, rng, kind):
    """The tables of one file or two, and the options that such a study needs."""
    x, y = frame.drop(columns=TARGETS), frame.drop(columns=FEATURES)
    long = y.melt("sample_id", var_name="trait")
    yield [shuffled(frame, rng)], {"targets": "t*", "features": "g*"}
    yield [shuffled(x, rng), shuffled(y, rng)], {}
    other = shuffled(y.rename(columns={"sample_id": "line"}), rng)
    yield [shuffled(x, rng), other], {"key": "sample_id=line"}
    yield [shuffled(long.merge(x), rng)], {"targets": "value", "by": "trait"}
    yield [shuffled(x, rng), shuffled(long, rng)], {"by": "trait"}
    if kind in ANY_HEADER:
        yield [turned(frame, rng)], {"targets": "t*", "transpose": True}
        yield [turned(x, rng), shuffled(y, rng)], {}
        yield [shuffled(x, rng), turned(y, rng)], {}
        yield [turned(x, rng), turned(y, rng)], {"transpose": True}


def read(tables, options, kind, folder):
    paths = [folder / f"{name}.{kind}" for name in "xy"[: len(tables)]]
    for table, path in zip(tables, paths, strict=True):
        WRITERS[kind](table, path)
    return load(paths[0], targets_from=paths[1] if paths[1:] else None, **options), paths[0]


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("seeds", [[0], pytest.param(range(1, 8), marks=pytest.mark.slow)])
def test_every_shape_is_read(tmp_path, kind, seeds):
    for seed in seeds:
        rng = np.random.default_rng([seed, *kind.encode()])
        frame = study(rng)
        for tables, options in shapes(frame, rng, kind):
            data, path = read(tables, options, kind, tmp_path)
            assert_same(data, frame)
            new = load_features(path, data.feature_names, reading=data.reading)
            assert set(map(tuple, new.X)) == set(map(tuple, data.X))


@pytest.mark.parametrize("seed", [0, 3])
def test_with_misleading_keys_it_is_right_or_refused(tmp_path, seed):
    rng, outcomes = np.random.default_rng(seed), set()
    for _ in range(25):
        frame = study(rng)
        x, y = (shuffled(frame.drop(columns=names), rng) for names in (TARGETS, FEATURES))
        counter = rng.choice(["", "X", "index", "id", "No."])
        x, y = (
            table.rename(columns={"": counter, "sample_id": rng.choice(["sample_id", "SEQN"])})
            for table in (x, y)
        )
        try:
            data, _ = read([x, y], {"targets": "t*", "features": "g*"}, "csv", tmp_path)
        except ValueError as error:
            outcomes.add("refused" if "`key`" in str(error) else str(error))
        else:
            assert_same(data, frame)
            outcomes.add("read")
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("kind", ["xlsx", "rda"])
def test_the_tables_of_one_file_are_joined_on_their_key(tmp_path, kind, seed):
    rng, path = np.random.default_rng(seed), tmp_path / f"study.{kind}"
    frame = study(rng)
    notes = pd.DataFrame({"gene": FEATURES, "kind": ["a", "b", "a"]})
    for tables, options in shapes(frame, rng, kind := kind.replace("rda", "rds")):
        if len(tables) == 1 or options.get("transpose"):
            continue
        parts = dict(zip(["notes", "traits", "genes"], [notes, *tables[::-1]], strict=True))
        if kind == "xlsx":
            with pd.ExcelWriter(path) as book:
                for name, table in parts.items():
                    digits_as_text(table).to_excel(book, sheet_name=name, index=False)
        else:
            study_list = {name: for_r(table) for name, table in parts.items()}
            pytest.importorskip("rdata").write_rda(path, {"study": study_list})
        data = load(path, "traits", features="genes", **options)
        assert_same(data, frame)
        new = load_features(path, data.feature_names, reading=data.reading)
        assert_array_equal(new.X, data.X)


@pytest.mark.parametrize("save", [savemat, lambda file, arrays: np.savez(file, **arrays)])
@pytest.mark.parametrize("turn", ["", "x", "y", "xy"])
def test_arrays_are_paired_by_position(save, turn):
    frame = study(np.random.default_rng(0))
    X, Y = frame[FEATURES].values, frame[TARGETS].values
    arrays = {
        "kin": X @ X.T,
        "genes": X.T if "x" in turn else X,
        "traits": Y.T if "y" in turn else Y,
    }
    save(file := io.BytesIO(), arrays)
    data = load(file, "traits", features="genes")
    assert_array_equal(np.c_[data.X, data.Y], np.c_[X, Y])
    assert "Paired the rows of 'genes', 'traits' by position." in data.notices
    assert "Took 'kin', 'genes' as features" in " ".join(load(file, "traits").notices)
    assert_array_equal(load_features(file, data.feature_names, reading=data.reading).X, X)
