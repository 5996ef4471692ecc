"""Eigenwave's programs: one declaration to a file."""

import os
import signal
import sys

# Parallelism comes from blocks. Threads inside BLAS would slow start-up and make sums vary. Once
# NumPy is loaded it is too late for this, and `runtime.blocks` limits them instead.
if "numpy" not in sys.modules:
    for _variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[_variable] = "1"

    # While one of our executables is starting there is nothing to clean up, so Ctrl-C may end it at
    # once, without a traceback from some import. `command.main.guarded` handles it after that.
    _executable = sys.argv[0].rpartition("/")[2].partition("-")[0] == "ew"
    if _executable and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
