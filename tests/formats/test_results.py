"""Tables of results keep their numbers and their text, whoever saved them last."""

import csv
import io
import json

import pytest

from eigenwave.errors import InputError
from eigenwave.formats.results import ResultTable, read_results

TABLE = ResultTable(
    ("method", "ratio", "error (deg)"),
    (("powell", 2, 0.125), ("nelder mead", 7, None), ("spg", 20, -1.5e-07)),
)
TEXTS = ["=1+1", "+x", "-3 dB", "@me", 'a "b", c', "a;b", "two\nlines", "007", "1,5", "'q", " x "]
TEXTS += ["#1", "nan", "β ≤ 3°"]


def read(tmp_path, content):
    (file := tmp_path / "table").write_bytes(
        content if type(content) is bytes else content.encode()
    )
    return read_results(file)


@pytest.mark.parametrize("form", ["csv", "json", "text"])
def test_what_is_written_is_read_back(tmp_path, form):
    assert read(tmp_path, TABLE.written_as(form)) == TABLE


def test_text_stays_text(tmp_path):
    table = ResultTable.of({"=name": text, "n": -1} for text in TEXTS)
    rows = list(csv.reader(io.StringIO(table.written_as("csv"))))
    assert [row[0].removeprefix("'") for row in rows] == ["=name", *TEXTS]
    assert not any(row[0].startswith(tuple("=+-@")) for row in rows)
    assert {row[1] for row in rows[1:]} == {"-1"}
    assert [row["=name"] for row in json.loads(table.written_as("json"))] == TEXTS
    assert read(tmp_path, table.written_as("csv")) == table


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "method;ratio;error (deg)\r\npowell;2;0,125\r\nnelder mead;7;\r\n"
        "spg;20;-1,50E-07\r\n;;\r\n",
        "Sweep\t\t\n\nmethod\tratio\terror (deg)\npowell\t2\t0.125\nnelder mead\t7\n"
        "spg\t20\t-1.5e-7\n",
        '"method","ratio","error (deg)",\n"powell","2","0,125",\nnelder mead,7,#N/A,\n'
        'spg,20,"-1,5e-7",',
    ],
)
def test_a_spreadsheet_may_have_saved_it(tmp_path, text, encoding):
    assert read(tmp_path, text.encode(encoding)) == TABLE


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no rows"),
        ("1,2\n3,4\n", "names its columns"),
        ("a,b\n1,2\n1,2,3\n", "line 3: it has 3 cells"),
        ("a,b,c\n1,2,3\n1,2", "line 3: it has 2 cells"),
        ("a,a\n1,2\n", "two columns"),
        ("a;b\n1,5;2.5\n", "decimal comma"),
        ('[{"a": 1}', "damaged JSON"),
    ],
)
def test_what_is_no_table_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_a_lone_column_may_have_spaces_in_its_name(tmp_path):
    assert read(tmp_path, "score (dB)\n3.5\n") == ResultTable(("score (dB)",), ((3.5,),))


def test_a_column_is_found_without_its_units():
    assert TABLE.column("Error") == (0.125, None, -1.5e-07)
    assert ResultTable.of([{"fold.mean": 3}]).column("fold") == (3,)
    with pytest.raises(InputError, match="Did you mean ratio"):
        TABLE.column("ration")
