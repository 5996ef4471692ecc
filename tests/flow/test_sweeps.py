"""Tables in flows: gathered from steps that keep no history, locked by cell, and reported."""

import csv
import shutil

import numpy as np

import eigenwave

STEPS = """
import time

def slow(*, pause=0.0, colour="<b>") -> str:
    time.sleep(pause)
    return "same"

def score(file, *, k=1) -> str:
    return f"part,score\\na,{k * int(open('gain').read())}.5\\nb,1"
"""
FLOW = """
scores = []
for number, colour in enumerate(Option("colours", ["<b>", "red"])):
    made = Flow(f"made-{number}", None, slow, colour=colour, pause=0.5)
    scores.append(Flow(f"score-{number}.csv", made, score, k=number, lock=False))
Flow("all", scores, "table times=yes")
"""


def test_a_sweep_is_gathered_timed_locked_and_reported(project):
    project.write("gain", "2")
    project.flow(FLOW, STEPS)
    project.build("lock", "report")
    rows = list(csv.reader(project.read("all.csv").splitlines()))
    assert rows[0] == ["colour", "k", "part", "score", "run_time (s)"]
    assert [row[:4] for row in rows[1::2]] == [["<b>", "0", "a", "0.5"], ["red", "1", "a", "2.5"]]
    assert all(float(row[4]) >= 0.5 for row in rows[1:])
    assert '<td>&lt;b&gt;</td><td class="number">0</td>' in project.read("report.html")
    assert "run_time" not in project.read("results.lock")
    assert project.build() == {}

    # The step gives the same bytes for another colour, but the table must not.
    assert set(project.build("colours=<b>,blue")) == {"made-1.txt", "all.csv"}
    assert "blue" in project.read("all.csv")
    shutil.rmtree(project / ".eigenwave")
    project.build("verify")
    project.write("gain", "4")
    moved = "row 3 (colour=red, k=1, part=a), column score moved by 80%, from 2.5 to 4.5"
    assert f"all.csv: {moved}" in project.fails("verify")


def test_a_lock_that_holds_a_table_as_text_still_verifies_and_names_the_cell(project):
    project.write("gain", "2")
    project.flow('Flow("a.csv", "gain", score)', STEPS)
    project.write(
        "results.lock",
        """
        format_version = 1
        [results."a.csv"]
        tolerance = 0.001
        [results."a.csv".arrays]
        "wording" = { digest = "09db34d98e2e6fb1" }
        "numbers" = { shape = [2], values = "2.5 1" }
        """,
    )
    project.build("verify")
    project.write("gain", "3")
    assert "a.csv: row 1 (part=a), column score moved by 40%" in project.fails("verify")


def test_a_table_may_follow_in_the_chain_and_be_drawn(project):
    x = np.arange(3.0)
    line = eigenwave.Traces.along_x(np.ones((3, 9), "f4"), 0.004 * np.arange(9), x, x + 1)
    eigenwave.save(line, project / "line.h5")
    project.flow(
        """
        runs = [Flow(f"a{n}", "line", "gain", tpow=n) for n in (1, 2)]
        Flow("one", runs, "diff type=csv | table columns=array,change times=yes")
        Result("both", runs, "table | plot x=tpow y=data")
        """
    )
    project.build()
    rows = list(csv.DictReader(project.read("one.csv").splitlines()))
    assert float(rows[0]["run_time (s)"]) > 0
    assert (project / "figures/both.png").stat().st_size
