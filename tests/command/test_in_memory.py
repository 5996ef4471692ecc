"""Programs called from Python."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

import eigenwave
from lines import SMALL, TOML
from projects import BIN


@pytest.fixture
def line(ew):
    Path("model.toml").write_text(TOML)
    return ew(f"synth model=model.toml {SMALL} truth=truth.h5 out=line.h5")


def test_it_gives_what_the_commands_give(ew, line):
    words, truth = dict(word.split("=") for word in SMALL.split()), eigenwave.Output()
    assert not eigenwave.compare(
        eigenwave.run("synth", model="model.toml", truth=truth, **words), line
    )
    assert not eigenwave.compare(truth.dataset, eigenwave.load("truth.h5"))
    cmp = eigenwave.run("q-scan", line, v0=1500, max_offset="0.2:200,0.8:500", nv=None)
    assert not eigenwave.compare(
        cmp, ew("q-scan line.h5 v0=1500 max_offset=0.2:200,0.8:500 out=a.h5")
    )
    stack = eigenwave.run("crs-stack", "line.h5", attributes=eigenwave.run("zo-scan", cmp))
    assert "k_nip" in eigenwave.run("info", stack)
    eigenwave.run("plot", cmp, stack, labels=["CMP", "CRS"], out=Path("a.pdf"))
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")


def test_the_history_grows_as_in_a_pipe(ew, line):
    shell = f"{BIN}/ew-gain line.h5 tpow=1 | {BIN}/ew-q-scan v0=1500 spectrum=s.h5 out=piped.h5"
    subprocess.run(shell, shell=True, check=True)
    spectrum = eigenwave.Output()
    cmp = eigenwave.run(
        "q-scan", eigenwave.run("gain", "line.h5", tpow=1), v0=1500, spectrum=spectrum
    )
    assert [step["program"] for step in cmp.history] == ["synth", "gain", "q-scan"]
    assert cmp.history[-1]["chosen"]["bin"] == "25"
    for dataset, file in ((cmp, "piped.h5"), (spectrum.dataset, "s.h5")):
        eigenwave.save(dataset, "saved.h5")
        assert Path("saved.h5").read_bytes() == Path(file).read_bytes()


def test_the_history_tells_of_an_edit_between_two_programs(line):
    for dataset, edited in ((line, False), (line.with_arrays(data=2 * line["data"]), True)):
        gained = eigenwave.run("gain", dataset, tpow=1)
        assert [step["program"] for step in gained.history] == ["synth", "gain"]
        assert ("changed in Python" in eigenwave.run("info", gained)) == edited
    with pytest.raises(eigenwave.InputError, match="no flow can repeat"):
        eigenwave.run("info", gained, type="flow")


def test_midpoints_and_offsets_follow_the_stations(line):
    moved = line.with_arrays(source_x=line["source_x"] - 100)
    np.testing.assert_allclose(moved.midpoint, line.midpoint - 50)
    np.testing.assert_allclose(moved.offset, line.offset + 100)
    eigenwave.run("export", moved, out="moved.sgy")
    np.testing.assert_allclose(eigenwave.run("import", "moved.sgy").offset, moved.offset)
    assert np.all(
        line.with_arrays(source_x=line["receiver_x"], offset=line.offset).offset == line.offset
    )

    # The receiver stands 30 m beside the line, and its place on the map is its own.
    crooked = eigenwave.Traces.along_x(np.ones((1, 2)), [0, 1], [0], [40]).with_arrays(
        offset=np.array([50.0]), receiver_east=np.array([500_040.0])
    )
    moved = crooked.with_arrays(receiver_x=np.array([-72.0]))
    assert (moved.offset[0], moved.midpoint[0], moved["receiver_east"][0]) == (-78, -36, 500_040)


@pytest.mark.parametrize(
    ("name", "parameters", "cause"),
    [
        ("q-scan", {"vmn": 1}, "Did you mean vmin"),
        ("q-scan", {"v0": -1}, "above 0"),
        ("q-scan", {"spectrum": "a.h5"}, "takes an Output"),
        ("zo-scan", {}, "must be of kind section"),
        ("crs-stack", {"attributes": "missing.h5"}, "not a file"),
        ("q-scan", {"v0": 1.5}, "not km/s"),
        (
            "crs-stack",
            {"attributes": "a.h5", "operator": eigenwave.Moveout(eigenwave.inlined(max))},
            "a Moveout",
        ),
        ("export", {"type": "su"}, "give out="),
    ],
)
def test_mistakes_are_named(line, name, parameters, cause):
    with pytest.raises(eigenwave.InputError, match=cause):
        eigenwave.run(name, line, **parameters)
