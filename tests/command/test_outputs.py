"""No input is lost, no output is cut short, and no result mixes two versions of an input."""

import os
import resource
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import eigenwave
from calls import CALLS
from eigenwave.command.registry import program_names
from projects import BIN


def shell(command, **options):
    options["env"] = os.environ | {"PATH": f"{BIN}:{os.environ['PATH']}"} | options.get("env", {})
    return subprocess.run(command, shell=True, capture_output=True, text=True, **options)


@pytest.mark.parametrize("name", program_names())
def test_a_write_protected_file_is_never_replaced(ew, name):
    Path("kept").write_text("precious")
    Path("kept").chmod(0o444)
    assert "write-protected" in ew.refuses(f"{name} {CALLS[name]} out=kept")
    assert Path("kept").read_text() == "precious"


@pytest.mark.parametrize(
    ("command", "file"),
    [
        ("ew-import raw.dat out=raw.dat", "raw.dat"),
        ("ew-import raw.dat out=link", "raw.dat"),
        ("ew-import out=raw.dat <raw.dat", "raw.dat"),
        ("ew-import line.sgy | ew-gain agc=0.2 out=line.sgy", "line.sgy"),
        ("ew-import r.rsf out=samples", "samples"),
        ("ew-info line.h5 out=line.h5", "line.h5"),
        ("ew-export line.h5 type=su out=line.h5", "line.h5"),
        ("ew-q-scan line.h5 v0=1500 out=line.h5", "line.h5"),
        ("ew-q-scan line.h5 v0=1500 spectrum=line.h5 out=o.h5", "line.h5"),
        ("ew-synth model=model.toml x=0:100:50 out=model.toml", "model.toml"),
    ],
)
def test_an_input_is_never_replaced_by_another_kind_of_file(ew, command, file):
    shutil.copy("line.sgy", "raw.dat")
    Path("link").symlink_to("raw.dat")
    Path("r.rsf").write_text('n1=50 d1=0.004 n2=4 d2=25 label2="Midpoint" in="samples"')
    np.ones(200, "f4").tofile("samples")
    before, done = Path(file).read_bytes(), shell(command)
    assert done.returncode == 2, done.stderr
    assert Path(file).read_bytes() == before


def test_an_input_may_be_replaced_by_its_like_and_a_foreign_name_is_warned_of(ew):
    expected = ew("gain line.h5 tpow=1 out=other.h5")
    assert not eigenwave.compare(ew("gain line.h5 tpow=1 out=line.h5"), expected)
    ew("gain line.h5 tpow=1 out=new.sgy")
    assert "new.sgy will be HDF5" in ew.err


def test_python_is_held_to_the_same(ew):
    with pytest.raises(eigenwave.InputError, match="another kind of file"):
        eigenwave.run("info", "line.h5", out="line.h5")
    Path("cmp.h5").chmod(0o444)
    for name, cause in (("line.sgy", "would be lost"), ("cmp.h5", "write-protected")):
        with pytest.raises(eigenwave.InputError, match=cause):
            eigenwave.save(eigenwave.load("line.h5"), name)


@pytest.mark.parametrize("unbuffered", ["1", ""])
@pytest.mark.parametrize("command", ["ew-info line.h5 type=json", "ew reference", "ew-gain -h"])
def test_output_that_is_cut_short_is_an_error(ew, command, unbuffered):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    Path("full").write_bytes(bytes(99_900))
    done = shell(f"{command} >>full", env={"PYTHONUNBUFFERED": unbuffered}, preexec_fn=limit)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
    assert "free some space" in done.stderr


def test_closed_streams_spoil_nothing(ew):
    done = shell("ew-info line.h5 >&-")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert shell("ew-import line.sgy out=a.h5 >&- <&-").returncode == 0
    assert shell("ew-import line.sgy 2>&- >b.h5").returncode == 0
    assert Path("a.h5").read_bytes() == Path("b.h5").read_bytes()


@pytest.mark.parametrize("how", ["rename", "overwrite", "remove"])
@pytest.mark.parametrize("file", ["line.h5", "line.sgy"])
def test_samples_are_not_read_from_a_file_that_has_changed(ew, file, how):
    read = eigenwave.load if file.endswith("h5") else eigenwave.read_traces
    traces = read(file, lazy=True)
    Path(file).chmod(0o600)
    assert traces["data"].any()
    shutil.copy(file, "new")
    if how == "rename":
        Path("new").replace(file)
    elif how == "overwrite":
        shutil.copy("new", file)
    else:
        Path(file).unlink()
    with pytest.raises(eigenwave.InputError, match="while it was being read"):
        traces["data"]


def test_a_command_whose_input_changed_writes_nothing(ew):
    Path("slow.py").write_text(
        "from eigenwave.flow import File, program\n"
        "@program()\n"
        "def slow(file: File) -> str:\n"
        "    text = open(file).read()\n"
        "    file.path.write_text('as another program might, meanwhile')\n"
        "    return text\n"
        "slow()"
    )
    done = shell("python slow.py model.toml out=result.txt")
    assert (done.returncode, "was changed while" in done.stderr) == (2, True)
    assert not Path("result.txt").exists()


def test_a_file_whose_name_is_not_utf_8_starts_a_flow(ew):
    name = os.fsdecode(b"ligne_\xe9.sgy")
    eigenwave.run("export", "noisy.h5", out=name)
    subprocess.run([BIN / "ew", "new", "flow", name, "v0=1500"], check=True)
    subprocess.run([BIN / "scons", "-C", "flow", "line"], check=True)
    assert len(eigenwave.load("flow/line.h5").data) == len(eigenwave.load("noisy.h5").data)
