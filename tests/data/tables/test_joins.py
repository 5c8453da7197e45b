"""Features and targets in two files."""

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from stnr.data import TargetsError, load

FEATURES = "id,x\ns1,1\ns2,2\ns3,3\n"


@pytest.fixture
def join(upload):
    def join(features, targets_from, *targets, **options):
        second = upload(targets_from, "y.csv")
        return load(upload(features, "x.csv"), *targets, targets_from=second, **options)

    return join


@pytest.mark.parametrize(
    ("features", "targets"),
    [
        (FEATURES, "y;ID\n30;s3\n10;s1\n20;s2\n"),
        (FEATURES, "sample,y\ns3,30\ns1,10\ns2,20\n"),
        (FEATURES, "id,y\nS3,30\nS1,10\nS2,20\n"),
        ("site,x\n7,1\n8,2\n9,3\n", "site,y\n009,30\n007,10\n8.0,20\n"),
        ("id,x\n1.1,1\n1.10,2\n1.100,3\n", "id,y\n1.100,30\n1.1,10\n1.10,20\n"),
        (",x\n1,1\n2,2\n3,3\n", ",y\n1,10\n2,20\n3,30\n"),
        (",x\n101,1\n102,2\n103,3\n", ",y\n103,30\n101,10\n102,20\n"),
        (",id,x\n2,a,1\n0,b,2\n1,c,3\n", ",id,y\n1,c,30\n0,a,10\n2,b,20\n"),
        (",x,SEQN\n0,1,7\n1,2,9\n2,3,8\n", ",SEQN,y\n0,8,30\n1,7,10\n2,9,20\n"),
        (",x,SEQN\n0,1,38\n1,2,038\n2,3,8\n", ",SEQN,y\n0,8,30\n1,038,20\n2,38,10\n"),
        ("X,id,x\n1,a,1\n2,b,2\n3,c,3\n", "X,id,y\n1,c,30\n2,a,10\n3,b,20\n"),
        (",line,x\n0,a,1\n1,b,2\n2,c,3\n", ",cell,y\n0,c,30\n1,a,10\n2,b,20\n"),
        (",x\na,1\nb,2\nc,3\n", ",sample,y\n0,c,30\n1,a,10\n2,b,20\n"),
        (
            ",x,plot,year\n0,1,a,1\n1,2,a,2\n2,3,b,1\n",
            ",y,plot,year\n0,30,b,1\n1,10,a,1\n2,20,a,2\n",
        ),
        (",id,x\n0,a,1\n1,b,2\n2,c,3\n", ",id,y\n0,c,30\n1,a,10\n2,b,20\n"),
        (",X101,X102,X103\nx,1,2,3\n", "id,y\n103,30\n101,10\n102,20\n"),
        (",X101,X102,X103\nx,1,2,3\n", ",y\n103,30\n101,10\n102,20\n"),
        ("id,x\nA-1,1\nA-2,2\nB 1,3\n", ",B.1,A.1,A.2\ny,30,10,20\n"),
        ("id,x\nA-1,1\nA-2,2\nB,3\n", "id,y\nB,30\nA.1,10\nA.2,20\n"),
        (",x\n101,1\n102,2\n103,3\n", ",sample,y\n1,103,30\n2,101,10\n3,102,20\n"),
        (
            "day,x\n2020-01-01,1\n2020-01-02,2\n2020-01-03,3\n",
            "day,y\n2020-01-03 00:00:00,30\n2020-01-01 00:00:00,10\n2020-01-02 00:00:00,20\n",
        ),
        ("id,visit,x\na,1,1\na,2,2\nb,1,3\n", "visit,id,y\n1,b,30\n1,a,10\n2,a,20\n"),
    ],
)
def test_rows_are_matched_by_the_shared_identifier(join, features, targets):
    data = join(features, targets)
    assert (data.feature_names, data.target_names) == (["x"], ["y"])
    assert_array_equal(data.Y, 10 * data.X)
    assert data.shape[0] == 3


def test_unmatched_and_repeated_keys_are_reported(join):
    data = join(FEATURES + "s1,4\n,5\n", "id,y\ns9,90\ns2,20\ns1,10\ns2,20\n,50\n")
    assert_array_equal([data.X.ravel(), data.Y.ravel()], [[1, 2, 4], [10, 20, 10]])
    told = " ".join(data.notices)
    assert "2 of 5 rows of x.csv, whose key is not in y.csv: 's3', ''" in told
    assert "2 of 5 rows of y.csv, whose key is not in x.csv: 's9', ''" in told
    assert "repeated in x.csv" in told
    assert "repeated in y.csv" in told


