"""Panels go by their datasets' names, from commands, from Python and in flows."""

import io
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import eigenwave
from projects import BIN

SECTION = eigenwave.Section(
    {"data": np.eye(9, dtype="f4"), "x": np.arange(9.0), "time": 0.004 * np.arange(9)}
)


def words(file):
    """The texts of an SVG, apart from numbers and the axes' labels."""
    texts = re.findall(r">([^<>\n]*[a-zA-Z][^<>\n]*)</text>", Path(file).read_text("utf-8"))
    return [text for text in texts if not text.startswith(("Position", "Time", "Amplitude"))]


@pytest.mark.parametrize(
    ("command", "titles"),
    [
        ("a.h5", ["a"]),
        ("a.h5 '$b$.h5'", ["a", "$b$"]),
        ("old/a.h5 new/a.h5", ["old/a", "new/a"]),
        ("a.h5 '$b$.h5' layout=difference", ["a", "$b$", "Difference"]),
        ("a.h5 '$b$.h5' layout=overlay", ["a and $b$"]),
        ("a.h5 title=Stack", ["Stack"]),
        ("a.h5 a.h5 title=Both", ["a", "a", "Both"]),
        ("a.h5 a.h5 labels=One,Two", ["One", "Two"]),
        ("a.h5 a.h5 title=", []),
    ],
)
def test_a_command_titles_panels_with_their_files(ew, command, titles):
    for file in map(Path, ("a.h5", "$b$.h5", "old/a.h5", "new/a.h5")):
        file.parent.mkdir(exist_ok=True)
        eigenwave.save(SECTION, file)
    ew(f"plot {command} out=a.svg")
    assert words("a.svg") == titles


def test_a_pipe_has_no_name(ew):
    eigenwave.save(SECTION, "a.h5")
    subprocess.run(f"{BIN}/ew-plot <a.h5 out=a.svg", shell=True, check=True)
    assert words("a.svg") == []


def test_python_gets_the_figure_and_no_file(ew):
    eigenwave.save(SECTION, "a.h5")
    figure = eigenwave.run("plot", "a.h5", eigenwave.run("gain", SECTION, tpow=1), dpi=50)
    assert isinstance(figure, Figure)
    assert [axes.get_title() for axes in figure.axes[:2]] == ["a", "gain"]
    assert [file.name for file in Path().iterdir()] == ["a.h5"]
    assert imread(io.BytesIO(figure._repr_png_())).shape[0] == 280


def test_a_flow_titles_panels_with_their_datasets_or_parts(project):
    project.flow(
        'Plot("first", "stack", "plot")\n'
        'Plot("gained", "stack", "gain tpow=1 | plot")\n'
        'Plot("own", "stack", "plot title=Mine")\n'
        'Result("a.svg", ["first", "gained", "own", "other"], "panels")\n'
        'Result("b.svg", ["stack", "other"], "plot")\n'
    )
    for name in ("stack", "other"):
        eigenwave.save(SECTION, project.folder / f"{name}.h5")
    project.build()
    assert words(project.folder / "figures/b.svg") == ["stack", "other"]
    assert words(project.folder / "figures/a.svg") == ["stack", "gained", "Mine", "other"]
