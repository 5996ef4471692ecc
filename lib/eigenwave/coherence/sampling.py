"""Running a routine at each of some samples of a batch: in turn on a CPU, and all at once on a GPU.

The routine takes the probe, the number of its item, and further arguments, which may carry the
marks of `backends.cuda.declaring`. It aims the probe at its own sample, and at no other.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from eigenwave.backend_choice import on_gpu
from eigenwave.backends.compiling import kernel
from eigenwave.backends.cuda.declaring import unmarked
from eigenwave.coherence.semblance import Probe
from eigenwave.data.arrays import Array

AtSample = Callable[..., object]


def at_each(
    body: AtSample, probe: Probe, samples: Array, *arguments: Any, lists: bool = False
) -> None:
    """Call `body(probe, i, *arguments)` for each index i of `samples`, in one call of a kernel.

    Set `lists` if `body` uses the probe's arrays that have an entry for every trace of the
    aperture, as `follow` does. On a GPU, each thread then gets a copy of its own.
    """
    if on_gpu():
        at_each_on_gpu(body, probe, samples, *arguments, lists=lists)
    else:
        _in_turn(body)(probe, len(samples), unmarked(arguments))


def at_each_on_gpu(
    body: AtSample,
    probe: Probe,
    samples: Array,
    *arguments: Any,
    lists: bool = False,
    items: Array | None = None,
    centres: Array | None = None,
) -> None:
    """`at_each` on a GPU, for all indices of `samples` or only those in `items`. `centres[i]` moves
    the centre of an item's ellipse to a given Δx and half-offset."""
    # A run on the CPU is spared these imports.
    from eigenwave.coherence import gpu_probes

    gpu_probes.launch(body, probe, samples, arguments, lists, items, centres)


@cache
def _in_turn(body: AtSample) -> Callable[..., None]:
    @kernel
    def run(probe: Probe, count: int, arguments: tuple[Any, ...]) -> None:
        for i in range(count):
            body(probe, i, *arguments)

    return run
