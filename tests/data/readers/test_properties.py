"""Whatever is written reads back, and whatever is damaged gives a ValueError or a Dataset."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.io import savemat
from sklearn.datasets import dump_svmlight_file

from stnr.data import load

quick = settings(max_examples=60, derandomize=True, deadline=None, database=None)
values = st.just(0.0) | st.floats(-1e9, 1e9)


@st.composite
def problems(draw):
    n, h, k = (draw(st.integers(1, 4)) for _ in range(3))
    return draw(arrays(float, (n, h), elements=values)), draw(arrays(bool, (n, k))).astype(int)


def dense(X):
    return X.toarray() if sparse.issparse(X) else X


@quick
@given(problems(), st.text("ab '\"\\%,{}?@é\t", max_size=6), st.booleans(), st.booleans())
def test_arff_reads_back(read, problem, stem, is_sparse, reversed_levels):
    X, Y = problem
    names = [f"{stem}{j}" for j in range(X.shape[1])]

    def quoted(text):
        return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"

    levels = [stem + "u", stem + "v"]
    lines = [f"@relation 'r: -C -{Y.shape[1]}'"]
    lines += [f"@attribute {quoted(name)} numeric" for name in names]
    lines += [f"@attribute c {{{','.join(map(quoted, levels))}}}"]
    lines += [
        f"@attribute l{j} {{{'1,0' if reversed_levels else '0,1'}}}" for j in range(Y.shape[1])
    ]
    lines += ["@data"]
    omitted = [0] * X.shape[1] + [quoted(levels[0])] + [int(reversed_levels)] * Y.shape[1]
    for x, y in zip(X.tolist(), Y.tolist(), strict=True):
        row = [*x, quoted(levels[y[0]]), *y]
        entries = ", ".join(f"{j} {value}" for j, value in enumerate(row) if value != omitted[j])
        lines += [f"{{{entries}}}" if is_sparse else ",".join(map(str, row))]
    data = read("\n".join(lines))
    assert data.feature_names == names + [f"c={level}" for level in levels]
    assert_array_equal(dense(data.X), np.hstack([X, np.eye(2)[Y[:, 0]]]))
    assert_array_equal(data.Y, Y)


@quick
@given(problems(), st.booleans())
def test_libsvm_from_scikit_learn_reads_back(problem, zero_based):
    X, Y = (np.vstack([part, np.ones(part.shape[1])]) for part in problem)
    X[:, 0] = 1  # A row with neither labels nor features would be a blank line.
    dump_svmlight_file(X, Y, file := io.BytesIO(), zero_based=zero_based, multilabel=True)
    data = load(file)
    np.testing.assert_allclose(dense(data.X), X, rtol=1e-15)
    assert_array_equal(data.Y, Y)


@quick
@given(
    problems(),
    st.text('ab,;"é|', max_size=4),
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from([("0", "1"), ("-1", "1"), ("no", "yes"), ("FALSE", "TRUE")]),
    st.sampled_from(["", "A title\n\n"]),
)
def test_csv_reads_back(read, problem, stem, separator, mark, encoding, words, title):
    X, Y = problem
    names = [f"x{stem}{j}" for j in range(X.shape[1] + Y.shape[1])]
    writer = csv.writer(text := io.StringIO(), delimiter=separator)
    writer.writerow(names)
    for x, y in zip(X, Y, strict=True):
        writer.writerow([f"{v:.17e}".replace(".", mark) for v in x] + [words[v] for v in y])
    data = read((title + text.getvalue()).encode(encoding), -Y.shape[1])
    assert data.feature_names + data.target_names == names
    assert_array_equal(data.X, X)
    assert_array_equal(data.Y, Y)


def binary(save):
    save(file := io.BytesIO(), {"X": np.eye(3), "Y": np.eye(3)[:, :2]})
    return file.getvalue()


SAMPLES = {
    "t.arff": b"@relation 'r: -C 1'\n@attribute a {1,0}\n@attribute 'b c' real\n"
    b"@attribute s string\n@attribute n {u,'v w'}\n@data\n1,2.5,p,u\n{0 0,1 ?,3 'v w'}\n",
    "t.svm": b"3 3 2\n0,1 0:1 2:0.5\n 1:2\n1 2:-1e3\n",
    "t.csv": b'Title\nid;x;c;t\n1;0,5;"u";a|b\n2;;v;a\n3;1.200,5;u;\nTotal;3;;\n',
    "t.npz": binary(lambda file, arrays: np.savez(file, **arrays)),
    "t.mat": binary(lambda file, arrays: savemat(file, arrays, do_compression=True)),
    "plain.mat": binary(savemat),
}


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("tries", [60, pytest.param(400, marks=pytest.mark.slow)])
def test_damage_gives_a_clear_error_or_a_sound_dataset(read, name, tries):
    rng = np.random.default_rng(0)
    messages = []
    for _ in range(tries):
        content = bytearray(SAMPLES[name])
        for at in rng.integers(len(content), size=rng.integers(1, 4)):
            content[at : at + rng.integers(3)] = bytes(
                rng.choice(list(b"\n\0\xff ,;:'\"{}?%-.019e"), rng.integers(3)).tolist()
            )
        try:
            data = read(bytes(content), -1, name=name)
        except ValueError as error:
            messages.append(str(error))
        else:
            assert data.shape == (len(data.Y), len(data.feature_names), len(data.target_names))
    assert messages
    assert [text for text in messages if not text.startswith(name) or "\n" in text] == []
