"""The commands and code in the manual run as they stand."""

import functools
import re
import subprocess
import types
from pathlib import Path

import pytest

import eigenwave
import eigenwave.flow
from eigenwave.formats.results import read_results
from lines import SMALL, TOML
from manual import ROOT, blocks, follow
from projects import BIN

METHODS = (types.FunctionType, classmethod, staticmethod, property, functools.cached_property)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    ("page", "result"),
    [
        ("README.md", "figures/stack.png"),
        ("docs/deliverables.md", "image.sgy"),
        ("docs/depth.md", "dix.h5"),
        ("docs/experiments.md", "figures/sweep.png"),
        ("docs/extending.md", "stack.h5"),
        ("docs/plotting.md", "sweep.png"),
        ("docs/python.md", "stack.sgy"),
    ],
)
@pytest.mark.slow
def test_a_page_runs_on_a_small_line(ew, page, result):
    Path("model.toml").write_text(TOML)
    ew(f"synth model=model.toml {SMALL} out=clean.h5")
    ew("noise clean.h5 ratio=10 out=noisy.h5")
    ew("export noisy.h5 out=line.sgy")
    follow(page)
    assert Path(result).stat().st_size


@pytest.mark.parametrize(
    ("page", "traces"), [("tutorial", 65), ("tutorial-near-surface", 119), ("tutorial-marine", 161)]
)
@pytest.mark.slow
def test_a_tutorial_takes_its_line_to_deliverables(ew, page, traces, request, monkeypatch):
    if page != "tutorial-marine":
        monkeypatch.setenv("EIGENWAVE_DATA", str(request.getfixturevalue("public")))
    follow(f"docs/{page}.md")
    for name, kind in (("image", "section"), ("depth", "image")):
        delivered = ew(f"import {name}.sgy kind={kind} out=delivered.h5")["data"]
        assert len(delivered) >= traces and delivered.std() > 0


@pytest.mark.slow
def test_the_tutorials_sweep_finds_what_its_text_says(ew):
    follow("docs/tutorial-sweep.md")
    rows = read_results("sweep.csv").records()
    score = {(row["method"], row["ratio"], row["aperture"]): row["score (dB)"] for row in rows}
    assert len(score) == 12 and Path("report.html").exists()
    assert Path("score-adaptive-10-400.csv").exists()
    assert all(score[method, 1, 200] > score[method, 1, 25] for method in ("plain", "adaptive"))
    assert score["adaptive", 10, 200] > score["adaptive", 10, 25]


def test_the_model_files_are_read(ew):
    models = [text for language, text in blocks("docs/models.md") if language == "toml"]
    for name, text in zip(("layers.toml", "basin.toml"), models, strict=True):
        Path(name).write_text(text, "utf-8")
    assert eigenwave.read_layers("layers.toml").shear[0] == 800
    assert eigenwave.read_basin("basin.toml").faults == (eigenwave.Fault(2000, 65, 40),)


def test_the_reference_is_current():
    now = subprocess.check_output([BIN / "ew", "reference"], encoding="utf-8")
    assert (ROOT / "docs/programs.md").read_text("utf-8") == now, "ew reference > docs/programs.md"


def test_the_public_names_are_listed_and_exist():
    table = (ROOT / "docs/python.md").read_text("utf-8").partition("| Subject |")[2]
    assert set(re.findall(r"`(\w+)`", table)) == {*eigenwave.__all__, *eigenwave.flow.__all__}
    assert all(getattr(eigenwave, name) for name in eigenwave.__all__)


def public_objects():
    """Each public name, and each public method of a public class."""
    for module in (eigenwave, eigenwave.flow):
        for name in module.__all__:
            yield name, (value := getattr(module, name))
            for own, member in vars(value).items() if isinstance(value, type) else ():
                if own[0] != "_" and isinstance(member, METHODS):
                    yield f"{name}.{own}", getattr(value, own)


def test_every_public_name_has_a_docstring_of_its_own():
    def lacks_one(name, value):
        text = value.__doc__ or ""
        # Dataclasses and named tuples make one up from their fields.
        return not text or text.startswith(f"{name}(") or text == type(value).__doc__

    assert not [name for name, value in public_objects() if lacks_one(name, value)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}
