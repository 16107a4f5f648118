"""Text tables as pandas, R, Mathematica, Fortran and NumPy write them."""

import numpy as np
import pytest

import hermite_tensors as ht
from hermite_tensors._checking import text_source

W = ht.build("W", 12)
PLANTED = (11, 10, 2, 1)
ROWS = [
    (*a, value + 1e-9 * (tuple(a) == PLANTED))
    for a, value in zip(W.indices().tolist(), W.packed.tolist(), strict=True)
]


def rows(form, separator="\n"):
    return separator.join(form.format(*row, n=n) for n, row in enumerate(ROWS))


def wrapped(text):
    return "\\\n".join(text[start : start + 77] for start in range(0, len(text), 77))


@pytest.fixture
def verify(tmp_path, monkeypatch):
    monkeypatch.setattr(text_source, "_BATCH_CHARACTERS", 3000)

    def run(text, **options):
        (tmp_path / "table").write_text(text, encoding="utf-8")
        return ht.verify(tmp_path / "table", **options)

    return run


FORMS = {
    "pandas": ",i,j,k,l,value\n" + rows("{n},{},{},{},{},{!r}"),
    "pandas, twice": ",Unnamed: 0,i,j,k,l,W\n" + rows("{n},{n},{},{},{},{},{!r}"),
    "pandas, no names": "0,1,2,3,4\n" + rows("{},{},{},{},{!r}"),
    "pandas, only numbers": ",0,1,2,3,4\n" + rows("{n},{}.0,{}.0,{}.0,{}.0,{!r}"),
    "pandas, tabs": "\ti\tj\tk\tl\tW\n" + rows("{n}\t{}\t{}\t{}\t{}\t{!r}"),
    "pandas, printed": "     i  j  k  l  value\n" + rows("{n:<4} {} {} {} {} {!r}"),
    "R csv": '"","V1","V2","V3","V4","V5"\n' + rows('"{n}",{},{},{},{},{!r}'),
    "R csv2": '"";"i";"j";"k";"l";"W"\n' + rows('"{n}";{};{};{};{};{!r}').replace(".", ","),
    "R table": '"i" "j" "k" "l" "w_ijkl"\n' + rows('"{n}" {} {} {} {} {!r}'),
    "value first": "value,i,j,k,l\n" + rows("{4!r},{0},{1},{2},{3}"),
    "value first, in lower case": "w,I,J,K,L,\n" + rows("{4!r},{0},{1},{2},{3},{n}"),
    "value first, comment": "# W i j k l\n" + rows("{4!r} {0} {1} {2} {3}"),
    "a title that only looks like it": "# W i j k l\n" + rows("{} {} {} {} {!r}"),
    "a formula as title": "W(i,j,k,l)\n" + rows("{} {} {} {} {!r}"),
    "a formula as name": "row i j k l W(i,j,k,l)\n" + rows("{n} {} {} {} {} {!r}"),
    "extra columns": "i,j,k,l,W,error,source\n" + rows('{},{},{},{},{!r},1e-16,"run 1, new"'),
    "empty extra column": "i,j,k,l,value,remark\n" + rows("{},{},{},{},{!r},"),
    "other order": "kind;k;l;n;i;j;W\n" + rows("W;{2};{3};{n};{0};{1};{4!r}"),
    "long names": "result,first,second,third,fourth\n" + rows("{4!r},{0},{1},{2},{3}"),
    "list": "{" + rows("{{{}, {}, {}, {}, {!r}}}", ", ").replace("e", "*^") + "}",
    "list, wrapped": "(* W *)\nw = " + wrapped("{" + rows("{{{}, {}, {}, {}, {!r}}}", ", ") + "}"),
    "list of rules": "{" + rows("{{{}, {}, {}, {}}} -> {!r}", ",\n ") + "}",
    "list of labels": "{" + rows("W[{}, {}, {}, {}] -> {!r}", ", ") + "}",
    "association": "<|" + rows("{{{}, {}, {}, {}}} -> {!r}", ", ") + "|>",
    "pairs": rows("{{{{{}, {}, {}, {}}}, {{{!r}}}}}"),
    "precision": rows("{{{}, {}, {}, {}, {:.17e}}}").replace("e", "`20.*^"),
    "machine precision": rows("{{{}, {}, {}, {}, {:.20f}`}}"),
    "python": "[" + rows("(np.int64({}), {}, {}, {}, np.float64({!r}))", ", ") + "]",
    "numpy": rows("W_({}, {}, {}, {}) = np.float64({!r})"),
    "fortran": rows("{:4}{:4}{:4}{:4}{:23.16E}").replace("E", "D"),
    "fortran, full fields": rows("{:2}{:2}{:2}{:2}{:23.16E}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_shows_just_the_planted_error(form, verify):
    verdict = verify(FORMS[form] + "\n")
    assert (verdict.entries, verdict.off, verdict.indices) == (len(ROWS), 1, PLANTED)


def test_a_list_may_be_longer_than_any_line(verify):
    verdict = verify("{" + ", ".join([rows("{{{}, {}, {}, {}, {!r}}}", ", ")] * 9) + "}")
    assert (verdict.entries, verdict.off) == (9 * len(ROWS), 9)


def test_columns_that_are_left_out_are_named(verify):
    assert "leaving out 'error', 'source'" in str(verify(FORMS["extra columns"]))


def test_the_names_of_the_indices_give_their_order(verify):
    assert verify(f"i,k,j,l,Y\n3,1,2,0,{ht.integral(3, 2, 1, 0, kind='Y')}\n").kind == "Y"
    assert verify(f"i,k,j,l,Y\n3,1,2,0,{ht.integral(3, 2, 1, 0, kind='Y')}\n")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("i,j,k,l,value\n0,0,0,0,\n1,1,0,0,\n", "line 2.*value is missing"),
        ("i,j,k,l,value\n0,0,0,0,#N/A\n1,1,0,0,0.2\n", "line 2.*value is missing"),
        ("i j k l value\n0 0 0 0\n", "line 2.*expected 4 indices"),
        (",i,j,k,l,value\n0,0,0,0,0,0.4\n1,1,1,0,0,NA\n", "line 3.*value is missing"),
        (",i,j,k,l,value\n0,0,0,0,0,0.4\n1,1,,0,0,0.2\n", "line 3.*index is missing"),
        (",i,j,k,l,value\n0,0,0,0,0,0.4\n1,1,0,0,0.2\n", "line 3.*6 columns"),
        ("i,j,k,l\n0,0,0,0\n1,1,0,0\n", "line 2.*values seem to be missing"),
        ("W,i,j,k,l,error\n,0,0,0,0,1e-16\n", "line 2.*value is missing"),
        ("W,i,j,k,l\n0.4,0,0,0,0\n#DIV/0!,1,1,0,0\n", "line 3.*value is missing"),
        ("0,0,0,0,0.4\n" * 500 + "2,0,0,0,(0.141)\n", "line 501.*parentheses"),
        ("0,0,0,0,\n1,1,0,0,0.2\n", "line 1.*value is missing"),
        ("0 0 0 0\n1 1 0 0\n", "line 1.*values seem to be missing"),
        ("0 0 0 0\n1 1 0 0 0.2\n", "line 2.*line 1 set that length"),
        ("i,j,k,l,old,new\n0,0,0,0,0.4,0.4\n", "line 1.*'old' or 'new'"),
        ("{{0, 0, 0, 0, 0.4}, {1, 1, 0, 0}}", "list item 2"),
        (" &FCI NORB=1,NELEC=2,MS2=0,\n &END\n0.4 1 1 1 1\n", "FCIDUMP.*not checked"),
        ("0 0 0 0 0.4\n" + "0 0 0 0 " + "1" * 60_000 + "x\n", "line 2.*not a number"),
    ],
    ids=lambda text: text[:30],
)
def test_what_cannot_be_understood_names_its_cause(text, cause, verify):
    with pytest.raises(ht.TableFileError, match=cause):
        verify(text)


def test_a_table_that_counts_from_one_is_read_on_request(verify, cli):
    text = "".join("{} {} {} {} {!r}\n".format(*np.add(row[:4], 1), row[4]) for row in ROWS)
    assert "--first-index 1" in str(verify(text))
    verdict = verify(text, first_index=1)
    assert (verdict.off, verdict.indices) == (1, PLANTED)
    assert cli("verify", "table", "--first-index", 1, "--tolerance", 1e-8)[0] == 0
    with pytest.raises(ht.TableFileError, match=rf"line {len(ROWS) + 1}.*does not count from 1"):
        verify(text + "0 0 0 0 0.4\n", first_index=1)
    with pytest.raises(ValueError, match="0 or 1"):
        verify(text, first_index=2)
    W.save("W.h5")
    with pytest.raises(ValueError, match="for text tables"):
        ht.verify("W.h5", first_index=1)
