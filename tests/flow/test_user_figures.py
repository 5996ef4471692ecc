"""A step of the user's own may return a matplotlib figure."""

import shutil

import numpy as np
from matplotlib.image import imread

STEPS = """
def filled(colour):
    from matplotlib.figure import Figure
    figure = Figure((2, 2), dpi=50, facecolor=colour)
    figure.add_axes((0.4, 0.4, 0.2, 0.2)).plot([1, 2])
    return figure

def bare(file):
    return filled(open(file).read())

def promised(*, colour: str = "blue") -> "Figure":
    return filled(colour)
"""


def test_it_is_written_in_the_form_of_its_name_with_bytes_that_repeat(project):
    project.write("colour.txt", "red")
    project.flow(
        """
        Result("a", "colour.txt", bare, caption="All red")
        Result("b.pdf", None, promised)
        Flow("c.svg", "colour.txt", bare)
        Flow("d", None, promised)
        """,
        STEPS,
    )
    files = [project / name for name in ("figures/a.png", "figures/b.pdf", "c.svg", "d.png")]
    project.build("report")
    first = [file.read_bytes() for file in files]
    assert [content[:4] for content in first] == [b"\x89PNG", b"%PDF", b"<?xm", b"\x89PNG"]
    assert imread(files[0])[0, 0].tolist() == [1, 0, 0, 1]
    assert project.read("report.html").count("<img") == 4
    assert "All red" in project.read("report.html")
    shutil.rmtree(project / ".eigenwave")
    assert len(project.build()) == 4
    assert [file.read_bytes() for file in files] == first


def test_it_may_be_a_panel(project):
    project.flow(
        """
        parts = [Plot(colour, None, promised, colour=colour) for colour in ("red", "blue")]
        Result("both", parts, Option("layout", "panels"))
        """,
        STEPS,
    )
    project.build("report")
    picture = imread(project / "figures/both.png")
    assert np.allclose(picture[20, [20, -20], :3], [[1, 0, 0], [0, 0, 1]])
    assert project.read("report.html").count("<img") == 1
    assert "use panels" in project.fails("layout=overlay")


def test_a_figure_is_not_passed_off_as_a_dataset(project):
    project.write("colour.txt", "red")
    project.flow('Flow("a", "colour.txt", bare)', STEPS)
    assert "-> Figure" in project.fails()
    assert not (project / "a.h5").exists()
