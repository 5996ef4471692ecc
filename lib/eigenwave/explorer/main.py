"""The command `ew explore`: it parses its arguments, and runs the server until Ctrl-C."""

import asyncio
import os
import sys
import threading
import warnings
import webbrowser
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from eigenwave.command.main import guarded
from eigenwave.errors import InputError, suggestion

_USAGE = """\
ew explore [FOLDER | FILE ...] [port=NUMBER] [browser=no]

Look at a flow's folder, by default this one, or at some datasets, in a browser. Page through the
gathers, ask why a sample of a stack is what it is, edit a guide or a mute, and try other apertures.
The flow's SConstruct is not run. Ctrl-C stops it.

  port=NUMBER   listen on this port of this machine; by default on any that is free
  browser=no    only print the address"""

_NO_BOKEH = (
    'the viewer needs Bokeh, which is not installed; run pip install ".[explore]" in the folder '
    "of Eigenwave's source"
)
_YES, _NO = ("yes", "y", "true", "1"), ("no", "n", "false", "0")


def main(words: Sequence[str]) -> int:
    return guarded("ew explore", lambda: _explore(words))


def _explore(words: Sequence[str]) -> None:
    if {"--help", "-h"} & set(words):
        print(_USAGE)
        return
    paths, port, browser = _parsed(words)
    if not (find_spec("bokeh") and find_spec("tornado")):
        raise InputError(_NO_BOKEH)
    from eigenwave.explorer.server import start_server
    from eigenwave.explorer.workspace import Workspace

    workspace = Workspace(paths or [Path()])

    async def serve() -> None:
        address, used = start_server(workspace, port)
        print(f"Exploring at {address}\nPress Ctrl-C to stop.", flush=True)
        if "SSH_CONNECTION" in os.environ:
            print(
                f"To reach it from your own machine, run there: ssh -N -L {used}:127.0.0.1:{used} "
                f"{os.uname().nodename}",
                flush=True,
            )
        if browser and _has_screen():
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        await asyncio.Event().wait()

    # Ctrl-C may come while a message to the browser is still waiting to be sent, which is no fault.
    warnings.filterwarnings("ignore", "coroutine .* was never awaited", RuntimeWarning)
    asyncio.run(serve())


def _parsed(words: Sequence[str]) -> tuple[list[Path], int, bool]:
    paths, given = [], {"port": "0", "browser": "yes"}
    for word in ("browser=no" if word == "--no-browser" else word for word in words):
        name, equals, text = word.removeprefix("--").partition("=")
        if Path(word).exists() or not equals:
            paths.append(Path(word))
        elif name in given:
            given[name] = text.lower()
        else:
            hint = suggestion(name, given) or " See ew explore --help."
            raise InputError(f"{name} is not a parameter of explore.{hint}")
    if not (given["port"].isdecimal() and int(given["port"]) < 2**16):
        raise InputError(f"port={given['port']} must be a whole number below 65536")
    if given["browser"] not in _YES + _NO:
        raise InputError(f"browser={given['browser']}: write yes or no")
    return paths, int(given["port"]), given["browser"] in _YES


def _has_screen() -> bool:
    """Whether a browser can open. Otherwise Python would start a text browser in the terminal."""
    screens = {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER", "WSL_DISTRO_NAME"} & os.environ.keys()
    return bool(screens) or sys.platform == "darwin"
