"""Who may reach the viewer, what it reads, and that users' text stays text."""

import http.client
import socket
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import eigenwave as ew
from eigenwave.data.files import stamp
from eigenwave.explorer.workspace import Workspace
from exploring import Served
from projects import BIN

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}


@pytest.fixture(scope="module")
def served(built):
    yield (server := Served(str(built.folder)))
    server.stop()


def ask(served, path, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", served.port, timeout=60)
    connection.request("GET", path, headers=headers)
    return connection.getresponse()


def test_the_page_needs_its_token_its_host_and_its_origin(served):
    page, other = served.address.partition(str(served.port))[2], Served(str(BIN))
    other.stop()
    assert other.address.partition("=")[2] != served.address.partition("=")[2]
    assert "default-src 'self'" in ask(served, page).headers["Content-Security-Policy"]
    assert ask(served, page).status == 200
    # The near end of an SSH tunnel may have another port.
    assert ask(served, page, Host="localhost:9000", Origin="http://localhost:9000").status == 200
    token = page.partition("?")[2]
    for path in ("/", "/?token=", f"{page}x", "/metadata", f"/autoload.js?{token}", "/stack.h5"):
        assert ask(served, path).status == 403
    for headers in (
        {"Host": f"example.org:{served.port}"},
        {"Host": "localhost.example.org"},
        {"Origin": "http://example.org"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ):
        assert ask(served, page, **headers).status == 403


def test_the_socket_needs_the_pages_origin_and_its_signed_key(served):
    from bokeh.util.token import generate_jwt_token

    home = f"http://127.0.0.1:{served.port}"
    assert ask(served, "/ws", **UPGRADE).status == 403
    assert ask(served, "/ws", Origin="http://example.org", **UPGRADE).status == 403

    def first_frame(key):
        headers = {"Host": home[7:], "Origin": home, "Sec-WebSocket-Protocol": f"bokeh, {key}"}
        lines = ["GET /ws HTTP/1.1", *(f"{n}: {v}" for n, v in (headers | UPGRADE).items())]
        with socket.create_connection(("127.0.0.1", served.port), 60) as connection:
            connection.sendall("\r\n".join([*lines, "", ""]).encode())
            with connection.makefile("rb") as answer:
                while answer.readline().strip():
                    pass
                return answer.read(1)

    page = ask(served, served.address.partition(str(served.port))[2]).read().decode()
    text, closing = b"\x81", b"\x88"
    assert first_frame(page.partition('"token":"')[2].partition('"')[0]) == text
    assert first_frame(generate_jwt_token("guessed", signed=False)) in (closing, b"")


@pytest.mark.skipif(sys.platform != "linux", reason="reads the kernel's table of sockets")
def test_it_listens_on_loopback_alone(served):
    with open("/proc/net/tcp") as table:  # noqa: PTH123
        rows = [line.split() for line in table]
    own = [row[1] for row in rows if row[1].endswith(f":{served.port:04X}") and row[3] == "0A"]
    assert own == [f"0100007F:{served.port:04X}"]


def test_links_that_lead_out_of_the_folder_are_not_followed(flow, tmp_path):
    (outside := tmp_path / "outside").mkdir()
    (flow / "stack.h5").rename(outside / "secret.h5")
    (flow / "linked.h5").symlink_to(outside / "secret.h5")
    (flow / "folder").symlink_to(outside)
    (flow / "inside.h5").symlink_to(flow / "cmp.h5")
    workspace = Workspace([flow.folder])
    assert "inside.h5" in workspace.entries
    assert not [name for name in workspace.entries if "secret" in name or "linked" in name]
    with pytest.raises(ew.InputError, match="not among the files"):
        workspace.load("../outside/secret.h5", ew.Section)
    assert list(Workspace([flow / "cmp.h5"]).entries) == ["cmp.h5"]


def test_looking_at_everything_writes_nothing(explore, flow):
    def files():
        return {path: stamp(path) for path in flow.folder.rglob("*")}

    before, screen = files(), explore(flow.folder)
    for tab in ("Gathers", "Velocities", "Sections"):
        screen.tab(tab)
    screen.click("section", 1000, 0.5)
    screen.tab("Try parameters")
    screen.press("restack")
    assert screen.title("trial").startswith("Trial")
    assert files() == before


def test_a_users_operator_is_never_run(explore, flow):
    flow.write("mine.py", "open('ran', 'w')")
    stack = ew.load(flow / "stack.h5")
    last = stack.history[-1]
    last = last | {"parameters": {"operator": str(flow / "mine.py")}}
    ew.save(stack.with_history((*stack.history[:-1], last)), flow / "stack.h5")
    screen = explore(flow.folder)
    screen.tab("Sections")
    screen.click("section", 1000, 0.5)
    assert "which is not run here" in screen.text("message")
    screen.tab("Try parameters")
    screen.press("restack")
    assert "runs no such code" in screen.text("message")


def test_names_headers_and_histories_stay_text(explore, tmp_path):
    markup = "<img src=x onerror=\"document.title='run'\">"
    name, formula = f"{markup}.h5", r"$$\bad$$"
    (folder := tmp_path / f"<b>{formula}").mkdir()
    x, time = 25.0 * np.arange(9), 0.004 * np.arange(50)
    data = np.random.default_rng(1).standard_normal((9, 50), np.float32)
    step = {"program": markup, "parameters": {markup: formula}, "inputs": []}
    line = ew.Traces.along_x(data, time, 0 * x, x).with_arrays(**{f"headers/{markup}": x + 1})
    ew.save(line.with_history((step,)), folder / name)
    odd = {"odd one": ew.Quantity(("x", "time"), "1", formula)}
    section = ew.Section({"data": data, "x": x, "time": time})
    ew.save(
        replace(section, arrays={**section.arrays, "odd one": data}, extras=odd), folder / formula
    )
    (folder / "notes.txt").write_text(markup)
    (folder / "broken.h5").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(99))
    (folder / "caf\udce9.csv").write_text("x")

    screen = explore(folder)
    for row in ("notes.txt", name):
        screen.page.get_by_text(row, exact=True).click()
        screen.settle()
        assert markup in screen.element("about", ".bk-clearfix").text_content()
    screen.press("open")
    screen.click("gather", 2, 0.1)
    assert screen.page.get_by_text(markup, exact=True).is_visible()
    assert screen.title("gather").startswith(name)
    screen.tab("Sections")
    screen.choose("section field", "odd one")
    assert formula in screen.point("section", 100, 0.1)
    assert screen.page.title() == f"{folder.name} - Eigenwave"
    assert not screen.page.locator("img[src=x], b").count()


def run(*words, code=None):
    start = [sys.executable, "-c", code] if code else [BIN / "ew"]
    done = subprocess.run([*start, "explore", *words], capture_output=True, text=True, timeout=60)
    assert done.returncode == 2
    return done.stderr


def test_without_the_extra_it_says_how_to_get_it():
    code = "import sys; sys.modules['bokeh'] = None; from eigenwave.ew import ew; ew()"
    assert 'pip install ".[explore]"' in run(code=code)


def test_wrong_words_are_refused_with_their_cause(served, built):
    assert "does not exist" in run("nowhere")
    assert "convert it with ew-import" in run(str(built / "model.toml"))
    assert "Did you mean port" in run("prot=80")
    assert "is in use" in run(str(built.folder), f"port={served.port}")
