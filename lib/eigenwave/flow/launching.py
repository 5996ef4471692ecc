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

from eigenwave.dependencies.fingerprints import fingerprint
from eigenwave.flow.statements import Statement
from eigenwave.flow.steps import Stage
from eigenwave.flow.worker import Errand, Order, Testimony, receive, send

# The witness comes first, so that it sees every import. Then comes the programs' package, which
# limits the threads of BLAS before NumPy loads, and makes Ctrl-C quiet in a process named as ours.
_START = """
import sys
sys.argv[0] = "ew-step"
sys.path[:] = sys.argv[3:]
from eigenwave.dependencies.witness import begin
witness = begin()
import eigenwave_programs
from eigenwave.flow.worker import main
main(int(sys.argv[1]), int(sys.argv[2]), witness)
"""

_pipes: set[int] = set()
_lock = threading.Lock()


class StepFailure(Exception):
    """Its text completes a sentence that starts with the step's place."""


def launch(chain: Sequence[Stage], statement: Statement, parallel: bool = False) -> Testimony:
    """Run a chain, and return what it says that it used."""
    state = statement.module_state
    values = fingerprint([value.digest for module in state.values() for value in module.values()])
    chain_sent = pickle.dumps([_order(stage, values) for stage in chain])
    errand = Errand(chain_sent, statement.search_path, state)
    environment = {"EIGENWAVE_PROGRESS": "lines"} if parallel else {}
    (their_orders, orders), (answer, their_answer) = os.pipe(), os.pipe()
    theirs = (their_orders, their_answer)
    with contextlib.ExitStack() as cleanup:
        for end in (orders, answer):
            cleanup.callback(os.close, end)
        try:
            process = subprocess.Popen(
                [sys.executable, "-c", _START, *map(str, (*theirs, *sys.path))],
                stdin=subprocess.DEVNULL,
                pass_fds=theirs,
                env={**os.environ, **statement.environment_then, **environment},
            )
        finally:
            for end in theirs:
                os.close(end)
        with contextlib.suppress(BrokenPipeError):
            send(orders, errand)
        _share(orders, joins=True)
        testimony: Testimony | None = receive(answer)
        status = process.wait()
        _share(orders, joins=False)
    if status < 0:
        raise StepFailure(f"was killed by {signal.Signals(-status).name}")
    if status or testimony is None:
        raise StepFailure("failed" if status else "ended without writing its output")
    return testimony


def _share(pipe: int, joins: bool) -> None:
    """Tell the running steps how many they are, so that they divide the cores."""
    with _lock:
        (_pipes.add if joins else _pipes.discard)(pipe)
        for each in _pipes:
            with contextlib.suppress(BrokenPipeError):
                os.write(each, bytes([min(len(_pipes), 255)]))


def _order(stage: Stage, code: str) -> Order:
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
        tuple((near(path), _order(part, code)) for path, part in stage.parts),
        f"{stage.origin.code} {code}",
    )
