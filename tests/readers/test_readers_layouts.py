"""Tables as libraries write them, with or without a header, give the same points and labels."""

import io
import logging

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sfm_bench.errors import InputError
from sfm_bench.readers.tables import workbooks
from sfm_bench.readers.tables.points import read_table

pytestmark = pytest.mark.filterwarnings("error")

POINTS = [[1.234, 1.5], [-1.75, 2.125], [3, -0.5], [0.25, 1.5], [7.5, 1e-20]]
FRAME = pd.DataFrame(POINTS, columns=["x", "y"]).assign(label=[1, None, 0, None, 1])
WORDS = FRAME.assign(label=["b", "?", "a", "?", "b"])
SUBSET = WORDS.set_axis([3, 5, 6, 9, 20])


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "t"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read


def saved(write, *arguments, **options):
    write(buffer := io.BytesIO(), *arguments, **options)
    return buffer.getvalue()


def bare(frame, **options):
    return frame.to_csv(header=False, index=False, **options)


def arff(rows):
    names = "@ATTRIBUTE 'x' REAL\n@attribute y numeric\n@attribute label {a,b}\n"
    return f"% it's a comment\n\n@RELATION 'a b'\n{names}@DATA\n% another\n{rows}"


NAMED = {
    "savetxt": saved(np.savetxt, FRAME, header="x y label"),
    "savetxt with a title": saved(np.savetxt, FRAME, header="a label for each point\nx y label"),
    "savetxt with commas": saved(np.savetxt, FRAME, header="x,y,label", delimiter=","),
    "aligned": WORDS.to_string(index=False, float_format="{:.4g}".format),
    "R": SUBSET.rename(str).to_csv(sep=" ", quoting=2, index_label=False),
    "R with tabs": SUBSET.rename(str).to_csv(sep="\t", quoting=2, index_label=False),
    "R with commas": SUBSET.rename(str).to_csv(quoting=2, index_label=False),
    "R with trailing tabs": SUBSET.rename(str).to_csv(
        sep="\t", quoting=2, index_label=False, lineterminator="\t\n"
    ),
    "arff": arff(bare(WORDS)),
    "arff with quotes": arff(bare(WORDS).replace("b", " 'b' % no")),
    "arff with tabs and quotes": arff(bare(WORDS).replace(",", ",\t").replace("b", "'b'", 1)),
    "arff with spaces": arff(bare(WORDS, sep=" ")),
    "xlsx": saved(FRAME.to_excel, index=False),
    "xlsx with an index, off the corner": saved(SUBSET.to_excel, startrow=2),
    "parquet": FRAME.to_parquet(),
    "parquet with an index": SUBSET.astype({"label": "category"}).to_parquet(),
}
BARE = {
    "commas": bare(WORDS),
    "padded commas": bare(WORDS).replace(",", ", "),
    "empty labels": bare(FRAME),
    "tabs": bare(FRAME, sep="\t"),
    "tabs, some doubled": bare(WORDS, sep="\t").replace("\t?", "\t\t?"),
    "decimal commas": bare(WORDS, sep=";", decimal=","),
    "decimal commas and spaces": bare(WORDS, sep=" ", decimal=","),
    "savetxt": saved(np.savetxt, FRAME),
    "comments": "# from a survey, in 1990\n#more\n" + bare(WORDS),
    "xlsx": saved(WORDS.to_excel, index=False, header=False),
}


def assert_same(table):
    assert table.points.tolist() == POINTS
    assert table.labels.tolist() == [1, -1, 0, -1, 1]
    assert table.rows.tolist() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("form", NAMED)
def test_a_header(read, form):
    assert_same(read(NAMED[form]))
    indexed = form.startswith(("R", "xlsx with"))
    assert_same(read(NAMED[form], label=str(3 + indexed)))


