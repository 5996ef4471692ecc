"""Whatever goes wrong, old results stay, and the next run ends with the right data."""

import os
import resource
import signal

import pytest

from lines import SMALL, TOML

STEPS = """
import os, pathlib, time
from eigenwave.command.programs import Stream

def first(*, v=1) -> str:
    return str(v)

def second(file) -> Stream:
    def write(out):
        out.write(b"half ")
        out.flush()
        trouble = os.environ.get("TROUBLE")
        if trouble == "hang":
            pathlib.Path("hanging").touch()
            time.sleep(100)
        if trouble == "raise":
            raise RuntimeError("a bug")
        if trouble == "quit":
            os._exit(0)
        out.write(open(file, "rb").read())
    return Stream(write)
"""
FLOW = 'Flow("a", None, first, v=Option("v", 1))\nFlow("b.txt", "a", second)'


def break_a_run(project, trouble):
    project.flow(FLOW, STEPS)
    project.build()
    project.environment["TROUBLE"] = trouble if isinstance(trouble, str) else "hang"
    process = project.start("v=2", start_new_session=True)
    if not isinstance(trouble, str):
        project.wait_for("hanging")
        trouble[0](process.pid, trouble[1])
    process.communicate(timeout=60)
    assert process.returncode != 0
    assert (project.read("a.txt"), project.read("b.txt")) == ("2", "half 1")
    project.environment.clear()


TROUBLES = {
    "exception": "raise",
    "exit 0 without output": "quit",
    "ctrl-c": (os.killpg, signal.SIGINT),
    "kill -9 of all": (os.killpg, signal.SIGKILL),
    "kill -9 of scons": (os.kill, signal.SIGKILL),
}


@pytest.mark.parametrize("trouble", TROUBLES)
def test_going_back_to_the_old_value_gives_the_old_data(project, trouble):
    break_a_run(project, TROUBLES[trouble])
    project.build()
    assert (project.read("a.txt"), project.read("b.txt")) == ("1", "half 1")
    assert not project.strays()


def test_steps_that_ended_before_a_kill_are_kept(project):
    break_a_run(project, TROUBLES["kill -9 of all"])
    assert set(project.build("v=2")) == {"b.txt"}
    assert project.read("b.txt") == "half 2"


def test_a_bug_in_a_step_shows_its_line(project):
    project.flow(FLOW, STEPS)
    project.environment["TROUBLE"] = "raise"
    assert 'raise RuntimeError("a bug")' in project.fails()


def test_ctrl_c_removes_a_chains_spool(project):
    project.flow(
        'Flow("b.txt", None, "first | second")', STEPS.replace("\ndef ", "\n@program()\ndef ")
    )
    project.environment["TROUBLE"] = "hang"
    process = project.start(start_new_session=True)
    project.wait_for("hanging")
    os.killpg(process.pid, signal.SIGINT)
    assert "interrupted" in process.communicate(timeout=60)[0]
    assert not project.strays()


def test_a_full_disk_is_reported_and_loses_nothing(project):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    project.write("model.toml", TOML)
    project.flow(f'Flow("a", None, "synth model=model.toml {SMALL}", frequency=Option("f", 20))')
    project.build()
    before = (project / "a.h5").read_bytes()
    output = project.fails("f=30", preexec_fn=limit)
    assert "free some space" in output
    assert "Traceback" not in output
    assert (project / "a.h5").read_bytes() == before
    assert project.build() == {}
    assert not project.strays()


def test_a_failure_early_in_a_chain_fails_the_step(project):
    project.write("line.sgy", "not seismic")
    project.flow('Flow("a", "line.sgy", "import | gain agc=1")')
    assert "line.sgy" in project.fails()
    assert not (project / "a.h5").exists()
    assert not project.strays()
