"""Eigenwave's programs: one declaration to a file."""

import os

# Parallelism comes from blocks. Threads inside BLAS would slow start-up and make sums vary.
for _variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"
