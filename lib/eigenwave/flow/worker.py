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
from eigenwave.data.staging import scratch_file
from eigenwave.dependencies.sources import owner_of
from eigenwave.dependencies.witness import Witness
from eigenwave.flow.module_state import ModuleState
from eigenwave.flow.probes import Probes
from eigenwave.runtime.blocks import running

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


@dataclass(frozen=True)
class Errand:
    chain: bytes
    """The orders. They can be unpickled only once the user's modules can be found."""
    search_path: tuple[str, ...]
    module_state: ModuleState


@dataclass(frozen=True)
class Testimony:
    """What a step that has succeeded says that it used."""

    witness: Witness
    imported: list[str]
    """The top-level names of all its modules, apart from the standard library's."""
    users_modules: list[str]
    missing: set[str]
    variables: set[str]


def send(pipe: int, message: Errand | Testimony) -> None:
    content = pickle.dumps(message)
    with os.fdopen(pipe, "wb", closefd=False) as stream:
        stream.write(len(content).to_bytes(8) + content)


def receive(pipe: int) -> Any:
    """One message, and nothing beyond it; None if the sender has gone."""
    left, pieces = int.from_bytes(os.read(pipe, 8)), []
    while left and (piece := os.read(pipe, left)):
        left -= len(piece)
        pieces.append(piece)
    return pickle.loads(b"".join(pieces)) if pieces and not left else None


def main(orders: int, answer: int, witness: Witness) -> None:
    """SCons sends the errand down one pipe, then each change in the number of running steps."""
    for pipe in (orders, answer):
        os.set_inheritable(pipe, False)
    errand: Errand = receive(orders)
    sys.path[:] = errand.search_path
    probes = Probes(witness, errand.module_state, Path.cwd())
    probes.install()
    chain: list[Order] = pickle.loads(errand.chain)
    sharers = [1]
    tune_for_blocks()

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
    send(answer, _testimony(probes))


def _testimony(probes: Probes) -> Testimony:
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
    return Testimony(probes.witness, sorted(imported), users, probes.missing, probes.variables)


def _run(order: Order, piped: Path | None, sink: Path | None, target: Path) -> None:
    from eigenwave.command.execute import execute

    with ExitStack() as cleanup:
        execute(order.call(), piped, sink, _parts(order, cleanup), target)


def _parts(order: Order, cleanup: ExitStack) -> dict[Path, Any]:
    from eigenwave.command.execute import evaluate

    return {
        path: evaluate(part.call(), cleanup, _parts(part, cleanup)).results["out"].content
        for path, part in order.parts
    }