@pytest.mark.parametrize(
    ("features", "targets", "options", "message"),
    [
        ("x\n1\n2\n", "y\n1\n2\n", {}, "never paired by position"),
        (",x\n1,1\n2,2\n3,3\n", ",y\n3,30\n1,10\n2,20\n", {}, "only row numbers.*'Unnamed: 0'"),
        ("id,name,x\n1,a,1\n2,b,2\n", "id,name,y\n1,b,2\n2,a,1\n", {}, "by 'id'.*by 'name'"),
        ("id,name,x\n1,a,1\n2,b,2\n", "id,name,y\n1,c,2\n2,d,1\n", {}, "by 'id'.*by 'name'"),
        (",CID,x\n0,7,1\n1,9,2\n", ",Odour,y\n0,9,2\n1,7,1\n", {}, "row numbers.*'CID=Odour'"),
        ("id,x\nA+,1\nA-,2\nB+,3\nB-,4\n", "id,y\nA.,1\nB.,2\n", {}, "no value of 'id'"),
        (",x\n101,1\n102,2\n103,3\n", "id,y\n102,1\n103,2\n104,3\n", {}, "no identifier"),
        (
            ",a,b,c,CID\n0,.5,.5,.5,7\n1,.5,.5,.5,9\n",
            ",d,e,f,Odour\n0,.5,.5,.5,9\n1,.5,.5,.5,7\n",
            {},
            "row numbers.*'CID=Odour'",
        ),
        (",id,x\n0,s2,2\n1,s1,1\n", ",run,y\n0,s1.bam,1\n1,s2.bam,2\n", {}, "in 'id'.*in 'run'"),
        (
            ",x,mouse\n" + "".join(f"{i},.5,{i // 3}\n" for i in range(12)),
            ",y,animal\n" + "".join(f"{i},.5,{i % 4}\n" for i in range(12)),
            {},
            "row numbers.*'mouse=animal'",
        ),
        (",x,line\n0,.5,b\n1,.7,a\n", ",y,line\n0,.1,A 1\n1,.2,B 2\n", {}, "in 'line'.*not match"),
        ("CID,x\n7,1\n9,2\n", "Odour,y\n9,2\n7,1\n", {}, "no identifier.*'CID=Odour'"),
        (
            ",sex,x\n0,f,1\n1,m,2\n2,m,2\n3,m,1\n",
            ",sex,y\n0,m,2\n1,f,1\n2,m,2\n3,m,1\n",
            {},
            "'sex'",
        ),
        (",id,x\n0,1.10,1\n1,2.1,2\n", ",n,y\n0,2.1,2\n1,1.10,1\n", {}, "'id' = 'n'"),
        (FEATURES, "id,y\nt1,1\nt2,2\n", {}, "no value of 'id' is in both"),
        (FEATURES, "id,y\ns1,1\ns1,2\n", {}, "y.csv, line 3.*'s1' is repeated.*`by`"),
        (FEATURES, "id,y\ns1,1\n", {"key": "x"}, "y.csv: in `key`, no column matches 'x'"),
        (FEATURES, "id,y\ns9,1\ns2,2\ns3,3\ns1,oops\n", {}, "y.csv, line 5, column 'y'"),
    ],
)
def test_what_cannot_be_joined_is_refused(join, features, targets, options, message):
    with pytest.raises(ValueError, match=message):
        join(features, targets, **options)


def test_choosing_columns_in_both_files(join):
    features, targets = "id,x,w,a\ns1,1,5,1\ns2,2,6,0\n", "id,a,b,c\ns2,0,1,1\ns1,1,0,1\n"
    data = join(features, targets, 2, key="id")
    assert (data.feature_names, data.target_names) == (["x", "w"], ["a", "b"])
    data = join(features, targets, drop="w,c")
    assert (data.feature_names, data.target_names) == (["x", "a"], ["b"])
    with pytest.raises(TargetsError) as error:
        join(features, targets, "z")
    assert error.value.columns == ["a", "b", "c"]


def test_a_test_half_is_joined_too(join, upload):
    data = join(FEATURES, "id,y\ns4,40\ns3,30\ns1,10\n", test=upload("id,x\ns4,4\n"))
    assert (data.n_train, data.Y.ravel().tolist()) == (2, [10, 30, 40])


def test_frames_are_joined_on_their_index_unless_it_only_counts():
    X, Y = pd.DataFrame({"x": [1, 2]}, ["u", "v"]), pd.DataFrame({"y": [20, 10]}, ["v", "u"])
    assert_array_equal(load(X, targets_from=Y).Y.ravel(), [10, 20])
    with pytest.raises(ValueError, match="by position"):
        load(X.reset_index(drop=True), targets_from=Y.reset_index(drop=True))


@pytest.mark.parametrize("key", ["CID=Odour", "Odour = CID", ["CID=Odour"]])
def test_keys_may_have_different_names(join, key):
    data = join("x,CID\n1,1.1\n2,1.10\n", "y,Odour\n20,1.10\n10,1.1\n", key=key)
    assert (data.X.tolist(), data.Y.tolist()) == ([[1], [2]], [[10], [20]])


def test_row_numbers_are_a_key_only_on_the_users_word(join):
    data = join(",x\n1,1\n2,2\n3,3\n", ",y\n3,30\n1,10\n", key="Unnamed: 0")
    assert_array_equal(data.Y, 10 * data.X)


