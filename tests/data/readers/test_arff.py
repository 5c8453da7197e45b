import bz2
import gzip
import lzma

import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from stnr.data import TargetsError, load

HEADER = """@relation '{}'
@attribute a {{0,1}}
@attribute x numeric
@attribute b {{1,0}}
@data
"""
ROWS = "1,0.5,0\n0,?,1\n"
XML = '<labels xmlns="http://mulan.sourceforge.net/labels"><label name="{}"/></labels>'


@pytest.mark.parametrize("rows", [ROWS, "{0 1,1 0.5,2 0}\n{1 ?}\n", "1.0 0.5 0.0\n{1 ?}, {2}\n"])
def test_levels_keep_their_meaning_and_an_omitted_value_is_the_first(read, rows):
    data = read(HEADER.format("r: -C -1") + rows)
    assert_array_equal(data.Y, [[0], [1]])
    assert_array_equal(data.X.toarray() if "{" in rows else data.X, [[1, 0.5], [0, nan]])


def test_quotes_escapes_comments_and_case(read):
    text = r"""% a comment
@RELATION demo
@Attribute 'it\'s, 5%' REAL % another
@ATTRIBUTE	"two words"{ 'a,b' , c, '?'}
@attribute %fat integer
@attribute note string
@attribute day date "yyyy-MM-dd"
@attribute label {no, yes}
@DATA
1.5, 'a,b', 1, 'p q', 2024-01-02, yes % trailing
2, '?', 2, 'p q', 2024-01-03, no
"""
    data = read(text, "label")
    levels = ["two words=a,b", "two words=c", "two words=?"]
    assert data.feature_names == ["it's, 5%", *levels, "%fat", "note=p q"]
    assert_array_equal(data.X, [[1.5, 1, 0, 0, 1, 1], [2, 0, 0, 1, 2, 1]])
    assert_array_equal(data.Y, [[1], [0]])


@pytest.mark.parametrize("name", ["x.arff", "x-train.arff", "x-sparse.arff", "x_test.ARFF.gz"])
def test_the_xml_beside_a_file_wins_over_the_relation(tmp_path, name):
    content = (HEADER.format("r: -C 1") + ROWS).encode()
    (tmp_path / name).write_bytes(gzip.compress(content) if name.endswith("gz") else content)
    assert load(tmp_path / name).target_names == ["a"]
    (tmp_path / "x.xml").write_text(XML.format("b"))
    assert load(tmp_path / name).target_names == ["b"]


def test_an_upload_never_leads_to_the_disk(tmp_path, read, upload):
    (tmp_path / "x.xml").write_text(XML.format("b"))
    text, name = HEADER.format("r") + ROWS, str(tmp_path / "x.arff")
    with pytest.raises(TargetsError) as error:
        read(text, name=name)
    assert error.value.columns == ["a", "x", "b"]
    assert read(text, name=name, xml=upload(XML.format("a"), "x.xml")).target_names == ["a"]


@pytest.mark.parametrize(
    "relation", ["r-weka.filters.Add -C 1", "r: -C 1-weka.filters.attribute.Remove-R1", "r: -C 9"]
)
def test_a_doubtful_label_count_is_not_trusted(read, relation):
    with pytest.raises(TargetsError):
        read(HEADER.format(relation) + ROWS)


@pytest.mark.parametrize(
    ("xml", "message"),
    [
        ('<!DOCTYPE l [<!ENTITY e "a">]>' + XML.format("&e;"), "entities"),
        (XML.format("c"), "not attributes: 'c'"),
        ("<labels>", "not valid XML"),
    ],
)
def test_bad_xml_is_refused(read, upload, xml, message):
    with pytest.raises(TargetsError, match=message):
        read(HEADER.format("r: -C 1") + ROWS, xml=upload(xml, "x.xml"))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,abc,0", ", column 'x': 'abc' is not a number"),
        ("1,1_0,0", ", column 'x': '1_0' is not a number"),
        ("1,inf,0", ", column 'x': the value is infinite"),
        ("1,1,2", ", column 'b': '2' is not one of"),
        ("1,1", ": 2 values for 3"),
        ("{3 1}", ": index 3 is outside"),
        ("{1 1,1 2}", ": the row gives one index twice"),
        ("{1 1", ": the row has no closing"),
    ],
)
def test_errors_name_file_line_and_column(read, row, message):
    with pytest.raises(ValueError, match=f"x.arff, line 8{message}"):
        read(HEADER.format("r: -C 1") + ROWS + row, name="x.arff")


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_compression_is_found_and_limited(read, pack):
    packed = pack((HEADER.format("r: -C 1") + ROWS * 1000).encode())
    assert read(packed).shape == (2000, 2, 1)
    with pytest.raises(ValueError, match="limit of 5,000 bytes"):
        read(packed, max_bytes=5000)
    with pytest.raises(ValueError, match="cut short"):
        read(packed[:-12])


def test_a_pair_shares_its_coding(read, upload):
    text = "@relation 'r: -C -1'\n@attribute c {{{}}}\n@attribute l {{{}}}\n@data\n{}"
    test = upload(text.format("w,u", "1,0", "{}\n{0 u,1 0}"))
    data = read(text.format("u,v", "0,1", "{0 v,1 1}"), test=test)
    assert (data.feature_names, data.n_train) == (["c=u", "c=v", "c=w"], 1)
    assert_array_equal(data.X.toarray(), [[0, 1, 0], [0, 0, 1], [1, 0, 0]])
    assert_array_equal(data.Y, [[1], [1], [0]])


@pytest.mark.parametrize(
    "rows", ["2 v 1\n0,u 0\n", "{0 2 1 v 2 1}\n{}\n", "{0,2, 1\tv,2 1} {3}\n{ }"]
)
@pytest.mark.parametrize("between", [" ", "\t", " , "])
def test_commas_and_white_space_both_separate(read, rows, between):
    head = "@relation r\n@attribute x real\n@attribute c {u_'v'}\n@attribute y {0_1}\n@data\n"
    data = read(head.replace("_", between) + rows, "y")
    assert_array_equal(data.X.toarray() if "{" in rows else data.X, [[2, 0, 1], [0, 1, 0]])
    assert_array_equal(data.Y, [[1], [0]])


def test_unquoted_spaces_are_still_understood(read):
    head = "@relation r\n@attribute c {New York, Rome}\n@attribute y {0,1}\n@data\n"
    assert read(head + "New York,1\nRome,0\n", "y").categories == {"c": ["New York", "Rome"]}
