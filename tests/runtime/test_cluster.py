"""Searches on a real Dask scheduler and workers, each a process on loopback."""

import contextlib
import json
import os
import pickle
import re
import shutil
import signal
import socket
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from distributed import Client

import eigenwave
from eigenwave.backend_choice import chosen_backend
from eigenwave.dependencies.sources import LIBRARY
from eigenwave.runtime import cluster as remote
from eigenwave.runtime.blocks import collect
from gpus import assert_same
from gpus import inputs as tiny_inputs
from gradients import Gradient, reflector
from projects import BIN, Trap, wait_until

HOST = "127.0.0.1"
PRIVATE = ["--host", HOST, "--no-dashboard", "--dashboard-address", f"{HOST}:0"]


class Relay:
    """Stands before the scheduler, and keeps all that passes in either direction."""

    def __init__(self, port):
        self.port, self.streams = port, []
        self.server = socket.create_server((HOST, 0))
        self.address = f"tcp://{HOST}:{self.server.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with contextlib.suppress(OSError), self.server:
            while near := self.server.accept()[0]:
                with contextlib.ExitStack() as unless_connected:
                    unless_connected.enter_context(near)
                    far = socket.create_connection((HOST, self.port))
                    unless_connected.pop_all()
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._copy, args=ends, daemon=True).start()

    def _copy(self, source, sink):
        self.streams.append(seen := bytearray())
        with contextlib.suppress(OSError), source:
            while piece := source.recv(1 << 16):
                seen += piece
                sink.sendall(piece)
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)