@pytest.mark.parametrize("form", BARE)
def test_no_header(read, form):
    assert_same(read(BARE[form], label="3"))
    assert_same(read(BARE[form], label="3", header=False, features=["1", "2"]))
    with pytest.raises(InputError, match=r"problem\.label to the number .* from 1 to 3"):
        read(BARE[form])


def test_arff_that_scipy_cannot_read(read):
    text = arff("1.5,2,b,one\n2.5,1,'é, a',\"it's\"\n0.5,0.5,?,''\n")
    table = read(text.replace("{a,b}", "{'é, a',b}\n@attribute name string"))
    assert table.points.tolist() == [[1.5, 2], [2.5, 1], [0.5, 0.5]]
    assert table.classes == ("b", "é, a") and table.ids == ("one", "it's", "")


def test_numbers_that_arff_calls_categories_are_asked_about(read):
    text = arff("1.5,2,a\n2.5,7,b\n0.5,2,?\n3.5,1,?").replace("y numeric", "y {1,2,7}")
    with pytest.raises(InputError, match="'y' is declared to hold categories"):
        read(text)
    assert read(text, features=["x", "y"]).points[:, 1].tolist() == [2, 7, 2, 1]


def test_a_row_of_data_never_becomes_the_header(read):
    for text in (bare(WORDS), "x,y,kind\n" + bare(WORDS), bare(WORDS, sep=" ")):
        with pytest.raises(InputError, match=r"'b' stands among numbers.* problem\.label=3"):
            read(text, label="b")
    assert read("3,1,0\n2,3,1\n4,3,\n", label="3", features=["2"]).rows.tolist() == [1, 2, 3]
    assert len(read("1,2,3\n1,1,4\n2,2,3\n", label="3", features=["1"], header=False).rows) == 3
    with pytest.raises(InputError, match="may be a header or data"):
        read(bare(WORDS).replace("1.234", "1.2e"), label="3")


def test_a_header_of_numbers(read):
    assert_same(read("400,410,label\n" + bare(WORDS)))
    assert_same(read("400,410,kind\n" + bare(WORDS), label="3", header=True))
    for header, label in (("400,410,kind", "kind"), ("0,1,2", "2"), ("0,1,2", "3")):
        with pytest.raises(InputError, match=r"problem\.header=true"):
            read(f"{header}\n{bare(WORDS)}", label=label)
        assert_same(read(f"{header}\n{bare(WORDS)}", label=label, header=True))


