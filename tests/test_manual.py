"""The commands and code in the manual run as they stand."""

import re
import subprocess
from pathlib import Path

import pytest

import eigenwave
import eigenwave.flow
from lines import SMALL, TOML
from manual import ROOT, blocks, follow
from projects import BIN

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
def test_a_page_runs_on_a_small_line(ew, page, result):
    Path("model.toml").write_text(TOML)
    ew(f"synth model=model.toml {SMALL} out=clean.h5")
    ew("noise clean.h5 ratio=10 out=noisy.h5")
    ew("export noisy.h5 out=line.sgy")
    follow(page)
    assert Path(result).stat().st_size


def test_the_tutorial_runs(ew, public, monkeypatch):
    monkeypatch.setenv("EIGENWAVE_DATA", str(public))
    follow("docs/tutorial.md")
    assert ew("import stack.sgy out=back.h5")["data"].shape == (65, 1501)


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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in {heading.lower().replace(" ", "-") for heading in headings}
