"""`ew explore` on a line of 2 GB, from a key or a click until the browser has drawn the answer."""

import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import workloads
from measuring import measure, report

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from exploring import BROWSER, Screen, Served, launch

FOLDER = Path("explored")
FLOW = """\
from eigenwave.flow import Flow
Flow("cmp", "line", "q-scan v0=1400 vmin=1300 vmax=3400 guide=0:1500,6:2600 corridor=0.4")
Flow("initial", "cmp", "zo-scan aperture=0.5:150,4:450")
Flow("stack", "line", "crs-stack attributes=initial method=plain")
"""
# It ends once a model has changed, and the frame after that has been drawn.
_TIMER = """([name, property]) => {
  const model = Bokeh.documents[0].get_model_by_name(name)
  let start
  for (const kind of ["keydown", "pointerup"])
    window.addEventListener(kind, () => start ??= performance.now(), {capture: true, once: true})
  window.timed = new Promise((done) => model.properties[property].change.connect(() =>
    requestAnimationFrame(() => requestAnimationFrame(() => done(performance.now() - start)))))
}"""


def main() -> None:
    if not BROWSER:
        return report("explorer", "skipped: there is no Chromium on PATH")
    from playwright.sync_api import sync_playwright

    _make_flow()
    report("the line", f"{(FOLDER / 'line.h5').stat().st_size / 1e9:.2f} GB")
    with sync_playwright() as playwright:
        browser = launch(playwright)
        for what, path, ready in (
            ("the line's first gather", FOLDER / "line.h5", lambda s: s.title("gather")),
            ("the flow", FOLDER, lambda s: "up to date" in s.text("flow summary")),
        ):
            seconds = []
            for last in (False, False, True):
                start = time.perf_counter()
                screen = Screen(browser, (served := Served(str(path))).address)
                screen.until(partial(ready, screen))
                seconds.append(time.perf_counter() - start)
                if not (last and path == FOLDER):
                    screen.context.close()
                    served.stop()
            report(f"from the command to {what}", _spread(seconds))
        try:
            _work(screen)
            status = Path(f"/proc/{served.process.pid}/status").read_text()
            peak = float(status.partition("VmHWM:")[2].split()[0]) * 1024
            report("the server's peak memory", f"{peak / 1e6:.0f} MB")
        finally:
            served.stop()


def _make_flow() -> None:
    """In the order of its shots, and with the header words that an import gives it."""
    if not (FOLDER / "line.h5").exists():
        FOLDER.mkdir(exist_ok=True)
        workloads.sparse()[0].tenfold("source_x", times=12)
        measure(f"ew-export long.h5 out=long.sgy && ew-import long.sgy out={FOLDER}/line.h5")
        for name in ("long.h5", "long.sgy"):
            Path(name).unlink()
    (FOLDER / "SConstruct").write_text(FLOW)
    measure(f"ew build -C {FOLDER}")


def _work(screen: Screen) -> None:
    def timed(what: str, watched: tuple[str, str], actions: list[Callable[[], Any]]) -> None:
        seconds, before = [], screen.page.evaluate("wire.bytes")
        for action in actions:
            screen.page.evaluate(_TIMER, watched)
            action()
            seconds.append(screen.page.evaluate("timed") / 1000)
            screen.settle()
        sent = (screen.page.evaluate("wire.bytes") - before) / len(actions)
        report(what, _spread(seconds), f"{sent / 1e6:.1f} MB sent")

    def opened(tab: str) -> None:
        start = time.perf_counter()
        screen.tab(tab)
        report(f"first opening {tab}", f"{time.perf_counter() - start:.2f} s")

    on = [partial(screen.page.keyboard.press, "ArrowRight")] * 15
    opened("Gathers")
    for sorting in ("CMPs", "Receivers", "Offsets", "Shots"):
        screen.choose("gather sorting", sorting)
        timed(f"  paging {sorting}, with gain", ("gather values", "data"), on)
    screen.type("gather low", "8")
    screen.choose("gather nmo", "The guide")
    timed("  with a filter and NMO too", ("gather values", "data"), on)
    screen.choose("gather style", "Wiggles")
    timed("  as wiggles", ("gather wiggles", "data"), on)

    opened("Sections")
    (left, right, *_), random = screen.view("section"), np.random.default_rng(1)
    screen.click("section", (left + right) / 2, 1.0)
    places = zip(random.uniform(left, right, 10), random.uniform(0.5, 5.5, 10), strict=True)
    clicks = [lambda at=at: screen.page.mouse.click(*screen.dot("section", *at)) for at in places]
    timed("  explaining a sample", ("flattened values", "data"), clicks)
    opened("Velocities")
    timed("  the next spectrum", ("spectrum values", "data"), on[:5])
    screen.tab("Try parameters")
    screen.zoom("original", (left + right) / 2, 3, turns=8)
    start, (left, right, *_) = time.perf_counter(), screen.view("original")
    screen.press("restack")
    report(
        f"restacking {right - left:.0f} m",
        f"{time.perf_counter() - start:.1f} s",
        screen.text("message"),
    )


def _spread(seconds: list[float]) -> str:
    return f"{np.median(seconds):.2f} s, and at most {max(seconds):.2f} s"
