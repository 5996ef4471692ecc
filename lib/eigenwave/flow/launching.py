"""Each step in a process of its own, started without a shell."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from eigenwave.flow.steps import Stage
from eigenwave.flow.worker import FINISHED, Order

# The programs' package limits the threads of BLAS, which it can do only before NumPy loads, and
# makes Ctrl-C quiet in a process that is named as ours.
# An import statement here would make every program count as code of the user's program files.
_START = """
import sys
sys.argv[0] = "ew-step"
sys.path[:] = sys.argv[4:]
__import__("eigenwave_programs")
from eigenwave.flow.worker import main
sys.path.insert(0, sys.argv[3])
main(int(sys.argv[1]), int(sys.argv[2]))
"""

_pipes: set[int] = set()
_lock = threading.Lock()


def launch(chain: Sequence[Stage], scripts: Path, parallel: bool = False) -> str | None:
    """Run a chain, and say how it failed, if it did. Its modules may lie in `scripts`."""
    message = pickle.dumps([_order(stage) for stage in chain])
    environment = {"EIGENWAVE_PROGRESS": "lines"} if parallel else {}
    (their_orders, orders), (answer, their_answer) = os.pipe(), os.pipe()
    theirs = (their_orders, their_answer)
    with contextlib.ExitStack() as cleanup:
        for end in (orders, answer):
            cleanup.callback(os.close, end)
        try:
            process = subprocess.Popen(
                [sys.executable, "-c", _START, *map(str, (*theirs, scripts, *sys.path))],
                stdin=subprocess.DEVNULL,
                pass_fds=theirs,
                env=os.environ | environment,
            )
        finally:
            for end in theirs:
                os.close(end)
        with contextlib.suppress(BrokenPipeError), os.fdopen(orders, "wb", closefd=False) as stream:
            stream.write(len(message).to_bytes(8) + message)
        _share(orders, joins=True)
        status = process.wait()
        _share(orders, joins=False)
        os.set_blocking(answer, False)
        with contextlib.suppress(BlockingIOError):
            if status == 0 and os.read(answer, len(FINISHED)) == FINISHED:
                return None
    if status < 0:
        return f"was killed by {signal.Signals(-status).name}"
    return "failed" if status else "ended without writing its output"


def _share(pipe: int, joins: bool) -> None:
    """Tell the running steps how many they are, so that they divide the cores."""
    with _lock:
        (_pipes.add if joins else _pipes.discard)(pipe)
        for each in _pipes:
            with contextlib.suppress(BrokenPipeError):
                os.write(each, bytes([min(len(_pipes), 255)]))


def _order(stage: Stage) -> Order:
    def near(value: Any) -> Any:
        """Short paths make short messages."""
        inside = isinstance(value, Path) and value.is_relative_to(Path.cwd()) and value.name != "-"
        return value.relative_to(Path.cwd()) if inside else value

    call = stage.call
    return Order(
        call.program.name,
        stage.origin.recipe,
        tuple(map(near, call.inputs)),
        {name: near(value) for name, value in call.given.items()},
        tuple((near(path), _order(part)) for path, part in stage.parts),
        f"{stage.origin.code.digest} {stage.origin.code.packages}",
    )
