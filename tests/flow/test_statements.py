"""Mistakes are found before anything runs, and users' text stays as it is."""

import html
import re

import pytest

import eigenwave
from lines import SMALL, TOML
from projects import wait_until

START = f'Flow("line", None, "synth model=model.toml {SMALL}")\n'


@pytest.fixture
def project(project):
    project.write("model.toml", TOML)
    return project


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ('Flow("a", "line", "bandpas low=5")', "Did you mean bandpass"),
        ('Flow("a", "line", "gain agc=1 | bandpass lw=5")', "Did you mean low"),
        ('Flow("a", "line", "bandpass low=five")', "not a number"),
        ('Flow("a", "lnie", "gain agc=1")', "Did you mean line"),
        ('Flow("a", "line", "crs-stack attributes=none")', "no step makes none"),
        ('Flow("a", "b", "gain agc=1"); Flow("b", "a", "gain agc=1")', "cycle"),
        ('Flow("line", None, "synth model=model.toml x=0 offset=0")', "also made at"),
        ('Flow("lock", "line", "gain agc=1")', "reserved"),
        ('Result("line", "plot title=it\'s")', "never closed"),
        ('Fetch("a.su", url="https://example.invalid/a.su", sha256="12")', "64 hexadecimal"),
    ],
)
def test_a_mistake_is_reported_with_its_line(project, statement, message):
    project.flow(START + statement, steps="")
    assert re.search(f"SConstruct:3: .*{message}", project.fails())
    assert not (project / "line.h5").exists()


def test_options_and_targets_are_checked(project):
    project.flow(START + 'Option("aperture", 100, "in metres")')
    assert "Did you mean aperture" in project.fails("apertur=5")
    assert "not a number" in project.fails("aperture=wide")
    assert "Did you mean line" in project.fails("lin")
    project.run("-h")
    assert "aperture=100  in metres" in project.output


def test_odd_names_and_titles_come_through_and_stay_text(project):
    name = '#1 l\'été; $HOME ${1+1} "x" <b>'
    title = '$R_{NIP}$  &  it\'s "50%" #2; <script>alert(1)</script> é | x'
    project.flow(
        START
        + f"Flow({name!r}, 'line', 'gain tpow=1')\n"
        + f"Result({name + '.svg'!r}, {name!r}, 'plot', title={title!r}, caption={title!r})\n"
    )
    project.build("report")
    assert eigenwave.load(project / f"{name}.h5").kind == "traces"
    assert title in html.unescape(project.read(f"figures/{name}.svg"))
    page = project.read("report.html")
    assert title in html.unescape(page)
    assert "<script" not in page
    assert "<b>." not in page
    assert project.build() == {}


def test_labels_may_hold_commas_and_a_parts_page_is_warned_of(project):
    project.flow(
        START
        + 'Plot("part", "line", "plot dpi=50")\n'
        + 'Result("a.svg", ["part", "line"], "panels", labels=["Line 7, raw", "7, gained"])'
    )
    project.build()
    assert all(
        f">{label}<" in project.read("figures/a.svg") for label in ("Line 7, raw", "7, gained")
    )
    assert re.search(r"warning: SConstruct:\d+: dpi= has no effect on a Plot", project.output)


def test_a_sweep_grows_by_one_values_steps_and_the_figure(project):
    project.flow(
        START
        + """
parts = [Plot(Flow(f"gain-{p}", "line", "gain", tpow=p), "plot") for p in Option("powers", [0.5])]
Result("sweep", parts, "panels")
"""
    )
    project.build()
    assert project.build("powers=0.5,1.5") == {
        "gain-1.5.h5": "not built yet",
        "figures/sweep.png": "its parts are others",
    }


def test_a_target_named_as_a_folder_is_built_with_that_folder(project):
    project.write("raw.txt", "1")
    (project / "a").mkdir()
    project.flow('Flow("a", "raw.txt", scale)\nFlow("a/b", "raw.txt", sign)')
    assert set(project.build("a")) == {"a.txt", "a/b.txt"}


@pytest.mark.parametrize("target", ["lock", "verify", "view", "report"])
def test_a_flow_without_steps_has_nothing_to_pass(project, target):
    project.flow('Option("a", 1)')
    assert "; add a " in project.fails(target)


def test_values_reach_parameters_that_have_no_annotation(project):
    step = "def show(*, a, b, c) -> str: return repr((a, b, c))\n"
    project.flow('Flow("a", None, show, a=False, b=0.1 + 0.2, c=[1, 2])', step)
    project.build()
    assert project.read("a.txt") == repr((False, 0.1 + 0.2, (1, 2)))


def test_text_is_never_saved_as_a_dataset(project):
    project.flow('Flow("a", None, words)', 'def words(): return "text"\n')
    assert "-> str" in project.fails()
    assert not (project / "a.h5").exists()


def test_the_report_holds_figures_tables_steps_and_versions(project):
    project.flow(
        f"""
Flow("line", None, "synth model=model.toml {SMALL} truth=truth")
Flow("cmp", "line", "q-scan v0=1500")
Flow("about", "cmp", "info", caption="What it holds")
Plot("cmp", "plot title=Stack")
Plot("truth", "plot")
Plot("gained", "cmp", "gain tpow=1 | plot")
Result("both.pdf", ["cmp", "truth"], "overlay", caption="With the true times")
Result("change", ["cmp", "gained"], "difference")
"""
    )
    project.build("report")
    page = project.read("report.html")
    assert page.count('<img src="data:image/png') == 2
    for text in ("With the true times", "section (", "q-scan v0=1500", "bin=25", "numpy", "<svg"):
        assert text in page
    assert "part cmp:</small> <code>plot title=Stack" in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)

    project.environment["EIGENWAVE_VIEWER"] = "./viewer"
    assert "correct EIGENWAVE_VIEWER" in project.fails("view")
    project.write("viewer", '#!/bin/sh\necho "$1" >>seen\n')
    (project / "viewer").chmod(0o755)
    project.build("view")
    wait_until(lambda: (project / "seen").exists() and "\n" in project.read("seen"), "not shown")
    assert len(project.read("seen").splitlines()) == 2
