"""A search that was stopped goes on from its finished blocks, and gives the same bytes."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import Future
from importlib.metadata import version

import numpy as np
import pytest

from eigenwave.command.call import Call
from eigenwave.command.registry import find_program
from eigenwave.command.resuming import resume_key
from eigenwave.data.staging import remove_abandoned, scratch_file
from eigenwave.dependencies import sources
from eigenwave.errors import InputError, Setback
from eigenwave.runtime.blocks import collect, running
from eigenwave.runtime.store import forget, save_block, stored
from projects import Trap

RESUMED = "resuming after 4 of 7 blocks"
FLOW = 'Flow("cmp", "line.h5", "q-scan threads=1", v0=Option("v0", 1500))'


@pytest.fixture
def trap(tmp_path):
    trap = Trap(tmp_path / "trap")
    trap.arm()
    return trap


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
def test_a_program_resumes(search, trap, number, status):
    process = search.start("threads=1", environment=trap.environment)
    os.kill(trap.caught(), number)
    search.finish(process, status)
    assert not search.out.exists()
    assert RESUMED in search.finish(search.start("threads=2"))
    assert search.is_right_and_tidy()


def stop_flow(project, trap, number, *words):
    project.environment = trap.environment
    process = project.start(*words, start_new_session=True)
    trap.caught()
    os.killpg(process.pid, number)
    assert "Traceback" not in process.communicate(timeout=60)[0]
    assert process.returncode != 0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_step_of_a_flow_resumes(project, search, trap, number):
    project.flow(FLOW)
    stop_flow(project, trap, number)
    project.build()
    assert RESUMED in project.output
    assert search.out.read_bytes() == search.expected
    assert not (project / ".eigenwave/blocks").exists()


def test_a_flow_drops_the_blocks_of_a_value_that_was_given_up(project, search, trap):
    project.flow(FLOW)
    project.build()
    stop_flow(project, trap, signal.SIGKILL, "v0=1600")
    project.build("-n")
    assert (project / ".eigenwave/blocks").exists()
    assert project.build() == {}
    assert not (project / ".eigenwave/blocks").exists()


@pytest.mark.parametrize("later", ["1", "2"])
def test_blocks_are_kept_only_while_the_files_that_were_read_stay(project, trap, later):
    step = """
    import numpy as np
    from eigenwave.runtime.blocks import collect

    @program(heavy=True)
    def a() -> str:
        k = int(open("k.txt").read())
        return str(np.sum(collect(lambda block: {"k": np.array([k])}, range(7), "adding")["k"]))
    """
    project.flow('Flow("a", None, a, threads=1)', step)
    project.write("k.txt", "1")
    stop_flow(project, trap, signal.SIGKILL)
    project.write("k.txt", later)
    project.build()
    assert int(project.read("a.txt")) == 7 * int(later)
    assert (RESUMED in project.output) == (later == "1")


def fill(output, key, value, error=None):
    """Three blocks of `value`, of which the last may fail."""

    def work(block):
        if error and block == 2:
            raise error
        return {"a": np.full(1, value)}

    with stored(output, "fill", key) as store, running(threads=1, store=lambda: store):
        return np.asarray(collect(work, range(3), "filling")["a"]).tolist()


@pytest.mark.parametrize(
    ("error", "key", "expected"),
    [
        (Setback("no scheduler"), "same", [1, 1, 2]),
        (OSError(errno.ENOSPC, "full"), "same", [1, 1, 2]),
        (MemoryError(), "same", [1, 1, 2]),
        (MemoryError(), "other", [2, 2, 2]),
        (InputError("a mistake"), "same", [2, 2, 2]),
    ],
)
def test_blocks_outlive_failing_machines_and_serve_only_the_same_work(
    tmp_path, error, key, expected
):
    with pytest.raises(type(error)):
        fill(tmp_path / "a.h5", "same", 1, error)
    assert fill(tmp_path / "a.h5", key, 2) == expected
    assert not list(tmp_path.iterdir())


def test_a_block_that_is_cut_short_is_made_again(tmp_path):
    with pytest.raises(MemoryError):
        fill(tmp_path / "a.h5", "same", 1, MemoryError())
    (first,) = tmp_path.rglob("1-0-*")
    first.write_bytes(first.read_bytes()[:-1])
    assert fill(tmp_path / "a.h5", "same", 2) == [2, 1, 2]


def test_a_late_block_of_an_earlier_run_is_not_taken(tmp_path):
    with stored(tmp_path / "a.h5", "fill", "earlier") as store:
        (late,) = store.next_files(1)
    with stored(tmp_path / "a.h5", "fill", "later") as store, running(store=lambda: store):
        save_block({"a": np.ones(1)}, late)
        assert collect(lambda _: {"a": np.zeros(1)}, [0], "filling")["a"][0] == 0


def test_runs_that_write_to_one_place_leave_each_others_blocks(tmp_path):
    with stored(tmp_path / "a.h5", "fill", "one") as store, running(store=lambda: store):
        ones = collect(lambda _: {"a": np.ones(1)}, [0], "filling")["a"]
        assert fill(tmp_path / "a.h5", "other", 2) == [2, 2, 2]
        forget(tmp_path / "a.h5")
        assert ones[0] == 1


def test_only_the_scratch_files_of_this_machines_dead_processes_are_removed(search):
    code = "import os, pathlib\nfrom eigenwave.data.staging import scratch_file\n"
    code += "with scratch_file(pathlib.Path.cwd()): os._exit(0)"
    subprocess.run([sys.executable, "-c", code], cwd=search.folder, check=True)
    (dead,) = search.folder.glob("*.partial")
    start, pid, _, end = dead.name.split("-")
    elsewhere = dead.with_name(f"{start}-{pid}-00000000-{end}")
    elsewhere.touch()
    search.finish(search.start())
    assert not dead.exists()
    with scratch_file(search.folder) as live:
        remove_abandoned(search.folder)
        assert set(search.folder.glob("*.partial")) == {live, elsewhere}


def test_blocks_start_before_their_key_is_known_and_resume_only_under_it(tmp_path):
    key = Future()

    def work(block):
        if block == 2:
            key.set_result("same")
            raise MemoryError
        return {"a": np.full(1, 1)}

    with (
        pytest.raises(MemoryError),
        stored(tmp_path / "a.h5", "fill", key) as store,
        running(threads=1, store=lambda: store),
    ):
        collect(work, range(3), "filling")
    assert fill(tmp_path / "a.h5", "same", 2) == [1, 1, 2]

    with pytest.raises(KeyboardInterrupt):
        fill(tmp_path / "a.h5", Future(), 1, KeyboardInterrupt())
    assert fill(tmp_path / "a.h5", "same", 2) == [2, 2, 2]


@pytest.mark.parametrize("change", ["program", "numpy", "scipy", "numba", "backend"])
def test_the_key_covers_our_programs_the_numerical_packages_and_the_back_end(
    tmp_path, monkeypatch, change
):
    def key(backend="cpu"):
        sources.code_version.cache_clear()
        # In a flow, a call has a digest of the script's code, but not of our program's file.
        return resume_key(Call(find_program("q-scan"), (), {}, "script"), [], backend)

    programs = find_program("q-scan").file.resolve().parent
    copy = shutil.copytree(programs, tmp_path / "programs")
    versions = {name: version(name) for name in ("numpy", "scipy", "numba")}
    assert {name: sources._installed_version(name) for name in versions} == versions
    before = key()
    with monkeypatch.context() as patch:
        patch.setattr(sources, "_OURS", [copy if f == programs else f for f in sources._OURS])
        assert key() == before
        if change == "program":
            (copy / "q_scan.py").write_text((copy / "q_scan.py").read_text() + "# edited\n")
        patch.setattr(sources, "_installed_version", (versions | {change: "99"}).get)
        assert key("python" if change == "backend" else "cpu") != before
    assert key() == before
