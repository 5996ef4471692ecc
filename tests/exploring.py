"""Runs `ew explore`, and works its page in a headless browser as a user would."""

import os
import re
import shutil
import signal
import subprocess
import time

import numpy as np

from projects import BIN

BROWSER = os.environ.get("EIGENWAVE_BROWSER") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
# Without these, Chromium calls its maker as it starts.
_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
_MODEL = "Bokeh.documents[0].get_model_by_name(name)"

# Bokeh's server acknowledges each change once it has dealt with it.
_WIRE = """
window.wire = {awaited: 0, bytes: 0}
window.WebSocket = class extends WebSocket {
  constructor(...given) {
    super(...given)
    this.addEventListener("message", ({data}) => {
      wire.bytes += data.length ?? data.byteLength
      if (/"msgtype": ?"(OK|ERROR)"/.test(data.slice?.(0, 200))) wire.awaited--
    })
  }
  send(data) {
    if (/"msgtype": ?"PATCH-DOC"/.test(data)) wire.awaited++
    super.send(data)
  }
}
"""


def launch(playwright):
    return playwright.chromium.launch(executable_path=BROWSER, args=[*_OFFLINE, "--disable-quic"])


class Served:
    def __init__(self, *words, cwd=None):
        command = [BIN / "ew", "explore", *words, "browser=no"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.process = subprocess.Popen(command, cwd=cwd, text=True, **pipes)
        line = self.process.stdout.readline()
        assert line, self.process.stderr.read()
        self.address = re.search(r"http://\S+", line)[0]
        self.port = int(re.search(r":(\d+)/", self.address)[1])

    def stop(self):
        """What it has written to standard error."""
        self.process.send_signal(signal.SIGINT)
        try:
            return self.process.communicate(timeout=30)[1]
        finally:
            self.process.kill()


class Screen:
    """Models go by their `name`."""

    def __init__(self, browser, address, size=(1500, 900)):
        self.context = browser.new_context(viewport={"width": size[0], "height": size[1]})
        self.context.grant_permissions(["clipboard-read", "clipboard-write"])
        self.page, self.faults, self.requests = self.context.new_page(), [], []
        self.page.add_init_script(_WIRE)
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.goto(address)
        self.page.wait_for_function("window.Bokeh?.documents[0]?.is_idle", timeout=120_000)

    def get(self, name, path):
        """An attribute of a model, such as `title.text`, or None if there is no such model yet."""
        code = f"""(name) => {{
            const value = {_MODEL}?.{path}
            return ArrayBuffer.isView(value) ? Array.from(value) : value ?? null
        }}"""
        return self.page.evaluate(code, name)

    def text(self, name):
        return self.get(name, "text") or ""

    def title(self, name):
        return self.get(f"{name} title", "text") or ""

    def column(self, name, column):
        return np.array(self.get(name, f"data['{column}']") or [])

    def rows(self, name):
        """Of a table, by its first cell."""
        columns = self.get(name, f"columns.map(({{field}}) => {_MODEL}.source.data[field])")
        return {row[0]: row[1:] for row in zip(*columns, strict=True)}

    def picture(self, name):
        """The values that are drawn, on (across, down), and the centres of their cells."""
        shape = self.get(name, "data.image[0].shape")
        values = np.array(self.get(name, "data.image[0]"), float).reshape(shape).T
        x, y, width, height = (self.column(name, key)[0] for key in ("x", "y", "dw", "dh"))
        centres = ((np.arange(count) + 0.5) / count for count in values.shape)
        return values, x + width * next(centres), y + height * next(centres)

    def view(self, name):
        return tuple(self.get(name, f"{r}_range.{end}") for r in "xy" for end in ("start", "end"))

    def until(self, condition, seconds=90):
        end = time.monotonic() + seconds
        while not (found := condition()):
            assert time.monotonic() < end, (
                f"it never came to that; it says {self.text('message')!r}"
            )
            self.page.wait_for_timeout(10)
        return found

    def settle(self):
        """Until the server has answered all that was done, and its jobs have ended."""
        for _ in range(2):
            self.page.wait_for_timeout(60)
            self.until(lambda: not (self.page.evaluate("wire.awaited") or self.text("progress")))
        self.page.evaluate("new Promise((done) => requestAnimationFrame(done))")

    def element(self, name, inside=None):
        code = f"(name) => {{ const m = {_MODEL}; return m && Bokeh.index.find_one(m)?.el }}"
        own = self.page.wait_for_function(code, arg=name).as_element()
        return own.wait_for_selector(inside) if inside else own

    def tab(self, label):
        self.press("tabs", label)

    def press(self, name, label=None):
        self.element(name, f"button:text-is('{label}')" if label else "button").click()
        self.settle()

    def choose(self, name, option):
        self.element(name, "select").select_option(option)
        self.settle()

    def type(self, name, text):
        field = self.element(name, "input")
        field.fill(text)
        field.press("Enter")
        self.settle()

    def key(self, key):
        self.page.keyboard.press(key)
        self.settle()

    def dot(self, name, x, y):
        """Where a point of a plot lies on the page."""
        code = f"""([name, x, y]) => {{
            const view = Bokeh.index.find_one({_MODEL})
            const box = view.canvas_view.el.getBoundingClientRect()
            return [box.x + view.frame.x_scale.compute(x), box.y + view.frame.y_scale.compute(y)]
        }}"""
        return self.page.evaluate(code, [name, float(x), float(y)])

    def point(self, name, x, y):
        """What the page says of the sample there."""
        self.page.mouse.move(*self.dot(name, x, y))
        self.settle()
        return self.text("pointer")

    def click(self, name, x, y, shift=False):
        self.page.keyboard.down("Shift") if shift else None
        self.page.mouse.click(*self.dot(name, x, y))
        self.page.keyboard.up("Shift") if shift else None
        # A second click that came sooner would make a double one.
        self.page.wait_for_timeout(320)
        self.settle()

    def drag(self, name, start, end, release=True):
        self.page.mouse.move(*self.dot(name, *start))
        self.page.mouse.down()
        self.page.mouse.move(*self.dot(name, *end), steps=6)
        self.page.mouse.up() if release else None
        self.settle()

    def zoom(self, name, x, y, turns=3):
        self.page.mouse.move(*self.dot(name, x, y))
        for _ in range(turns):
            self.page.mouse.wheel(0, -200)
            self.page.wait_for_timeout(40)
        self.page.wait_for_timeout(700)
        self.settle()
