"""A parameter is used, or it gets a warning."""

import re
import shlex
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calls import CALLS
from eigenwave.command import values
from eigenwave.command.registry import find_program

IDLE = {
    "plot cmp.h5 type=png": "key=nonsense columns=2 layout=overlay",
    "plot cmp.h5 type=png limits=-1:1 style=wiggle": "clip=1 pclip=90 cmap=gray",
    "plot line.h5 type=png": "mask=0.5 truth=truth.h5",
    "plot line.h5 type=png style=fold": "field=data clip=1 limits=0:1 key=offset",
    "plot truth.h5 type=png": "style=wiggle cmap=gray clip=1 mask=0.1",
    "export cmp.h5 type=rsf": "endian=big",
    "import line.sgy": "air=300 axes=offset cdp_spacing=10",
    "geometry line.h5": "geometry=split units=feet source_key=ep receiver_key=cdp",
    "info cmp.h5 type=flow": "json=yes",
    "mute line.h5 outliers=10": "taper=0.1",
    "noise line.h5 kill=0.1": "band=white low=5 high=50",
    "noise line.h5 ratio=3 high=50": "band=white",
    "window line.h5 time=0:0.5": "exclude=yes",
    f"synth {CALLS['synth']}": "truth_offset=200",
    "q-scan noisy.h5 v0=1500": "corridor=0.3",
    f"mf-stack {CALLS['mf-stack']} method=plain refine=no": "weighting=yes max_angle=30 rescan=no",
    f"spg-opt {CALLS['spg-opt']} gather=shot": "offset=200 rescan=no",
    "powell-opt noisy.h5 attributes=initial.h5 method=nelder-mead": "reach=2 restarts=1 seed=1",
    f"vfsa-co {CALLS['vfsa-co']} x=1000 method=plain": "history_x=900 history_seeds=3 corridor=0.3",
    f"lscg-redatum {CALLS['lscg-redatum']}": "source_dx=25",
}


def content(ew, command):
    """The result, apart from its history, and the parameters that were warned of."""
    ew(f"{command} out=result")
    warned = set(re.findall(r"warning: (\w+)= has no effect", ew.err))
    if Path("result").read_bytes().startswith(b"\x89HDF"):
        Path("result").rename("result.h5")
        return ew("info result.h5").partition("history")[0], warned
    return Path("result").read_bytes(), warned


@pytest.mark.parametrize("command", IDLE)
def test_what_changes_nothing_is_warned_of(ew, command):
    plain, warned = content(ew, command)
    assert not warned
    names = {word.partition("=")[0] for word in IDLE[command].split()}
    assert content(ew, f"{command} {IDLE[command]}") == (plain, names)


@pytest.mark.parametrize(
    "words",
    ["line.h5 cmap=gray", "line.h5 pclip=80", "cmp.h5 clip=1", "initial.h5 field=beta mask=0.9",
     "initial.h5 truth=truth.h5", "truth.h5 limits=0:2", "line.h5 field=fold"],
)  # fmt: skip
def test_what_changes_a_figure_is_not(ew, words):
    plain, _ = content(ew, f"plot {words.rpartition(' ')[0]} type=png dpi=40")
    figure, warned = content(ew, f"plot {words} type=png dpi=40")
    assert figure != plain
    assert not warned


def test_a_title_is_drawn_or_what_is_missing_is_named(ew):
    assert "not UTF-8" in ew.refuses(
        f"plot cmp.h5 title={shlex.quote('caf' + chr(0xDCE9))} out=a.png"
    )
    # The sign is of an ancient script, for which a machine may or may not have a font.
    pictures = []
    for title in ("\U00013000", "\U00013001"):
        ew(f"plot cmp.h5 title={title} dpi=60 out=a.png")
        pictures.append(Path("a.png").read_bytes())
    assert (pictures[0] != pictures[1]) != ("no font on this machine has \U00013001" in ew.err)


@given(st.lists(st.text("a,\\", min_size=1), min_size=1))
def test_any_list_of_labels_comes_through(labels):
    parameter = find_program("plot").parameters["labels"]
    assert values.parse(parameter, values.canonical(labels)) == tuple(labels)
