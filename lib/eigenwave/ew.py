"""`ew`: lists the programs, runs one, or starts, builds or explores a flow."""

import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

import eigenwave

_USAGE = """\
Eigenwave {version}: CRS processing of 2-D seismic lines

  ew NAME [INPUT ...] [key=value ...]   run a program; the same as ew-NAME
  ew NAME --help                        its manual
  ew reference                          all the manuals, as Markdown
  ew new FOLDER FILE ...                write a flow for a line of field files
  ew build [TARGET ...]                 build the flow in this folder; the same as scons
  ew explore [FOLDER | FILE ...]        look at a flow or at datasets in a browser

Programs
"""


def ew() -> NoReturn:
    name, *words = sys.argv[1:] or ["--help"]
    if name == "build":
        _build(words)
    # Importing this package limits BLAS to one thread, since its sums vary with the number of
    # threads. That must happen before NumPy loads.
    import_module("eigenwave_programs")
    from eigenwave.command.main import guarded, main
    from eigenwave.command.process import run_and_leave
    from eigenwave.command.registry import find_program, program_names
    from eigenwave.errors import InputError

    def overview() -> None:
        print(_USAGE.format(version=eigenwave.__version__), end="")
        for listed in program_names():
            print(f"  {listed:<16}  {find_program(listed).summary}")

    if name in ("--help", "-h", "help") and not words:
        sys.exit(guarded("ew", overview))
    if name == "reference":
        from eigenwave.command.manual import reference

        sys.exit(guarded("ew", lambda: print(reference([*map(find_program, program_names())]))))
    if name == "--version":
        sys.exit(guarded("ew", lambda: print(f"eigenwave {eigenwave.__version__}")))
    if name == "help":
        name, words = words[0], ["--help"]
    if name == "new":
        from eigenwave.flow.new import main as new

        sys.exit(new(words))
    if name == "explore":
        from eigenwave.command.process import leave
        from eigenwave.explorer.main import main as explore

        leave(explore(words))
    try:
        program = find_program(name)
    except InputError as error:
        print(f"ew: error: {error}", file=sys.stderr)
        sys.exit(2)
    run_and_leave(lambda: main(program, words), program.is_ours)


def _build(words: Sequence[str]) -> NoReturn:
    # Until SCons handles Ctrl-C itself, it would show a traceback from one of its imports.
    handler = signal.getsignal(signal.SIGINT)
    if handler is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from SCons.Script.Main import main

    signal.signal(signal.SIGINT, handler)
    sys.argv = ["scons", *words]
    sys.exit(main())
