"""Tables as people save them give the clean file's result, or a message with line and cause."""

import gzip
import re
from pathlib import Path

import numpy as np
import pytest

from sfm_bench.errors import BenchWarning, InputError
from sfm_bench.readers.tables import sheet
from sfm_bench.readers.tables.points import read_table

pytestmark = pytest.mark.filterwarnings("error")

MOONS = Path(__file__).parents[3] / "shared" / "cases" / "moons50.csv"
CLEAN = "x,y,label,truth\n0.25,1.5,1,1\n-1.75,1234.5,,0\n3,-0.5,0,0\n0.25,1.5,,1\n"
POINTS = [[0.25, 1.5], [-1.75, 1234.5], [3, -0.5], [0.25, 1.5]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
QUOTED = "".join('"' + row.replace(";", '","') + '"\n' for row in GERMAN.splitlines())


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "t.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read


def with_first(column):
    return "".join(f"{a},{b}\n" for a, b in zip(column.split("/"), CLEAN.split(), strict=True))


def with_last(column):
    return "".join(f"{b},{a}\n" for a, b in zip(column.split("/"), CLEAN.split(), strict=True))


def assert_clean(table):
    assert table.points.tolist() == POINTS
    assert table.labels.tolist() == [1, -1, 0, -1]
    assert table.truth.tolist() == [True, False, False, True]
    assert table.classes == ("0", "1")
    assert [name.lower() for name in table.features] == ["x", "y"]
    assert (table.points.dtype, table.labels.dtype) == (np.float64, np.int8)


SAME = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "quoted decimal commas": QUOTED,
    "thousands points": GERMAN.replace("1234,5", "1.234,5"),
    "thousands spaces": GERMAN.replace("1234,5", "1\u202f234,5"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "exponent and minus sign": CLEAN.replace("-1.75", "\u22121.75E+00"),
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "unmarked utf-16": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "title": "Moons, run 3, by A, B, C\nlabel,two moons\n\n" + CLEAN,
    "title with other delimiter": "Points, label, truth\n" + GERMAN,
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "case and spaces": CLEAN.upper().replace(",", " , "),
    "savetxt header": "# " + CLEAN,
    "trailing columns": CLEAN.replace("\n", ",,\n"),
    "trailing comma on data only": CLEAN.replace("\n", ",\n").replace("truth,", "truth"),
    "float labels": CLEAN.replace(",1,1", ",1.0,1").replace(",0,0", ",0.0,0.00"),
    "R's NA": CLEAN.replace(",,", ",NA,"),
    "dashes": CLEAN.replace(",,", ",-,"),
    "pandas index": with_first("/7/2/9/4"),
    "pandas index read back": with_first("Unnamed: 0/7/2/9/4"),
    "R row names": with_first('/"1"/"2"/"3"/"4"').removeprefix(","),
    "id": with_first("ID/17/4/4/230"),
    "id last": with_last("sampleId/17/4/9/230"),
    "text id": with_first("point_id/#a/#b/#c/#d"),
    "notes": with_last('notes/"a, ""b""\nc"/3//'),
}


@pytest.mark.parametrize("form", SAME)
def test_same_table(read, form):
    assert_clean(read(SAME[form]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_last("site/a/b/c/d"), "'site' holds no numbers"),
        (with_last("day/01.02.2024/02.02.2024//9.3.24"), "'day' holds no numbers"),
        (with_last("z////"), "'z' holds no numbers"),
        (("Größe\n" + CLEAN).encode("cp1252"), "Windows-1252.*problem.encoding"),
        (CLEAN.replace(",,0", ",NA,0"), "line 3: 'NA' .* read as no label"),
    ],
)
def test_same_table_with_a_warning(read, content, message):
    with pytest.warns(BenchWarning, match=message):
        assert_clean(read(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("-1.75", ""), "line 3: column 'x' is empty"),
        (CLEAN.replace("-1.75", "nan"), "line 3: 'nan' in column 'x' is not a finite number"),
        (CLEAN.replace("-1.75", "1e999"), "line 3: '1e999' .* not a finite"),
        (CLEAN.replace("-1.75", "1_0"), "line 3: '1_0' .* not a finite"),
        (CLEAN.replace("-1.75", "#DIV/0!"), "line 3: '#DIV/0!' .* not a finite"),
        (with_last("z/5 mm/6 mm/7 mm/8 mm"), "line 2: '5 mm' in column 'z'"),
        (CLEAN.replace("-1.75", "-1,75"), "line 3: the row has 5 cells and the header has 4"),
        ("x,y,label\n0.5,2,0\n0.7,2,1\n2,5,1,\n", "line 4: the row has 4 cells"),
        (GERMAN.replace("1234,5", "12.5"), "line 3: '12.5' .* line 2 has '0,25'"),
        (GERMAN.replace("1234,5", "1.234"), "line 3: '1.234' .* ambiguous: set problem.decimal"),
        (with_first("id/1/2/#3/4"), "line 4: '#3' begins a comment"),
        (with_first("id/1/2/3/Total"), "line 5: 'Total' marks a summary"),
        (with_last('notes/"a///'), "line 2: a quoted cell runs on"),
        (with_last('notes/"/"//'), "line 2: a quoted cell runs on"),
        (with_first("x/1.5/2/3/4"), "2 columns are named 'x'"),
        (with_last("label/1/0/0/1"), "2 columns are named 'label'"),
        ("9,9,,1\n" + CLEAN, "line 1: a row of data is above the header"),
        (CLEAN + CLEAN, "line 6: the header is repeated"),
        (CLEAN.replace("label", "labels"), "line 1: .*problem.label.*did you mean labels"),
        (CLEAN.split("\n", 1)[1], "number of the column of labels"),
        ("x,y,label\n", "no rows below the header"),
        (" \n\n", "blank"),
        ("id,label\n1,a\n2,b\n", "no feature column"),
        ("x,label\n1,\n2,\n", "has no labels"),
        ("x,label\n1,a\n2,NA\n3,A\n", "only the class 'A'"),
        ("x,label\n1,a\n2,-\n", "only the class 'a'"),
        ("x,label\n1,0\n2,1\n3,-1\n", "line 4: .* 3 classes"),
        (CLEAN.replace(",,0", ",,2"), "line 3: column 'truth' holds '2'"),
        (CLEAN.replace(",,0", ",,"), "line 3: column 'truth' is empty"),
        ('t\r\n\r\nx,label,notes\r\n1,a,"b\r\nc"\r\n?,b,\r\n', r"line 6: '\?'"),
    ],
)
def test_refused(read, content, message):
    with pytest.raises(InputError, match=rf"t\.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("outside", "inside", "names"),
    [
        ("0,0", "1,0", ("0", "1")),
        ("-1", "+1", ("-1", "1")),
        ("9", "10", ("9", "10")),
        ("cat", "Dog", ("cat", "Dog")),
        ("FALSE", "TRUE", ("FALSE", "TRUE")),
        ("out", "in", ("out", "in")),
        ("-", "+", ("-", "+")),
        ("none", "severe", ("none", "severe")),
    ],
)
def test_classes_do_not_depend_on_row_order(read, outside, inside, names):
    forward = read(f"x;label\n1;{outside}\n2;{inside}\n3;\n")
    backward = read(f"x;label\n3;\n2;{inside}\n1;{outside}\n")
    assert forward.classes == backward.classes == names
    assert forward.labels.tolist() == backward.labels.tolist()[::-1] == [0, 1, -1]
    assert forward.truth is None


