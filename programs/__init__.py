"""Eigenwave's programs: one declaration to a file."""

import os
import sys

# Parallelism comes from blocks. Threads inside BLAS would slow start-up and make sums vary. Once
# NumPy is loaded it is too late for this, and `execution.blocks` limits them instead.
if "numpy" not in sys.modules:
    for _variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[_variable] = "1"
