import shutil

import pytest

from exploring import BROWSER, Screen, Served, launch
from lines import TOML
from projects import Project

FLOW = """
line = "synth model=model.toml geometry=end-on x=400:1300:50 offset=50:600:50 nt=201"
Flow("line", None, f"{line} | noise ratio=10")
Flow("gathers", "line", "mute top=mute.csv edits=edits.txt | gain tpow=0.5")
Flow("cmp", "gathers", "q-scan v0=1500 guide=guide.csv")
Flow("initial", "cmp", "zo-scan aperture=100")
Flow("refined", "gathers", "spg-opt attributes=initial")
Flow("stack", "gathers", "crs-stack attributes=refined method=plain")
Flow("model", "stack", "tomography")
Flow("depth", "gathers", "migrate velocity=model gathers=depth-gathers")
Flow("filtered", "line", "bandpass low=10 high=40")
Result("stack", "plot")
"""


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("explored") / "flow")
    project.write("model.toml", TOML)
    project.write("guide.csv", "time,velocity\n0.2,1450\n0.7,1600\n")
    project.write("mute.csv", "offset,time\n100,0.05\n500,0.2\n")
    project.write("edits.txt", "shot channel\n3 4  # a dead geophone\n")
    project.flow(FLOW, steps="")
    project.build()
    return project


@pytest.fixture
def flow(built, project):
    """A copy, which the test may change."""
    shutil.copytree(built.folder, project.folder, dirs_exist_ok=True)
    return project


@pytest.fixture(scope="module")
def browser():
    """It ends with the module, since its event loop would be in the way of other tests."""
    if not BROWSER:
        pytest.skip("needs Chromium on PATH, or its place in EIGENWAVE_BROWSER")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture
def explore(browser):
    """Opens a folder or files. Afterwards neither the page nor the server may have met a fault, and
    the page must have asked no other host for anything."""
    opened = []

    def start(*paths):
        served = Served(*map(str, paths))
        opened.append([served, None])
        screen = opened[-1][1] = Screen(browser, served.address)
        screen.settle()
        return screen

    yield start
    for served, screen in opened:
        if screen:
            screen.context.close()
        assert served.stop() == "ew explore: interrupted\n"
        assert not screen.faults
        home = f"http://127.0.0.1:{served.port}/"
        assert all(url.startswith((home, "data:", "blob:")) for url in screen.requests)


@pytest.fixture
def screen(explore, flow):
    return explore(flow.folder)
