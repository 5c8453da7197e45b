"""CSV, TSV and xlsx as people save them."""

import io
import zipfile

import openpyxl
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from stnr.data import load

CLEAN = "größe,weight,a,b\n1200.5,3,1,0\n0.25,-4,0,1\n3.125,5000,1,1\n"
SEMI = CLEAN.replace(",", ";").replace(".", ",")
HEAD, *LINES = CLEAN.splitlines(keepends=True)
BODY = "".join(LINES)
X, Y = [[1200.5, 3], [0.25, -4], [3.125, 5000]], [[1, 0], [0, 1], [1, 1]]

SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ö", "o\u0308"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "pipes": CLEAN.replace(",", "|"),
    "spaces": "# " + CLEAN.replace(",", "   "),
    "padding": CLEAN.replace(",", " , "),
    "padded quotes": CLEAN.replace("weight", ' "weight" '),
    "decimal commas": SEMI,
    "thousands": SEMI.replace("1200", "1.200").replace("5000", "5.000"),
    "thousands commas": CLEAN.replace("5000", '"5,000"'),
    "typeset": SEMI.replace("1200", "1\xa0200").replace("-", "−"),
    "accounting": CLEAN.replace("-4", "($4)").replace("0.25", "25%"),
    "sep line": "sep=;\n" + SEMI,
    "title": "Survey, 2024\n\n" + SEMI,
    "padded title": "Survey,,,\nRows,3,,\n,,,\n" + CLEAN,
    "group names": "in,in,out,out\n" + CLEAN,
    "units": HEAD + "cm,kg,,\n" + BODY,
    "dashes": HEAD + "-,-,-,-\n" + BODY,
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "margin": "".join("," + line for line in [HEAD, *LINES]),
    "two files joined": HEAD + LINES[0] + HEAD + LINES[1] + LINES[2],
    "footer": CLEAN + "Total,4999,2,2\n\nSource: us\n",
    "pandas index": "," + HEAD + "".join(f"{7 * i},{line}" for i, line in enumerate(LINES)),
    "spaced index": (" " + HEAD + "".join(f"{i},{x}" for i, x in enumerate(LINES))).replace(
        ",", " "
    ),
    "R row names": HEAD + "".join(f"gene{i},{line}" for i, line in enumerate(LINES)),
    "identifier": "ID," + HEAD + "".join(f"00{i},{line}" for i, line in enumerate(LINES)),
    "words": HEAD + "1200.5,3,Yes,FALSE\n0.25,-4,no,true\n3.125,5000,yes,True\n",
    "signs": HEAD + "1200.5,3,+1,-1\n0.25,-4,-1,1\n3.125,5000,1,1.0\n",
    "ticks": HEAD + "1200.5,3,x,\n0.25,-4,,1\n3.125,5000,X,1\n",
}


def check(data):
    assert (data.feature_names, data.target_names) == (["größe", "weight"], ["a", "b"])
    assert_array_equal(data.X, X)
    assert_array_equal(data.Y, Y)


@pytest.mark.parametrize("variant", SAME)
def test_a_variant_reads_like_the_clean_file(read, variant):
    check(read(SAME[variant], -2))


def test_text_streams_are_read_and_can_be_read_again():
    file = io.StringIO(CLEAN)
    load(file, 1)
    check(load(file, -2))


def test_what_is_skipped_or_assumed_is_said(read):
    assert read(CLEAN, -2).notices == []
    assert "Skipped line 1" in read(SAME["title"], -2).notices[0]
    assert "cp1252. If 'größe' looks wrong" in read(SAME["cp1252"], -2).notices[0]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp1251", "возраст,доход,покупка"), ("cp932", "ねんれい,収入,購入する")],
)
def test_other_scripts(read, encoding, names):
    content = f"{names}\n1,2,1\n".encode(encoding)
    for options in ({}, {"encoding": encoding}):
        assert read(content, -1, **options).feature_names == names.split(",")[:2]
    with pytest.raises(ValueError, match="line 1: not valid utf-8"):
        read(content, -1, encoding="utf-8")


def test_an_ambiguous_comma_needs_an_answer(read):
    text = "x;a\n1,234;1\n2,500;0\n"
    with pytest.raises(ValueError, match=r"line 2, column 'x'.*decimal"):
        read(text, "a")
    assert_array_equal(read(text, "a", decimal=",").X, [[1.234], [2.5]])
    assert_array_equal(read(text, "a", decimal=".").X, [[1234], [2500]])


def test_a_long_and_a_short_half_agree_on_decimal_commas(read, upload):
    train = "x;a\n" + "".join(f"{i},5;1\n" for i in range(300))
    data = read(train, "a", test=upload("A;X\n0;1,250\n"))
    assert_array_equal(data.X[-2:], [[299.5], [1.25]])


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("1,2,3\n4,5,6\n7,8,9\n", ["column1", "column2"]),
        ("id_1,2.5,1\nid_2,3,0\nid_3,1,0\n", ["column2"]),
        (",0,1\n0,.5,1\n1,.1,0\n2,.3,1\n", ["0"]),
        ("2019,2020,2021\n1,2,3\n4,5,6\n7,8,9\n", ["2019", "2020"]),
        (",c,t\nr1,u,a\nr2,u,b\nr3,v,b\n", ["c=u", "c=v"]),
    ],
)
def test_the_header_is_told_from_data(read, text, names):
    data = read(text, -1)
    assert (data.feature_names, data.shape[0]) == (names, 3)


def test_header_overrides_the_guess(read):
    assert read("5,7\n1,0\n2,1\n", -1, header=True).feature_names == ["5"]
    assert read("0,1,2\n7,1,0\n", -1, header=False).shape[0] == 2