def test_row_names_without_quotes_are_asked_about(read):
    with pytest.raises(InputError, match=r"one cell short.* problem\.header=true"):
        read(SUBSET.to_csv(sep="\t", index_label=False))
    table = read(SUBSET.to_csv(sep="\t", index_label=False), header=True)
    assert_same(table)
    assert table.ids == ("3", "5", "6", "9", "20")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("x,label\n0,5,a\n1,7,b\n", {}, "line 1: the header is one cell short"),
        ("x\tlabel\n0.5\t1\ta\n0.5\t2\tb\n", {}, "line 2: the row has 3 cells"),
        ("x y label\n1 2 0\n3 1\n5 6 1\n", {}, "line 3: .* fill every cell"),
        ("1,2,0\n3,1\n5,6,1\n", {"label": "3"}, "line 2: .* fill every cell"),
        (bare(WORDS), {"label": "4"}, "numbered from 1 to 3"),
        (bare(WORDS), {"label": "0"}, "numbered from 1 to 3"),
        (arff("1,2,a\n2,3,b,7"), {}, "line 10: the row has 4 cells"),
        (arff("{0 1, 2 a}"), {}, "line 9: this is sparse ARFF"),
        (arff("1,?,a\n2,3,b"), {}, r"line 9: '\?' in column 'y' .*missing=drop"),
        (NAMED["xlsx"][:-300], {}, "workbook is damaged"),
        (NAMED["parquet"][:-300], {}, "Parquet file is damaged"),
        (NAMED["parquet"], {"label": "labl"}, "did you mean label"),
        ("x,label\n1,0\n2,1\n3,-1\n4,-1\n", {}, r"problem\.unlabelled=-1"),
        ("x,label\n1,a\n2,b\n3,c\n", {}, r"problem\.classes=\[b,c\]"),
        ("x,label\n1,a\n2,b\n3,c\n", {"classes": ["a", "d"]}, "no class 'd'"),
        ("x,label\n1,a\n2,b\n3,c\n", {"classes": ["a", "A"]}, "two different classes"),
        ("x,label\n,a\n,b\n1,c\n", {"classes": ["a", "b"], "missing": "drop"}, "no row"),
        ("c a network\np max 3 1\n", {}, "use problem=dimacs"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_refused(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    ("column", "mark"),
    [([1, -1, 0, -1, 1], "-1"), ([1.0, 0.0, -1.0, 0.0, 1.0], "0"), (list("bUaub"), "u")],
)
def test_a_mark_for_no_label(read, column, mark):
    assert_same(read(FRAME.assign(label=column).to_csv(index=False), unlabelled=mark))


def test_two_classes_of_several_keep_their_row_numbers_and_ids(read):
    text = "id,x,label\np,1,a\nq,oops,c\nr,3,b\ns,NA,a\nt,5,\n"
    table = read(text, classes=["B", "a"], missing="drop")
    assert (table.rows.tolist(), table.ids) == ([1, 3, 5], ("p", "r", "t"))
    assert (table.labels.tolist(), table.classes) == ([1, 0, -1], ("b", "a"))
    assert table.points.tolist() == [[1], [3], [5]]


@pytest.mark.parametrize(
    ("names", "first", "used"),
    [
        ("row,col", [1, 2, 3, 4, 5], ("row", "col")),
        ("Row,seat", [1, 1, 2, 2, 3], ("Row", "seat")),
        ("row,y", [1, 2, 3, 4, 5], ("y",)),
    ],
)
def test_row_is_a_coordinate_unless_it_numbers_the_rows(read, caplog, names, first, used):
    caplog.set_level(logging.INFO)
    assert read(f"{names},label\n{bare(WORDS.assign(x=first))}").features == used
    left_out = "; left out: row" * (len(used) == 1)
    assert caplog.messages[0].endswith(f"features: {', '.join(used)}; labels: label{left_out}")


def test_a_workbooks_sheets(read):
    with pd.ExcelWriter(buffer := io.BytesIO()) as book:
        FRAME[:3].to_excel(book, sheet_name="few", index=False)
        FRAME.to_excel(book, sheet_name="all", index=False)
    with pytest.raises(InputError, match=r"sheet=1 for 'few', or problem\.sheet=2 for 'all'"):
        read(buffer.getvalue())
    for sheet in ("all", "2"):
        assert_same(read(buffer.getvalue(), sheet=sheet, decimal="comma"))
    with pytest.raises(InputError, match="did you mean all"):
        read(buffer.getvalue(), sheet="al")
    with pd.ExcelWriter(buffer := io.BytesIO()) as book:
        pd.Series(["a cover"]).to_excel(book, sheet_name="notes", index=False)
        FRAME.to_excel(book, sheet_name="all", index=False)
    assert_same(read(buffer.getvalue()))


@pytest.mark.parametrize("form", ["xlsx", "parquet"])
def test_size_limits(read, monkeypatch, form):
    monkeypatch.setattr(workbooks, "MAX_LINES", 4)
    with pytest.raises(InputError, match="limit of 4 lines"):
        read(NAMED[form])
    monkeypatch.undo()
    monkeypatch.setattr(workbooks, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="once unpacked"):
        read(NAMED[form])


def test_a_far_cell_does_not_fill_the_memory(read, monkeypatch):
    book = openpyxl.Workbook()
    for row in range(1, 200):
        book.active.cell(row, 16_000 if row == 1 else 1, 1)
    monkeypatch.setattr("sfm_bench.memory.machine_bytes", lambda: 2**26)
    with pytest.raises(InputError, match="GiB of memory"):
        read(saved(book.save))
