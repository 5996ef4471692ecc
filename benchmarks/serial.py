"""The share of a program's work that further cores cannot speed up, measured on one thread.

It is the CPU time outside blocks, plus the time inside them for which the GIL is held.

    python benchmarks/serial.py "ew-q-scan line.h5 v0=1500 out=cmp.h5" ...
"""

import ctypes
import heapq
import json
import os
import shlex
import signal
import subprocess
import sys
from collections import defaultdict
from collections.abc import Callable
from dataclasses import astuple, dataclass
from time import process_time
from typing import Any

_CORES = 16
# Python runs its own signal handlers only once it has the GIL, so this one is machine code. It
# counts the profiler's ticks that find the running thread without and with the GIL.
_HANDLER = """
@ticks = global [2 x i64] zeroinitializer
define void @tick(i32 %signal) {{
  %check = inttoptr i64 {address} to ptr
  %held = call i32 %check()
  %count = getelementptr [2 x i64], ptr @ticks, i32 0, i32 %held
  atomicrmw add ptr %count, i64 1 monotonic
  ret void
}}
"""


@dataclass(frozen=True)
class Shares:
    """In CPU seconds. Those of several programs add up."""

    total: float = 0.0
    outside: float = 0.0
    """Start-up, checks, exit, and passes of a single block."""
    locked: float = 0.0
    """Inside blocks, with the GIL held."""
    hashing: float = 0.0
    """Of the inputs. With several threads this goes on beside the rest, so it is not serial."""
    on_many: float = 0.0
    """The wall time that 16 cores would take, given each block's cost, if memory kept up."""

    def __add__(self, other: "Shares") -> "Shares":
        return Shares(*map(sum, zip(astuple(self), astuple(other), strict=True)))

    @property
    def serial(self) -> float:
        return (self.outside + self.locked) / self.total

    def __str__(self) -> str:
        return (
            f"{self.serial:5.1%} serial of {self.total:6.2f} CPU s: {self.outside:.2f} outside "
            f"blocks, {self.locked:.2f} with the GIL; hashing {self.hashing:.2f}; "
            f"{_CORES} cores at best {self.total / self.on_many:.1f} times as fast"
        )


def serial_share(command: str) -> Shares:
    """Run one program's command line, with `out=` and without `threads=`. Its kernels should be in
    the cache already."""
    watched = [sys.executable, __file__, "--watch", *shlex.split(command), "threads=1"]
    before = sum(os.times()[2:4])
    done = subprocess.run(watched, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{command} failed:\n{done.stderr}")
    overhead, hashing, passes = json.loads(done.stdout.splitlines()[-1])
    total = sum(os.times()[2:4]) - before - overhead
    shared = [blocks for blocks in passes if len(blocks) > 1]
    outside = total - hashing - sum(cost for blocks in shared for cost, _ in blocks)
    locked = sum(held for blocks in shared for _, held in blocks)
    on_many = max(outside + sum(map(_finish, shared)), hashing)
    return Shares(total, outside, locked, hashing, on_many)


def _finish(blocks: list[tuple[float, float]]) -> float:
    """Each block goes to the first free core, and only one at a time can hold the GIL."""
    cores = [0.0] * _CORES
    for cost, _ in blocks:
        heapq.heapreplace(cores, cores[0] + cost)
    return max(*cores, sum(held for _, held in blocks))


def _start_ticking() -> tuple[Any, Any]:
    """The two counts, and what keeps the handler in memory."""
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    check = ctypes.cast(ctypes.pythonapi.PyGILState_Check, ctypes.c_void_p).value
    machine = llvm.Target.from_default_triple().create_target_machine(jit=True)
    module = llvm.parse_assembly(_HANDLER.format(address=check))
    engine = llvm.create_mcjit_compiler(module, machine)
    ctypes.CDLL(None).signal(signal.SIGPROF, ctypes.c_void_p(engine.get_function_address("tick")))
    signal.setitimer(signal.ITIMER_PROF, 0.001, 0.001)
    return (ctypes.c_int64 * 2).from_address(engine.get_global_value_address("ticks")), engine


def _watch(name: str, words: list[str]) -> None:
    import eigenwave_programs  # noqa: F401, since it must come before NumPy
    import llvmlite.binding  # noqa: F401, since the program would import it too

    from eigenwave.command import history
    from eigenwave.command.main import main
    from eigenwave.command.process import run_and_leave
    from eigenwave.command.registry import find_program
    from eigenwave.runtime import blocks

    start = process_time()
    ticks, _engine = _start_ticking()
    overhead = process_time() - start
    costs: dict[Any, list[tuple[float, float]]] = defaultdict(list)

    def timed(function: Callable[..., Any], group: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **keywords: Any) -> Any:
            start, before = process_time(), ticks[:]
            result = function(*arguments, **keywords)
            cost, free, held = process_time() - start, ticks[0] - before[0], ticks[1] - before[1]
            costs[group(*arguments, **keywords)].append((cost, cost * held / max(free + held, 1)))
            return result

        return call

    # A lone block may share out its own work, so only the blocks of longer passes are counted.
    blocks._run_block = timed(
        blocks._run_block, lambda work, _, inner, backend: inner.nested and work
    )
    history.sha256 = timed(history.sha256, lambda _: "hashing")

    def report() -> None:
        signal.setitimer(signal.ITIMER_PROF, 0)
        costs.pop(False, None)
        hashing = sum(cost for cost, _ in costs.pop("hashing", []))
        print(json.dumps([overhead, hashing, list(costs.values())]), flush=True)

    def run() -> int:
        try:
            return main(program, words)
        finally:
            report()

    program = find_program(name)
    run_and_leave(run, program.is_ours)


if __name__ == "__main__":
    if sys.argv[1] == "--watch":
        _watch(sys.argv[2], sys.argv[3:])
    whole = Shares()
    for line in sys.argv[1:]:
        print(f"{line.split()[0]:16}", shares := serial_share(line), flush=True)
        whole += shares
    print(f"{'all':16}", whole)
