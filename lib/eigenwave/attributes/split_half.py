"""The odd and the even shots, processed apart. They share the geology, but not the noise."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter

from eigenwave.crs.cmp_search import scan_cmps
from eigenwave.crs.refinement import Strategy, refine
from eigenwave.crs.sections import require_attributes
from eigenwave.crs.setup import Overrides, inherit
from eigenwave.crs.zo_search import zo_scan
from eigenwave.data.arrays import Array, Rows, derived
from eigenwave.data.kinds import Section, Traces
from eigenwave.errors import InputError
from eigenwave.geometry.belonging import matched
from eigenwave.geometry.gathers import station_numbers
from eigenwave.notes import log, silenced

# The halves are correlated over this many periods above and below each sample.
_PERIODS = 1.5


def split_half(traces: Traces, attributes: Section, stride: int | None = None) -> Section:
    """Search and stack the odd and the even shots apart, and measure how well the two agree.

    Each half goes through the whole search, with the settings of the section `attributes` but none
    of its picks. `stride` is that of a `Strategy`.

    Returns a section with the stacks `odd` and `even`, their mean as `data`, and `agreement`, their
    correlation within an aperture and 1.5 periods of each sample.
    """
    require_attributes(attributes)
    traces = matched(traces, attributes)
    if "vmin" not in attributes:
        raise InputError(
            "the section does not say what velocities were searched; give one from q-scan's chain"
        )
    setup = inherit(attributes, traces, Overrides())
    shot = station_numbers(traces, "source")
    if len(np.unique(shot[traces.live])) < 2:
        raise InputError("there is only one shot, and so no halves to compare")
    middle = derived(
        lambda a, b: 2 / (1 / a + 1 / b), attributes.arrays["vmin"], attributes.arrays["vmax"]
    )
    blank = attributes.with_arrays(v_nmo=middle)
    halves = []
    # `shot` counts from zero, so parity 0 is the first, third, ... shot: the odd ones.
    for parity in (0, 1):
        half = traces.take("trace", np.flatnonzero(shot % 2 == parity))
        cmp = scan_cmps(
            half,
            blank,
            replace(setup, aperture=np.full(len(setup.time), attributes.settings["bin"])),
        )
        # The search that made `attributes` has already said what there is to warn of.
        with silenced():
            initial = zo_scan(cmp.with_arrays(aperture=setup.aperture))
            halves.append(
                refine(half, initial, strategy=Strategy(stride=stride, unbias=False)).data
            )
    odd, even = halves
    across = min(max(round(float(setup.aperture.mean()) / setup.spacing), 1), len(setup.x))
    down = max(round(_PERIODS * setup.period / traces.axis.interval), 1)

    def agreement(rows: Array) -> Array:
        near = np.arange(max(rows.min() - across, 0), min(rows.max() + across + 1, len(odd)))
        one, other = odd[near].astype(float), even[near].astype(float)
        shared, first, second = (
            uniform_filter(product, (2 * across + 1, 2 * down + 1), mode="constant")[rows - near[0]]
            for product in (one * other, one * one, other * other)
        )
        power = first * second
        norm = np.sqrt(np.maximum(power, 1e-20 * power.max()) + 1e-300)
        return np.asarray(shared / norm).clip(-1, 1)

    arrays = {"odd": odd, "even": even, "data": derived(lambda a, b: (a + b) / 2, odd, even)}
    local = Rows(odd.shape, agreement)
    log.info("the median agreement is %.2f", np.median(np.asarray(local)))
    return replace(attributes, arrays=attributes.places() | arrays | {"agreement": local})
