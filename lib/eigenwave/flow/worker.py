"""The process that runs one step, so that a chain pays for Python's start-up once."""

import _thread
import os
import pickle
import signal
import threading
import time
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from eigenwave.command.call import Call
from eigenwave.command.main import guarded, leave
from eigenwave.data.staging import scratch_file
from eigenwave.execution.blocks import running

FINISHED = b"finished"
_GRACE_SECONDS = 2


@dataclass(frozen=True)
class Order:
    """A stage, as it is sent. `recipe` is a function and its arguments, which give the program."""

    name: str
    recipe: tuple[Any, tuple[Any, ...]]
    inputs: tuple[Path, ...]
    given: dict[str, Any]
    parts: tuple[tuple[Path, "Order"], ...]
    code: str = ""

    def call(self) -> Call:
        return Call(self.recipe[0](*self.recipe[1]), self.inputs, self.given, self.code)


def main(orders: int, answer: int) -> None:
    """SCons sends the chain down one pipe, then each change in the number of running steps."""
    # Unbuffered, so that nothing beyond the chain is read with it.
    with os.fdopen(orders, "rb", buffering=0, closefd=False) as stream:
        left, pieces = int.from_bytes(stream.read(8)), []
        while left and (piece := stream.read(left)):
            left -= len(piece)
            pieces.append(piece)
    chain: list[Order] = pickle.loads(b"".join(pieces))
    sharers = [1]

    def listen() -> None:
        while count := os.read(orders, 1):
            sharers[0] = count[0]
        # SCons is gone, and this step must not replace a file that a later run is working on.
        _thread.interrupt_main(signal.SIGTERM)
        time.sleep(_GRACE_SECONDS)
        os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    target = chain[-1].given["out"]
    with running(sharers=lambda: sharers[0]), ExitStack() as spools:
        piped = None
        for order in chain:
            sink = None if order is chain[-1] else spools.enter_context(scratch_file(target.parent))
            if status := guarded(f"ew-{order.name}", partial(_run, order, piped, sink, target)):
                break
            if piped:
                piped.unlink()
            piped = sink
    if status:
        leave(status)
    os.write(answer, FINISHED)


def _run(order: Order, piped: Path | None, sink: Path | None, target: Path) -> None:
    from eigenwave.command.execute import execute

    with ExitStack() as cleanup:
        execute(order.call(), piped, sink, _parts(order, cleanup), target)


def _parts(order: Order, cleanup: ExitStack) -> dict[Path, Any]:
    from eigenwave.command.execute import evaluate

    return {
        path: evaluate(part.call(), cleanup, _parts(part, cleanup))["out"].content
        for path, part in order.parts
    }