OTUS = "# from a biom file\n#OTU ID\t7\t12\t9\ttaxonomy\no1\t1\t2\t3\tk__A\no2\t4\t5\t6\tk__B\n"


def test_a_table_whose_header_is_the_other_files_keys_is_turned(join):
    samples = "sample_id,ph\n9,30\n7,10\n12,20\n"
    data = join(OTUS, samples)
    assert (data.feature_names, data.Y.ravel().tolist()) == (["o1", "o2"], [10, 20, 30])
    assert_array_equal(data.X, [[1, 4], [2, 5], [3, 6]])
    assert "Read each column of x.csv as a sample." in data.notices
    data = join(samples, OTUS)
    assert (data.target_names, data.Y.tolist()) == (["o1", "o2"], [[3, 6], [1, 4], [2, 5]])
    with pytest.raises(ValueError, match="`transpose`"):
        join(OTUS, samples, transpose=False)


def test_a_kinship_matrix_is_not_turned(join):
    data = join("id,a,b\na,1,2\nb,3,4\n", "id,y\nb,20\na,10\n")
    assert data.X.tolist() == [[1, 2], [3, 4]]


def test_a_geo_series_matrix_is_read(join):
    lines = ["!Series_title\tA", "!Sample_title\ta\tb", "!series_matrix_table_begin"]
    lines += ["ID_REF\tGSM1\tGSM2", "117_at\t1\t2", "!series_matrix_table_end"]
    data = join("\n".join(lines), "gsm,y\nGSM2,20\nGSM1,10\n")
    assert (data.X.tolist(), data.Y.tolist()) == ([[1], [2]], [[10], [20]])


def test_a_turned_table_needs_no_names_and_may_have_rows_of_words(read):
    assert read("1,2,3\n4,5,7\n", -1, transpose=True).X.tolist() == [[1], [2], [3]]
    assert read("p,1,1,3\nq,4,5,7\n", "q", transpose=True).X.tolist() == [[1], [1], [3]]
    for text in ("s1,s2,gene\n1,2,7p\n4,5,q\n", "gene,s1,s2\n,-,-\n7157,1,2\n672,4,5\n"):
        assert read(text, -1, transpose=True).X.tolist() == [[1], [2]]
    text = ",s1,s2,s3\nsex,F,M,F\nplot,1.1,1.10,1.1\ny,2,4,6\n"
    data = read(text, "y", transpose=True, groups="plot")
    assert (data.X[:, 0].tolist(), data.groups.tolist()) == ([1, 0, 1], [0, 1, 0])


def test_a_category_is_not_taken_for_keys_that_r_rewrote(join):
    data = join("id,kind\na,X1\nb,X2\nc,X1\n", "id,y\na,1\nb,2\nc,5\n")
    assert data.feature_names == ["kind=X1", "kind=X2"]


def test_a_list_of_sightings_needs_no_column_of_values(join):
    seen = "id,species\ns2,pike\ns1,trout\ns2,trout\n"
    data = join(FEATURES, seen, by="species", absent=0)
    assert (data.target_names, data.Y.tolist()) == (["pike", "trout"], [[0, 1], [1, 1], [0, 0]])
    with pytest.raises(ValueError, match="set `absent` to 0"):
        join(FEATURES, seen, by="species")


def test_numbers_that_describe_genes_are_no_samples(read):
    counts = "Geneid,Start,Length,s1,s2\ng1,11869,1735,3,4\ng2,14404,1351,5,6\n"
    data = read(counts, "g2", transpose=True)
    assert (data.X.tolist(), data.Y.tolist()) == ([[3], [4]], [[5], [6]])
    with pytest.raises(TargetsError, match=r"names a row.*`transpose`"):
        read(counts, "g2")


def test_row_numbers_in_an_r_list_cast_doubt_on_position(tmp_path):
    rdata = pytest.importorskip("rdata")
    y = pd.DataFrame({"u": [3.5, 1.5, 2.5]}, index=[3, 1, 2])
    rdata.write_rds(
        path := tmp_path / "t.rds",
        {"x": pd.DataFrame({"a": [0.1, 0.2, 0.3]}, index=pd.RangeIndex(1, 4)), "y": y},
    )
    assert "are out of order" in " ".join(load(path).notices)
    turned = pd.DataFrame(
        {"1": [0.1, 0.5], "2": [0.2, 0.5], "3": [0.3, 0.6]},
        index=pd.Index(["g", "h"], dtype=object),
    )
    rdata.write_rds(path, {"genes": turned, "traits": y})
    with pytest.raises(ValueError, match=r"only row numbers.*'Unnamed: 0'"):
        load(path, "traits")
    assert load(path, "traits", key="Unnamed: 0").Y.ravel().tolist() == [1.5, 2.5, 3.5]


def test_row_names_without_a_header_may_mix_numbers_and_words(join):
    data = join("id,x\n7,1\n8,2\n9b,3\n", "y\tz\n9b\t30\t1\n7\t10\t2\n8\t20\t4\n")
    assert data.Y.tolist() == [[10, 2], [20, 4], [30, 1]]
