"""Programs called from Python."""

from pathlib import Path

import pytest

import eigenwave
from lines import SMALL, TOML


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


@pytest.mark.parametrize(
    ("name", "parameters", "cause"),
    [
        ("q-scan", {"vmn": 1}, "Did you mean vmin"),
        ("q-scan", {"v0": -1}, "above 0"),
        ("q-scan", {"spectrum": "a.h5"}, "takes an Output"),
        ("zo-scan", {}, "must be of kind section"),
        ("crs-stack", {"attributes": "missing.h5"}, "not a file"),
        ("plot", {}, "give out="),
    ],
)
def test_mistakes_are_named(line, name, parameters, cause):
    with pytest.raises(eigenwave.InputError, match=cause):
        eigenwave.run(name, line, **parameters)
