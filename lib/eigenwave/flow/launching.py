"""Each step in a process of its own, started without a shell."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from eigenwave.data.files import File
from eigenwave.dependencies.fingerprints import fingerprint
from eigenwave.flow.statements import Statement
from eigenwave.flow.steps import Stage, needs_history
from eigenwave.flow.worker import GO_ON, Errand, Order, Testimony, receive, send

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
    """A step did not succeed. The text is a predicate, as in "the step at FILE:LINE failed"."""


def launch(
    chain: Sequence[Stage],
    statement: Statement,
    sinks: Sequence[Path],
    *,
    parallel: bool = False,
    piped: File | None = None,
    finished: Callable[[int, Testimony], None] = lambda *_: None,
) -> Testimony:
    """Run a chain in a new process, and return that process's report of what it used.

    Each program but the last writes to one of the `sinks`. After each of those, `finished` is
    called with the number of programs done and the report so far. A resumed chain has sinks only
    for the programs that are left, and the first of them reads `piped`.
    """
    state, site = statement.module_state, statement.site
    state_digest = fingerprint([v.digest for module in state.values() for v in module.values()])
    done = len(chain) - 1 - len(sinks)
    left = [
        replace(_order(chain[n], state_digest), sink=sink, needs_history=needs_history(chain, n))
        for n, sink in enumerate([*sinks, None], start=done)
    ]
    folders = tuple(
        map(_shortened, (site.source, site.folder, *site.mirrors(site.source), site.top))
    )
    errand = Errand(pickle.dumps(left), statement.search_path, state, folders, piped)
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
        _announce_running_steps(orders, joins=True)
        try:
            testimony: Testimony | None
            while (testimony := receive(answer)) and testimony.piped:
                done += 1
                finished(done, testimony)
                with contextlib.suppress(BrokenPipeError):
                    os.write(orders, GO_ON)
        except BaseException:
            process.terminate()
            raise
        finally:
            status = process.wait()
            _announce_running_steps(orders, joins=False)
    if status < 0:
        raise StepFailure(f"was killed by {signal.Signals(-status).name}")
    if status or testimony is None:
        raise StepFailure("failed" if status else "ended without writing its output")
    return testimony


def _announce_running_steps(pipe: int, joins: bool) -> None:
    """Add or remove a step's pipe, and tell all running steps how many they now are, so that they
    divide the cores. The count travels as one byte."""
    with _lock:
        (_pipes.add if joins else _pipes.discard)(pipe)
        for each in _pipes:
            with contextlib.suppress(BrokenPipeError):
                os.write(each, bytes([min(len(_pipes), 255)]))


def _shortened(value: Any) -> Any:
    """Make paths under the current folder relative, which keeps messages short."""
    if type(value) is tuple:
        return tuple(map(_shortened, value))
    inside = isinstance(value, Path) and value.is_relative_to(Path.cwd()) and value.name != "-"
    return value.relative_to(Path.cwd()) if inside else value


def _order(stage: Stage, code: str) -> Order:
    call = stage.call
    return Order(
        call.program.name,
        stage.origin.recipe,
        tuple(map(_shortened, call.inputs)),
        {name: _shortened(value) for name, value in call.given.items()},
        tuple((_shortened(path), _order(part, code)) for path, part in stage.parts),
        f"{stage.origin.code} {code}",
    )
