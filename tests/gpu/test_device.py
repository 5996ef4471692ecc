"""The parameter `device`: what chooses it, what records it, and what is said without a GPU."""

import importlib.util
import os
import subprocess
from pathlib import Path
from unittest import mock

import pytest

import eigenwave
from eigenwave.backend_choice import chosen_backend, host_backend
from eigenwave.backends.cuda import launching
from eigenwave.command.call import parse_call
from eigenwave.command.declaration import program
from eigenwave.command.execute import execute
from gpus import CASES, RecordingGpu, assert_same, inputs, instead_of_the_real
from projects import BIN

STACK = "crs-stack line.h5 attributes=initial.h5 method=plain"


@pytest.fixture
def files(ew, monkeypatch):
    monkeypatch.delenv("EIGENWAVE_DEVICE", raising=False)
    for name, dataset in inputs().items():
        eigenwave.save(dataset, f"{name}.h5")
    with mock.patch.dict(launching._opened, clear=True):
        yield


def device_of(dataset):
    return dataset.history[-1]["parameters"]["device"]


@pytest.mark.parametrize("name", sorted({case[0] for case in CASES.values()}))
def test_without_a_gpu_a_program_says_so_once_and_writes_nothing(name, files):
    more = {"q-scan": "", "zo-scan": "", "migrate": "", "vfsa-co": "offset=50"}
    source = "cmp.h5" if name == "zo-scan" else "line.h5"
    words = f"{source} {more.get(name, 'attributes=initial.h5')} device=cuda out=new.h5"
    hidden = os.environ | {"CUDA_VISIBLE_DEVICES": "", "NUMBA_ENABLE_CUDASIM": "0"}
    done = subprocess.run(
        [BIN / f"ew-{name}", *words.split()], env=hidden, capture_output=True, text=True
    )
    assert done.returncode == 2
    (message,) = done.stderr.splitlines()
    assert message.startswith(f"ew-{name}: error: device=cuda") and "device=cpu" in message
    assert sorted(map(str, Path().iterdir())) == ["cmp.h5", "initial.h5", "line.h5"]


def test_without_the_extra_the_message_says_how_to_install_it(ew, files, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda n: None if "cuda" in n else find(n))
    assert 'pip install ".[cuda]"' in ew.refuses(f"{STACK} device=cuda out=new.h5")


@pytest.mark.parametrize(
    ("status", "version", "said"),
    [
        ("CUDA_ERROR_NO_DEVICE", 99_000, "finds no GPU"),
        ("CUDA_ERROR_SYSTEM_DRIVER_MISMATCH", 99_000, "(CUDA_ERROR_SYSTEM_DRIVER_MISMATCH)"),
        ("CUDA_SUCCESS", 11_080, "driver is for CUDA 11"),
    ],
)
def test_a_driver_that_cannot_serve_is_named(status, version, said, ew, files, monkeypatch):
    driver = pytest.importorskip("cuda.bindings.driver", reason="needs the extra for a GPU")
    monkeypatch.setattr(driver, "cuInit", lambda _: (getattr(driver.CUresult, status),))
    monkeypatch.setattr(driver, "cuDriverGetVersion", lambda: (0, version))
    assert said in ew.refuses(f"{STACK} device=cuda out=new.h5")


def test_the_environment_gives_the_default_and_the_history_what_ran(ew, files, monkeypatch):
    with instead_of_the_real(RecordingGpu()) as gpu:
        assert device_of(ew(f"{STACK} out=a.h5")) == "cpu"
        monkeypatch.setenv("EIGENWAVE_DEVICE", "cuda")
        assert device_of(ew(f"{STACK} device=cpu out=b.h5")) == "cpu"
        assert device_of(ew("smooth initial.h5 out=c.h5")) == "cpu"
        assert "no kernels for a GPU" in ew.err
        ew("sensitivity line.h5 attributes=initial.h5 x=1050 time=0.35 out=d.h5")
        assert gpu.launches == 0
        assert device_of(ew(f"{STACK} out=e.h5")) == "cuda"
        assert gpu.launches > 0
    monkeypatch.setenv("EIGENWAVE_DEVICE", "gpu")
    assert "EIGENWAVE_DEVICE=gpu is not a device" in ew.refuses(f"{STACK} out=f.h5")


def test_numbas_switch_selects_its_simulator_and_threads_change_no_byte(ew, files):
    simulated = os.environ | {"NUMBA_ENABLE_CUDASIM": "1"}
    command = [BIN / "ew-crs-stack", *STACK.split()[1:], "device=cuda"]
    written = [subprocess.check_output([*command, f"threads={n}"], env=simulated) for n in (1, 3)]
    assert written[0] == written[1]


def test_an_interrupted_run_goes_on_from_its_blocks_on_the_same_device_alone(ew, files):
    class Interrupted(RecordingGpu):
        def launch(self, entry, words):
            if self.launches == 6:
                raise KeyboardInterrupt
            super().launch(entry, words)

    for device, resumes in (("cuda", True), ("cpu", False)):
        with instead_of_the_real(Interrupted()):
            assert ew.status(f"{STACK} device=cuda threads=1 out=new.h5") == 130
        with instead_of_the_real(RecordingGpu()):
            result = ew(f"{STACK} device={device} threads=1 out=new.h5")
        assert ("resuming after" in ew.err) == resumes
        assert_same(result, ew(f"{STACK} out=expected.h5"))


def test_a_flow_reruns_the_steps_whose_device_has_changed(project, files, monkeypatch):
    project.write(
        "SConstruct",
        "from eigenwave.flow import Flow\n"
        'Flow("near", "../line.h5", "window offset=0:100")\n'
        'Flow("stack", "near", "crs-stack attributes=../initial.h5 method=plain")\n',
    )
    project.build()
    monkeypatch.setenv("NUMBA_ENABLE_CUDASIM", "1")
    monkeypatch.setenv("EIGENWAVE_DEVICE", "cuda")
    assert project.build() == {"stack.h5": "device changed: cpu -> cuda"}


def test_beside_a_gpu_the_other_kernels_keep_their_back_end(monkeypatch):
    monkeypatch.setenv("EIGENWAVE_BACKEND", "python")
    with eigenwave.running(device="cuda"):
        assert (chosen_backend(), host_backend()) == ("cuda", "python")
        with eigenwave.running(device="cpu"):
            assert chosen_backend() == "python"


def test_a_users_program_keeps_its_own_parameter_of_that_name(files, capsys):
    @program(heavy=True)
    def describe(traces: eigenwave.Traces, *, device: str = "geophone") -> str:
        return device

    for words, said in (([], "geophone"), (["device=cuda"], "cuda")):
        assert execute(parse_call(describe, ["line.h5", *words, "out=said.txt"])) == 0
        assert Path("said.txt").read_text() == f"{said}\n"