@pytest.mark.parametrize(("decimal", "values"), [("comma", [1.234, 2.5]), (".", [1234, 2500])])
def test_an_ambiguous_mark_needs_the_option(read, decimal, values):
    text = "x\tlabel\n1,234\ta\n2,500\tb\n"
    with pytest.raises(InputError, match=r"line 2: '1,234' .* ambiguous"):
        read(text)
    assert read(text, decimal=decimal).points.ravel().tolist() == values


def test_three_decimals_between_commas_are_not_ambiguous(read):
    assert read("x,label\n1.234,a\n2.500,b\n").points.ravel().tolist() == [1.234, 2.5]


def test_columns_chosen_by_name(read):
    text = "id a b Kind real\n1 0.5 7 u u\n2 1.5 8 v u\n"
    table = read(text, features=["B", "id"], label="kind", truth="real", delimiter="space")
    assert table.points.tolist() == [[7, 1], [8, 2]]
    assert table.features == ("b", "id")
    assert table.truth.tolist() == [False, False]


def test_code_page_by_name(read):
    content = "x;метка\n1;нет\n2;да\n".encode("cp1251")
    assert read(content, label="метка", encoding="cp1251").classes == ("да", "нет")
    with pytest.raises(InputError, match="line 1: the text is not utf-8"):
        read(content, encoding="utf-8")