def test_a_total_without_a_name_is_not_a_row(read):
    data = read("x,a\n1,1\n2,0\n3,1\n4,1\n10,3\n", "a")
    assert (data.shape[0], data.task) == (4, "labels")


def test_missing_values_stay_missing_and_are_counted(read):
    data = read("x,c,a\n,u,1\n#DIV/0!,,0\nNA,u,?\n2,v,1\n", "a")
    assert_array_equal(data.X, [[nan, 1, 0], [nan, nan, nan], [nan, 1, 0], [2, 0, 1]])
    assert data.notices[-2:] == ["5 feature values are missing.", "1 target value is missing."]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("-4", "about 4"), "line 3, column 'weight': 'about 4' is not a number"),
        (CLEAN.replace("-4", "1_0"), "line 3, column 'weight': '1_0' is not a number"),
        (CLEAN.replace("-4", "inf"), "line 3, column 'weight': the value is infinite"),
        (CLEAN.replace("0.25", "0,25"), "line 3: 5 cells"),
        (CLEAN[:-5], "line 4: 2 cells"),
        (CLEAN.replace("-4", '"4'), "line 3, column 'weight': '\"4' is not a number"),
        (CLEAN.replace("-4", '"4,"5'), "line 3: a quote"),
        ("x,a,b\n1 kg,1,0\n2 kg,0,1\n", "line 2, column 'x': '1 kg'"),
        ("x,a,b\n1,1,yes\n2,0,no\n3,1,yse\n", "line 4, column 'b': 'yse'"),
        (HEAD, "no rows"),
        ("", "empty"),
        (b"\x80\x04\x95", "pickle"),
        (b"\xd0\xcf\x11\xe0", "old or password-protected"),
        ("<!DOCTYPE html>", "web page"),
    ],
)
def test_faults_are_located(read, text, message):
    with pytest.raises(ValueError, match=f"t.csv.*{message}"):
        read(text, -2)


def test_a_workbook(read):
    book = openpyxl.Workbook()
    book.active.title = "About"
    book.active.append(["Nothing here"])
    sheet = book.create_sheet("Data")
    for row in [["Survey"], [], [None, *HEAD.strip().split(",")]]:
        sheet.append(row)
    for x, y in zip(X, Y, strict=True):
        sheet.append([None, *x, *map(bool, y)])
    sheet["B5"] = "0.25"  # typed as text
    book.save(file := io.BytesIO())
    data = read(file.getvalue(), -2, name="t.xlsx")
    check(data)
    assert "Read the sheet 'Data'" in data.notices[0]
    with pytest.raises(ValueError, match="no sheet 'Other' among 'About', 'Data'"):
        read(file.getvalue(), -2, sheet="Other")
    with pytest.raises(ValueError, match="limit"):
        read(file.getvalue(), -2, max_bytes=file.tell() + 1)


def test_entities_in_a_workbook_are_not_resolved(read):
    book = openpyxl.Workbook()
    for row in [["secret", "a"], [1, 0]]:
        book.active.append(row)
    book.save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        for name in old.namelist():
            content = old.read(name)
            if b"secret" in content:
                content = b'<!DOCTYPE d [<!ENTITY e "x">]>' + content.replace(b"secret", b"&e;")
            new.writestr(name, content)
    with pytest.raises(ValueError, match="cannot read this workbook"):
        read(file.getvalue(), "a")


@pytest.mark.parametrize(
    "top",
    [
        "Device,UV-2\nOperator,Ann\n\ndose,response\n",
        "Device,UV-2\nOperator,Ann\ndose,response\n",
        "Device,UV-2\nWavelength,540\n\ndose,response\n",
        "Device,UV-2\n,\ndose,response\nmg,%\n",
        "dose,response\nmg/l,nm\n",
    ],
)
def test_two_columns_under_metadata(read, top):
    data = read(top + "1,0.5\n2,0.7\n4,0.8\n9,1.5\n", -1)
    assert (data.feature_names, data.target_names, data.shape[0]) == (["dose"], ["response"], 4)


@pytest.mark.parametrize("rows", [["7", "3", "12"], ["2", "2.1", "1"], ["b", "c", "a"]])
def test_r_row_names_in_any_order(read, rows):
    body = "".join(f'"{name}" {line}' for name, line in zip(rows, LINES, strict=True))
    check(read((HEAD + body).replace(",", " "), -2))


@pytest.mark.parametrize(
    ("encoding", "words"),
    [("gbk", "男女"), ("cp949", "남여"), ("big5", "男女"), ("cp1251", ["да", "он"])],
)
def test_short_foreign_words_are_right_or_the_right_encoding_is_offered(read, encoding, words):
    data = read("c,a\n{0},1\n{1},0\n{0},1\n".format(*words).encode(encoding), "a")
    assert repr(words[0]) in data.notices[0]
    assert encoding != "gbk" or data.categories == {"c": ["女", "男"]}


def test_merged_cells_hold_for_all_their_rows(read):
    book = openpyxl.Workbook()
    rows = [["Survey"], ["site", "x", "a"], ["north", 1, 1], [None, 2, None], ["south", 3, 0]]
    for row in [*rows, [None, 4, 1], [None, 5, 0]]:
        book.active.append(row)
    for cells in ("A1:C1", "A3:A4", "C3:C4", "A5:A6"):
        book.active.merge_cells(cells)
    book.save(file := io.BytesIO())
    data = read(file.getvalue(), "a")
    assert_array_equal(data.X.T, [[1, 1, 0, 0, nan], [0, 0, 1, 1, nan], [1, 2, 3, 4, 5]])
    assert_array_equal(data.Y.ravel(), [1, 1, 0, 1, 0])
