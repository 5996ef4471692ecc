"""Results become tables, and `table` gathers them under the parameters that differ."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest

import eigenwave
from eigenwave.experiments.differences import parameter_columns
from eigenwave.experiments.lineage import from_cell
from lines import folded


def rows_in(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.fixture
def sweep(ew):
    data = np.random.default_rng(0).normal(size=(6, 40)).astype("f4")
    x = 10.0 * np.arange(6)
    eigenwave.save(eigenwave.Traces.along_x(data, 0.004 * np.arange(40), x, x + 50), "line.h5")
    names = []
    for ratio in (2, 7):
        ew(f"noise line.h5 ratio={ratio} seed=3 out=noisy.h5")
        for tpow in (0.5, 2):
            names.append(f"run{len(names)}")
            ew(f"gain noisy.h5 tpow={tpow} out={names[-1]}.h5")
    return names


SETTINGS = [("2", "0.5"), ("2", "2"), ("7", "0.5"), ("7", "2")]


def test_numbers_of_datasets_stand_beside_the_parameters_that_differ(ew, sweep):
    files = " ".join(f"{name}.h5" for name in sweep)
    rows = rows_in(ew(f"table {files} columns=data,max(data),data.p90,traces,seed"))
    assert list(rows[0]) == ["ratio", "seed", "tpow", "data.rms", "data.max", "data.p90", "traces"]
    assert [(row["ratio"], row["tpow"]) for row in rows] == SETTINGS
    for row, name in zip(rows, sweep, strict=True):
        data = eigenwave.load(f"{name}.h5")["data"].astype(float)
        true = np.sqrt(np.mean(data**2)), data.max(), np.percentile(data, 90), 6
        assert list(map(float, list(row.values())[3:])) == pytest.approx(true)
    means = json.loads(ew(f"table {files} by=tpow columns=data.max type=json"))
    assert means[0]["data.max"] == pytest.approx(np.mean([float(r["data.max"]) for r in rows[::2]]))
    assert "called dat.max" in ew.refuses(f"table {files} columns=dat.max")
    assert "needs results that a flow made" in ew.refuses(f"table {files} times=yes")


@pytest.mark.parametrize(
    ("command", "ending"), [("info", "csv"), ("info", "json"), ("diff line.h5", "csv")]
)
def test_a_table_remembers_the_parameters_of_its_datasets(ew, sweep, command, ending):
    for name in sweep:
        ew(f"{command} {name}.h5 out={name}.{ending}")
        Path(f"{name}.h5").unlink()
    rows = rows_in(ew("table " + " ".join(f"{name}.{ending}" for name in sweep)))
    assert list(dict.fromkeys((row["ratio"], row["tpow"]) for row in rows)) == SETTINGS
    assert not {"seed", "history", "name"} & set(rows[0])


def test_diff_gives_a_row_for_each_array_and_complains_only_of_a_given_tolerance(ew, sweep):
    rows = {row["array"]: row for row in rows_in(ew("diff line.h5 run0.h5 type=csv"))}
    assert (rows["data"]["same"], rows["time"]["change"]) == ("no", "0")
    assert ew.status("diff line.h5 run0.h5 type=csv tolerance=0.01") == 1
    ew("info line.h5 out=info.log")
    assert Path("info.log").read_text() == ew("info line.h5")


def test_python_gathers_datasets_and_tables_that_are_in_memory(sweep):
    datasets = [eigenwave.load(f"{name}.h5") for name in sweep]
    for inputs in (datasets, [eigenwave.run("info", each, type="csv") for each in datasets]):
        rows = rows_in(eigenwave.run("table", *inputs))
        assert [(row["ratio"], row["tpow"]) for row in rows] == SETTINGS


def test_inputs_that_no_parameter_tells_apart_are_named(ew):
    Path("a.csv").write_text("k;score\n1;0,5\n")
    Path("b.txt").write_text("0.25\n")
    assert ew("table a.csv b.txt") == "name,k,score,value\na,1,0.5,\nb,,,0.25\n"
    Path("c.txt").write_text("no array differs\nat all\n")
    assert "c.txt" in ew.refuses("table a.csv c.txt")


def test_errors_are_the_same_as_text_and_as_a_table(ew):
    _, _, initial, truth = folded(7)
    eigenwave.save(truth, "truth.h5")
    eigenwave.save(initial, "a.h5")
    ew("errors a.h5 truth=truth.h5 'labels=run 1' out=a.txt")
    ew("errors a.h5 truth=truth.h5 'labels=run 1' out=a.json")
    text, full = (json.loads(ew(f"table a.{form} type=json")) for form in ("txt", "json"))
    printed = Path("a.txt").read_text().splitlines()[2].split()
    assert full[0]["beta (deg)"] == pytest.approx(float(printed[4]), abs=0.005)
    for rounded, exact in zip(text, full, strict=True):
        assert rounded.pop("cmps (%)") == pytest.approx(exact.pop("cmps (%)"), abs=0.5)
        assert rounded == pytest.approx(exact, abs=0.005)


@pytest.mark.parametrize(
    ("commands", "columns"),
    [
        (["noise", "noise seed=1"], {"seed": [0, 1]}),
        (["noise seed=1 | noise ratio=2", "noise seed=1 | noise ratio=3"], {"ratio": [2, 3]}),
        (["a k=1 | a k=2", "a k=2 | a k=1"], {"a.k": [1, 2], "a-2.k": [2, 1]}),
        (["a k=1 | b k=1", "a k=2 | b k=2"], {"k": [1, 2]}),
        (["a k=1", "a k=1 | a k=2", "a k=1 | a k=3"], {"k": [1, 2, 3]}),
        (["a k=1", "b k=1", "b k=2"], {"program": ["a", "b", "b"], "k": [1, 1, 2]}),
        (["a", "a | gain agc=1"], {"program": ["none", "gain"], "agc": [None, 1]}),
        (["import input=a.su", "import input=b.su"], {"input": ["a.su", "b.su"]}),
    ],
)
def test_which_parameters_differ(commands, columns):
    assert parameter_columns(list(map(from_cell, commands))) == columns