class Cluster:
    def __init__(self, folder):
        self.folder, self.trap, self.workers = folder, Trap(folder / "trap"), []
        file = folder / "scheduler.json"
        self.scheduler = self._start({}, "scheduler", "--port", "0", "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"), "no scheduler")
        self.relay = Relay(int(json.loads(file.read_text())["address"].rpartition(":")[2]))
        self.word = f"scheduler={self.relay.address}"

    def _start(self, environment, *words):
        usual = {"DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        # As a nanny would set them. Without one, a worker that is killed stays dead.
        usual |= {"OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
        environment = os.environ | usual | environment
        return subprocess.Popen([BIN / "dask", *words, *PRIVATE], cwd=self.folder, env=environment)

    def staff(self, count, environment=None):
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        words = ["worker", self.relay.address, "--nthreads", "1", "--no-nanny"]
        while len(self.workers) < count:
            self.workers.append(self._start(environment or self.trap.environment, *words))
        with Client(self.relay.address, set_as_default=False) as client:
            wait_until(lambda: len(client.nthreads()) == count, "the workers never came")

    def close(self):
        for process in (*self.workers, self.scheduler):
            process.kill()
            process.wait()
        with contextlib.suppress(OSError):
            self.relay.server.shutdown(socket.SHUT_RDWR)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with contextlib.closing(Cluster(tmp_path_factory.mktemp("cluster"))) as cluster:
        yield cluster


@pytest.fixture
def cluster(shared):
    shared.staff(2)
    return shared


def test_the_bytes_are_a_local_runs_and_no_samples_pass_the_scheduler(search, cluster):
    search.finish(search.start(cluster.word))
    assert search.is_right_and_tidy()
    traffic = b"".join(cluster.relay.streams)
    assert os.fsencode(search.folder) in traffic
    for name in ("line.h5", "cmp.h5"):
        for trace in eigenwave.load(search.folder / name)["data"]:
            assert trace[120:128].tobytes() not in traffic


def test_a_flows_own_heavy_steps_run_on_the_workers(project, cluster):
    step = """
import os
import numpy as np
from eigenwave.runtime.blocks import collect
from eigenwave.flow import program

def where(block):
    return {"pid": np.array([os.getpid()])}

@program(heavy=True)
def NAME() -> str:
    return " ".join(map(str, np.asarray(collect(where, range(4), "asking")["pid"])))
"""
    project.write("beside.py", step.replace("NAME", "beside"))
    flow = f'Flow("a", None, "inside {cluster.word}")\nFlow("b", None, "beside {cluster.word}")'
    project.flow(flow, step.replace("NAME", "inside"))
    project.build()
    pids = f"{project.read('a.txt')} {project.read('b.txt')}".split()
    assert set(map(int, pids)) <= {worker.pid for worker in cluster.workers}


def test_the_back_end_reaches_the_workers(cluster, tmp_path, monkeypatch):
    def uncompiled(block):
        return {"python": np.array([chosen_backend() == "python"])}

    monkeypatch.chdir(tmp_path)
    with eigenwave.running(scheduler=cluster.relay.address, backend="python"):
        assert collect(uncompiled, range(3), "asking")["python"].all()


def test_workers_use_their_own_gpus_and_say_so_if_they_have_none(ew, tmp_path):
    for name, dataset in tiny_inputs().items():
        eigenwave.save(dataset, f"{name}.h5")
    stack = "crs-stack line.h5 attributes=initial.h5 method=plain"
    with contextlib.closing(Cluster(tmp_path)) as cluster:
        cluster.staff(1, {"CUDA_VISIBLE_DEVICES": ""})
        said = ew.refuses(f"{stack} device=cuda {cluster.word} out=remote.h5")
        assert re.search("a worker on .*: device=cuda", said)
        cluster.workers[0].kill()
        cluster.workers[0].wait()
        cluster.staff(1, {"NUMBA_ENABLE_CUDASIM": "1"})
        remote = ew(f"{stack} device=cuda {cluster.word} out=remote.h5")
    assert_same(remote, ew(f"{stack} device=cpu out=local.h5"))


def test_an_image_in_depth_is_the_same_from_the_workers(cluster, ew):
    ground = Gradient(along=0.1)
    line = ground.line([reflector(500), reflector(900, 10)], np.arange(0, 2001, 25), [0, 400, 800])
    eigenwave.save(line, "line.h5"), eigenwave.save(ground.model(), "model.h5")
    assert ew("migrate line.h5 velocity=model.h5 out=local.h5")["data"].max() > 0.5
    ew(f"migrate line.h5 velocity=model.h5 {cluster.word} out=remote.h5")
    assert Path("remote.h5").read_bytes() == Path("local.h5").read_bytes()


def test_a_worker_may_be_killed_midway(search, cluster):
    cluster.trap.arm()
    process = search.start(cluster.word)
    os.kill(cluster.trap.caught(), signal.SIGKILL)
    search.finish(process)
    assert search.is_right_and_tidy()


def test_another_version_is_refused_and_a_lost_scheduler_loses_no_blocks(search, ew, monkeypatch):
    other = search.folder.parent / "other"
    shutil.copytree(LIBRARY, other / "eigenwave")
    with (other / "eigenwave/search/scan.py").open("a") as source:
        source.write("EDITED = True\n")
    with contextlib.closing(Cluster(other)) as cluster:
        cluster.staff(1, {"PYTHONPATH": str(other)})
        assert "another version of Eigenwave" in search.finish(search.start(cluster.word), 2)
        assert [path.name for path in search.folder.iterdir()] == ["line.h5"]
        cluster.workers[0].kill()
        cluster.workers[0].wait()
        shutil.rmtree(other / "eigenwave")

        cluster.staff(1)
        cluster.trap.arm()
        process = search.start(cluster.word)
        cluster.trap.caught()
        cluster.scheduler.kill()
        assert "the scheduler was lost" in search.finish(process, 2)

    monkeypatch.chdir(search.folder)
    monkeypatch.setattr(remote, "_PATIENCE", 0.2)
    command = "q-scan line.h5 v0=1500 out=cmp.h5"
    assert f"{cluster.word} does not answer" in ew.refuses(f"{command} {cluster.word}")
    ew(command)
    assert "resuming after 4 of 7 blocks" in ew.err
    assert search.is_right_and_tidy()


@pytest.mark.parametrize(("threads", "message"), [("2", "lets BLAS use"), ("1", "cannot see")])
def test_a_worker_says_why_it_cannot_serve(tmp_path, threads, message):
    code = "from eigenwave.runtime.cluster import *\nprint(serve('no/work', code_version(), 0))"
    environment = os.environ | {"OPENBLAS_NUM_THREADS": threads, "MKL_NUM_THREADS": "1"}
    command = [sys.executable, "-c", code]
    assert message in subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)


def test_a_task_holds_no_bytecode_and_another_python_is_named(tmp_path):
    class Sent(Exception):
        pass

    class Client:
        def nthreads(self):
            return {"worker": 1}

        def map(self, function, tasks, **options):
            raise Sent(function, tasks[0])

    with pytest.raises(Sent) as sent:
        next(remote.run_remotely(Client(), print, [0], tmp_path))
    # The plain pickle refuses any function that it cannot send by name.
    message = pickle.dumps(sent.value.args)
    worker = (
        "import pickle, platform, sys; platform.python_implementation = lambda: 'Other'\n"
        "function, task = pickle.load(sys.stdin.buffer); print(function(task))"
    )
    said = subprocess.check_output([sys.executable, "-c", worker], input=message).decode()
    assert re.search(r"runs Other 3\.\d+, but this program runs CPython", said)


def test_an_operator_reaches_the_workers_with_its_constants(search, cluster, ew, monkeypatch):
    monkeypatch.chdir(search.folder)
    Path("s.txt").write_text("1.5")
    Path("op.py").write_text(
        "from eigenwave import sqrt\nS = float(open('s.txt').read())\n"
        "def time(dx, h, t0, v0, a, b, c): return sqrt(t0 * t0 + S * c * h * h) + a * dx"
    )
    search.out.write_bytes(search.expected)
    ew("zo-scan cmp.h5 out=initial.h5")
    command = "crs-stack line.h5 attributes=initial.h5 method=plain operator=op.py"
    ew(f"{command} out=here.h5")
    ew(f"{command} {cluster.word} out=there.h5")
    assert Path("here.h5").read_bytes() == Path("there.h5").read_bytes()


def test_ew_limits_blas_before_numpy_loads():
    code = """
import os, sys
def hook(event, arguments):
    if event == "import" and arguments[0] == "numpy":
        print(os.environ.get("OPENBLAS_NUM_THREADS"), flush=True)
        os._exit(0)
sys.addaudithook(hook)
from eigenwave.ew import ew
ew()
"""
    environment = {key: text for key, text in os.environ.items() if "NUM_THREADS" not in key}
    command = [sys.executable, "-c", code, "synth", "--help"]
    assert subprocess.check_output(command, env=environment, text=True) == "1\n"


@pytest.mark.parametrize(
    "address", ["tcp://{host}:{port}", "{host}:port", "pigeon://{host}:{port}"]
)
def test_an_unreachable_scheduler_is_named(search, ew, monkeypatch, address):
    monkeypatch.chdir(search.folder)
    monkeypatch.setattr(remote, "_PATIENCE", 0.2)
    with socket.socket() as closed:
        closed.bind((HOST, 0))
        word = "scheduler=" + address.format(host=HOST, port=closed.getsockname()[1])
        assert f"{word} does not answer" in ew.refuses(f"q-scan line.h5 out=cmp.h5 {word}")
    assert [path.name for path in search.folder.iterdir()] == ["line.h5"]
