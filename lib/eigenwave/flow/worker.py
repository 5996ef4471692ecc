"""The process that runs one step, so that a chain pays for Python's start-up once."""

import _thread
import os
import pickle
import signal
import sys
import threading
import time
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from eigenwave.command.call import Call
from eigenwave.command.main import guarded
from eigenwave.command.process import leave, tune_for_blocks
from eigenwave.command.programs import OUTSIDE
from eigenwave.data.files import File
from eigenwave.dependencies.sources import owner_of
from eigenwave.dependencies.witness import Witness
from eigenwave.flow.module_state import ModuleState
from eigenwave.flow.probes import Probes
from eigenwave.runtime.blocks import running

# Once SCons is gone, the step has this long to clean up before its process exits regardless.
_GRACE_SECONDS = 2
GO_ON = bytes(1)
"""The zero byte with which SCons answers a `Testimony`, once it has saved the checkpoint. Any other
byte on that pipe is the number of steps that are running."""


@dataclass(frozen=True)
class Order:
    """One stage of a chain, in the form that is sent to the step's process.

    `recipe` is a function and its arguments, which load the program.
    """

    name: str
    recipe: tuple[Any, tuple[Any, ...]]
    inputs: tuple[Path, ...]
    given: dict[str, Any]
    parts: tuple[tuple[Path, "Order"], ...]
    code: str = ""
    sink: Path | None = None
    """Where it leaves its output for the next stage."""
    needs_history: bool = False

    def call(self) -> Call:
        return Call(self.recipe[0](*self.recipe[1]), self.inputs, self.given, self.code)


@dataclass(frozen=True)
class Errand:
    """All that a step's process needs in order to start. It is the first message from SCons."""

    chain: bytes
    """The pickled list of `Order`. It can be unpickled only once the user's modules can be found.
    """
    search_path: tuple[str, ...]
    module_state: ModuleState
    folders: tuple[Path, ...]
    """Where to look for files that an outside program's arguments name."""
    piped: File | None
    """What the first order reads, if the chain is being resumed."""


@dataclass(frozen=True)
class Testimony:
    """What the step's process has used so far. It is sent each time a program has succeeded."""

    witness: Witness
    imported: list[str]
    """The top-level names of all its modules, apart from the standard library's."""
    users_modules: list[str]
    missing: set[str]
    """The modules that the user's code tried in vain to import."""
    variables: set[str]
    """The names of the environment variables that the step has read."""
    piped: File | None
    """The file that the program has left for the next one; None after the last program."""


def send(pipe: int, message: Errand | Testimony) -> None:
    content = pickle.dumps(message)
    with os.fdopen(pipe, "wb", closefd=False) as stream:
        stream.write(len(content).to_bytes(8) + content)


def receive(pipe: int) -> Any:
    """Read one message, and no byte beyond it. None means that the sender has gone."""
    left, pieces = int.from_bytes(os.read(pipe, 8)), []
    while left and (piece := os.read(pipe, left)):
        left -= len(piece)
        pieces.append(piece)
    return pickle.loads(b"".join(pieces)) if pieces and not left else None


def main(orders: int, answer: int, witness: Witness) -> None:
    """Run a step's chain, and send a `Testimony` down the pipe `answer` after each program.

    On the pipe `orders`, SCons sends the `Errand`, then each change in the number of running steps,
    and `GO_ON` between the programs.
    """
    for pipe in (orders, answer):
        os.set_inheritable(pipe, False)
    errand: Errand = receive(orders)
    sys.path[:] = errand.search_path
    probes = Probes(witness, errand.module_state, Path.cwd())
    probes.install()
    chain: list[Order] = pickle.loads(errand.chain)
    sharers, noted = [1], threading.Semaphore(0)
    tune_for_blocks()

    def listen() -> None:
        while count := os.read(orders, 1):
            if count == GO_ON:
                noted.release()
            else:
                sharers[0] = count[0]
        # SCons is gone, and this step must not replace a file that a later run is working on.
        _thread.interrupt_main(signal.SIGTERM)
        time.sleep(_GRACE_SECONDS)
        os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    target, piped = chain[-1].given["out"], errand.piped

    def advance(order: Order) -> None:
        nonlocal piped
        piped = _run(order, piped, target, errand, witness)
        send(answer, _testimony(probes, piped))
        if piped:
            noted.acquire()

    with running(sharers=lambda: sharers[0]):
        for order in chain:
            speaker = order.name if order.name.startswith(OUTSIDE) else f"ew-{order.name}"
            if status := guarded(speaker, partial(advance, order)):
                leave(status)


def _testimony(probes: Probes, piped: File | None) -> Testimony:
    files = {
        name: getattr(m, "__dict__", {}).get("__file__") for name, m in sys.modules.copy().items()
    }
    owners = {name: owner_of(file) for name, file in files.items() if isinstance(file, str)}
    for name, owner in owners.items():
        if owner == "eigenwave":
            # A few were imported before the witness began.
            probes.witness.note_read(str(files[name]))
    imported = {name.partition(".")[0] for name, owner in owners.items() if owner != "python"}
    users = [name for name, owner in owners.items() if owner == "user"]
    return Testimony(
        probes.witness, sorted(imported), users, probes.missing, probes.variables, piped
    )


def _run(
    order: Order, piped: File | None, target: Path, errand: Errand, witness: Witness
) -> File | None:
    """Run one stage, and return the file that it leaves for the next, if there is one."""
    from eigenwave.command.execute import execute

    call, history = order.call(), list[Any]()
    if call.program.is_outside:
        from eigenwave.flow.outside_runs import run_outside

        history += run_outside(call, piped, order.sink or target, errand.folders, witness)
    else:
        with ExitStack() as cleanup:
            tell = history.extend if order.needs_history else None
            execute(call, piped, order.sink, _parts(order, cleanup), target, tell)
    return File(order.sink, piped=True, history=tuple(history)) if order.sink else None


def _parts(order: Order, cleanup: ExitStack) -> dict[Path, Any]:
    """Evaluate the parts of a figure in memory, keyed by the paths that stand for them."""
    from eigenwave.command.execute import evaluate

    return {
        path: evaluate(part.call(), cleanup, _parts(part, cleanup)).results["out"].content
        for path, part in order.parts
    }
