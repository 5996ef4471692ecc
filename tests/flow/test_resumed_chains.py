"""An interrupted chain goes on after its last finished program, if that result still holds."""

import os
import signal

import pytest

# Each program notes its run through a file descriptor, which no flow takes for a dependency.
STEPS = """
import os, time

def note(name):
    os.write(2, f"ran {name}\\n".encode())

@program()
def first(file, *, by=1) -> str:
    import helper
    note("first")
    factor = by * helper.K * int(open("undeclared").read()) * int(os.environ.get("FACTOR", 1))
    return str(factor * int(open(file).read()))

@program()
def second(file) -> str:
    note("second")
    return open(file).read().strip() + "0"

@program()
def third(file) -> str:
    note("third")
    trouble = dict(os.environ).get("TROUBLE")
    if trouble == "hang":
        open("hanging", "w").close()
        time.sleep(100)
    assert not trouble
    return open(file).read().strip() + "!"
"""
FLOW = """Flow("a", "in.txt", f"first by={Option('by', 1)} | second | third")"""
ALL = ["first", "second", "third"]


def interrupt(project, how=None):
    for name, text in {"in.txt": "7", "undeclared": "1", "helper.py": "K = 1"}.items():
        project.write(name, text)
    project.flow(FLOW, STEPS)
    project.environment["TROUBLE"] = "hang" if how else "fail"
    process = project.start(start_new_session=True)
    if how:
        project.wait_for("hanging")
        how[0](process.pid, how[1])
    process.communicate(timeout=60)
    assert process.returncode != 0
    project.environment.clear()


def ran(project, *words):
    project.build(*words)
    return [line[4:] for line in project.output.splitlines() if line.startswith("ran ")]


def kept(project):
    return list(project.folder.rglob("piped-*"))


@pytest.mark.parametrize(
    "how",
    [None, (os.killpg, signal.SIGINT), (os.killpg, signal.SIGKILL), (os.kill, signal.SIGKILL)],
    ids=["failure", "ctrl-c", "kill -9 of all", "kill -9 of scons"],
)
def test_only_the_unfinished_program_runs_again(project, how):
    interrupt(project, how)
    assert ran(project) == ["third"]
    assert project.read("a.txt") == "70!"
    assert not kept(project)
    assert not project.strays()
    assert project.build() == {}


def test_the_failing_program_may_be_mended_and_the_others_are_still_watched(project):
    interrupt(project)
    project.flow(FLOW, STEPS.replace('"!"', '"?"'))
    assert ran(project) == ["third"]
    project.write("undeclared", "2")
    assert ran(project) == ALL
    assert project.read("a.txt") == "140?"


CHANGES = {
    "input": lambda project: project.write("in.txt", "14"),
    "parameter": lambda project: project.flow(FLOW.replace("'by', 1", "'by', 2"), STEPS),
    "code": lambda project: project.flow(FLOW, STEPS.replace("by * ", "2 * by * ")),
    "module": lambda project: project.write("helper.py", "K = 2"),
    "undeclared file": lambda project: project.write("undeclared", "2"),
    "variable": lambda project: project.environment.update(FACTOR="2"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_stale_result_is_not_used(project, change):
    interrupt(project)
    CHANGES[change](project)
    assert ran(project) == ALL
    assert project.read("a.txt") == "140!"


@pytest.mark.parametrize("damage", ["7", "99\n"])
def test_an_altered_result_is_not_used(project, damage):
    interrupt(project)
    (file,) = kept(project)
    file.write_text(damage)
    assert ran(project) == ALL
    assert project.read("a.txt") == "70!"


def test_cleaning_deletes_what_was_kept(project):
    interrupt(project)
    project.build("-c")
    assert not kept(project)
