"""Stages that start with `!`. Small scripts stand in for Seismic Unix and Madagascar."""

import os
import shutil
import sys
import textwrap

import numpy as np
import pytest

import eigenwave

SAMPLES = 50
# It multiplies SU traces, as sugain scale= does, and reads par= as Seismic Unix does.
SU_SCALE = f"""
import array, sys
given = dict(word.split("=") for word in sys.argv[1:])
if "par" in given:
    given |= dict(word.split("=") for word in open(given["par"]).read().split())
while header := sys.stdin.buffer.read(240):
    samples = array.array("f", sys.stdin.buffer.read({4 * SAMPLES}))
    scaled = array.array("f", (float(given["scale"]) * x for x in samples))
    sys.stdout.buffer.write(header + scaled.tobytes())
"""
# Madagascar's programs send samples on only through a pipe, and add the time to the header.
RSF_NEGATE = r"""
import array, sys, time
assert not sys.stdin.buffer.seekable() and not sys.stdout.buffer.seekable()
header, end, body = sys.stdin.buffer.read().partition(b"\x0c\x0c\x04")
header += f'sfnegate: me@host {time.time()}\n\tdata_format="native_float" in="stdin"\n\n'.encode()
sys.stdout.buffer.write(header + end + array.array("f", (-x for x in array.array("f", body))))
"""


def script(project, name, text):
    (project / name).parent.mkdir(exist_ok=True)
    project.write(name, f"#!{sys.executable}\n{textwrap.dedent(text)}")
    (project / name).chmod(0o755)


@pytest.fixture
def line(project):
    midpoint, offset = np.repeat(25.0 * np.arange(4), 3), np.tile([100.0, 200, 300], 4)
    data = np.random.default_rng(1).normal(size=(12, SAMPLES)).astype("f4")
    time = 0.004 * np.arange(SAMPLES)
    traces = eigenwave.Traces.along_x(data, time, midpoint - offset / 2, midpoint + offset / 2)
    eigenwave.save(traces, project / "line.h5")
    script(project, "bin/suscale", SU_SCALE)
    project.environment["PATH"] = f"{project / 'bin'}{os.pathsep}{os.environ['PATH']}"
    return traces


def test_its_executable_and_its_par_file_are_dependencies(project, line):
    project.write("p.par", "scale=2")
    project.flow('Flow("a", "line", "export type=su | !suscale par=p.par | import")')
    project.build()
    assert np.array_equal(eigenwave.load(project / "a.h5")["data"], 2 * line["data"])
    (project / "bin/suscale").touch()
    assert project.build() == {}
    project.write("p.par", "scale=4")
    assert project.build() == {"a.h5": "input p.par changed"}
    script(project, "bin/suscale", SU_SCALE.replace("* x", "* -x"))
    assert project.build() == {"a.h5": "input suscale changed"}
    assert np.array_equal(eigenwave.load(project / "a.h5")["data"], -4 * line["data"])


def test_the_history_is_whole_and_gives_a_flow_that_makes_the_same_bytes(project, line):
    chain = "gain tpow=1 | export type=su | !suscale scale=2 | ! suscale scale=3 | import"
    project.flow(f'Flow("a", "line", "{chain}")')
    project.build()
    history = eigenwave.load(project / "a.h5").history
    assert [s["program"] for s in history] == ["gain", "export", "!suscale", "!suscale", "import"]
    assert "4. !suscale scale=3" in eigenwave.run("info", project / "a.h5")
    project.write("SConstruct", eigenwave.run("info", project / "a.h5", type="flow"))
    before = (project / "a.h5").read_bytes()
    shutil.rmtree(project / ".eigenwave")
    assert set(project.build()) == {"a.h5"}
    assert (project / "a.h5").read_bytes() == before


def test_rsf_goes_through_pipes_and_its_date_does_not_reach_the_result(project, line):
    script(project, "bin/sfnegate", RSF_NEGATE)
    project.flow('for n in "ab": Flow(n, "line", "export type=rsf | !sfnegate | import")')
    project.build()
    found = eigenwave.load(project / "a.h5")
    assert np.array_equal(found["data"], -line["data"])
    assert np.allclose(found.offset, line.offset)
    assert (project / "a.h5").read_bytes() == (project / "b.h5").read_bytes()


def test_it_may_come_first_or_last_and_read_what_another_step_makes(project, line):
    project.flow(
        """
        Flow("a.su", "line", "export type=su | !bin/suscale", par="p.par")
        Flow("p.par", None, "!echo scale=2")
        Flow("b", "a.su", "!suscale scale=4 | import")
        """
    )
    project.build("b")
    assert np.array_equal(eigenwave.load(project / "b.h5")["data"], 8 * line["data"])


def test_a_line_in_feet_keeps_its_geometry_through_su(project, line):
    eigenwave.run("export", line, out=project / "feet.su")
    project.flow('Flow("a", "feet.su", "import units=feet | export type=su | !cat | import")')
    project.build()
    assert np.allclose(eigenwave.load(project / "a.h5").offset, 0.3048 * line.offset)


def test_no_shell_reads_its_arguments(project):
    script(project, "words", "import sys; print(sys.argv[1:])")
    words = ["$HOME", "*", ">", "x", ";", "a b", "`id`", "a|b", "", "out=1", "a.txt"]
    project.flow(f'Flow("a.txt", None, {["!words", *words]!r}, on=True)')
    project.build()
    assert project.read("a.txt") == str([*words, "on=1"])
    assert not (project / "x").exists()


def test_files_in_its_arguments_count_if_it_reads_them_and_not_if_it_writes_them(project):
    script(
        project,
        "sub/copy",
        """
        import sys
        given = dict(word.split("=") for word in sys.argv[1:])
        print(text := open(given["from"]).read())
        for key in ("log", "to"):
            open(given[key], "w").write(text)
        """,
    )
    project.write("sub/in.txt", "one")
    flow = 'Flow(["a.txt", "b.txt"], None, "!./copy from=in.txt log=log to=b.txt")'
    project.write("sub/SConscript", f"from eigenwave.flow import Flow\n{flow}")
    project.write("SConstruct", 'SConscript("sub/SConscript", variant_dir="out", duplicate=False)')
    project.build()
    assert project.build() == {}
    project.write("sub/in.txt", "two")
    assert project.build() == {"out/a.txt": "in.txt changed"}
    assert project.read("out/b.txt") == "two"
    assert project.build() == {}


FAILURES = {
    "exit status 3": "import sys; sys.stdout.buffer.write(sys.stdin.buffer.read()); sys.exit(3)",
    "wrote nothing": "",
    "killed": "import os; print('half', flush=True); os.kill(os.getpid(), 9)",
    "there is no program bad": None,
}


@pytest.mark.parametrize("cause", FAILURES)
def test_a_failure_of_any_stage_fails_the_step_and_keeps_the_old_result(project, cause):
    project.write("in.txt", "1")
    project.write("a.txt", "old")
    if FAILURES[cause] is not None:
        script(project, "bad", FAILURES[cause])
    project.flow('Flow("a.txt", "in.txt", "!cat | !bad | !cat")')
    assert "!bad: error: " in project.fails()
    assert cause in project.output
    assert "Traceback" not in project.output
    assert project.read("a.txt") == "old"
    assert not project.strays()