def test_short_rows_are_padded_with_a_warning(read):
    with pytest.warns(BenchWarning, match="line 3: the row has 2 cells"):
        assert read("x,y,label\n0,1,a\n2,3\n4,5,b\n").labels.tolist() == [0, -1, 1]


@pytest.mark.parametrize(
    "content", ["x,y,label\n0,2,0\n2,1\n4,5,1\n", "label,x,y\na,0,1\na,7\nb,4,5\n,2,3\n"]
)
def test_a_short_row_whose_last_cell_fits_a_later_column_is_refused(read, content):
    with pytest.raises(InputError, match=r"line 3: .* which is missing"):
        read(content)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (with_first("nummer/3/1/2/4"), "'nummer' holds distinct whole numbers"),
        (with_first("X/1/2/3/4").replace("x,y", "u,v"), "'X' holds distinct whole numbers"),
        (with_last("cost in $/90/15/300/7"), "'cost in \\$' holds distinct whole numbers"),
        (with_last("patient/8/8/31/31"), "'patient' is named like an id"),
        (with_first("index/1.33/1.5/1.4/1.2"), "'index' is named like an id"),
        (with_last("NO/4/4/9/2"), "'NO' is named like an id"),
        (with_first("/0.5/0.1/0.2/0.7"), "'column 1' has no name"),
        (with_last("target/1/0/0/1"), "'target' follows the labels"),
    ],
)
def test_a_doubtful_feature_is_asked_about(read, content, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(content)
    lists = re.findall(r"^  'problem\.features=\[(.*)\]'$", str(caught.value), re.MULTILINE)
    without, with_it = (read(content, features=names.split(",")).points for names in lists)
    assert without.tolist() == POINTS and with_it.shape == (4, 3)


def test_a_counter_with_a_duplicated_row_is_asked_about(read):
    rows = "".join(f"{i},{i / 8},{i % 2}\n" for i in [*range(20), 5])
    with pytest.raises(InputError, match="'nummer' holds distinct whole numbers"):
        read("nummer,a,label\n" + rows)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"features": ["x", "yy"]}, "problem.features=yy: did you mean y"),
        ({"features": ["x", "X"]}, "twice"),
        ({"features": ["label"]}, "holds the classes"),
        ({"features": "xy"}, "problem.features must be a list"),
        ({"features": []}, "problem.features must be a list"),
        ({"truth": "real"}, "problem.truth=real"),
        ({"label": ""}, "problem.label must be"),
        ({"encoding": "ansi-ish"}, "problem.encoding cannot be"),
        ({"delimiter": "::"}, "problem.delimiter cannot be"),
        ({"decimal": ";"}, "problem.decimal cannot be"),
        ({"decimal": "comma"}, "line 2: '0.25' .* problem.decimal is comma"),
    ],
)
def test_wrong_options(read, options, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN, **options)


def test_size_limits(read, monkeypatch):
    with pytest.raises(InputError, match="limit of 2,000,000 lines"):
        read(CLEAN + "\n" * sheet.MAX_LINES)
    monkeypatch.setattr("sfm_bench.memory.machine_bytes", lambda: 2**26)
    with pytest.raises(InputError, match="GiB of memory"):
        read(CLEAN + "1,1,,1\n" * 200_000)


@pytest.mark.skipif(not MOONS.exists(), reason="the reference cases are not beside the checkout")
def test_moons_agree_with_numpy():
    table, expected = read_table(MOONS), np.genfromtxt(MOONS, delimiter=",", skip_header=1)
    assert np.array_equal(table.points, expected[:, :2])
    assert np.array_equal(table.labels, np.nan_to_num(expected[:, 2], nan=-1))
    assert np.array_equal(table.truth, expected[:, 3] == 1)
