"""What is decided and checked before any gather is redatumed: which stations move, the band, and
the length of the padded traces."""

from typing import Literal

import numpy as np
import scipy.fft

from eigenwave.conditioning.spectra import power_spectrum
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Surface, rounded
from eigenwave.data.kinds import Traces
from eigenwave.data.sizes import MOST_STATIONS, check_count, check_new_traces
from eigenwave.errors import InputError
from eigenwave.geometry.belonging import check_positions
from eigenwave.geometry.gathers import gathers_of, usual_step
from eigenwave.notes import chose, log
from eigenwave.redatuming.gather import Plan
from eigenwave.redatuming.medium import Overburden
from eigenwave.redatuming.settings import Redatuming

# A gather with live traces at fewer places than this is left out. Twice as many make it full enough
# to be moved by default.
LEAST_TRACES = 4
# Padding that more than doubles a trace, to over this many samples, points to a wrong datum.
_MOST_SAMPLES = 200_000
# Against wrap-around, traces are lengthened by the factor `_TIME_MARGIN`, and by the time that a
# wave takes to the datum if it moves up to `_MOST_TANGENT` times as far sideways: 76°.
_TIME_MARGIN, _MOST_TANGENT = 1.1, 4
# The default band ends `_BAND_MARGIN` times above the frequency beyond which the share
# `_LOST_POWER` of the power lies.
_BAND_MARGIN, _LOST_POWER = 1.1, 1e-4


def check_guide(guide: Surface, traces: Traces) -> None:
    check_positions("guide", guide, traces)
    if not all(0 < speed < np.inf for curve in guide.curves for speed in curve.values):
        raise InputError("guide= must be positive everywhere; give stacking velocities in m/s")


def check_both_steps(traces: Traces, dx: float | None, source_dx: float) -> None:
    """The sources move last, so their step is checked before the receivers' work is done."""
    x = traces["receiver_x"]
    # A receiver hears the shots of about one spread's length.
    spreads = [np.ptp(x[rows]) for rows in gathers_of(traces, "source")]
    shots = min(np.median(spreads), np.ptp(traces["source_x"][traces.live])) / source_dx
    receivers = np.ptp(x[traces.live]) / (dx or usual_step(x) or np.inf)
    asked = f"source_dx={source_dx:g}"
    check_count(shots, MOST_STATIONS, "positions in a gather", asked, "widen it")
    check_new_traces(shots * receivers, traces.data.shape, asked + " with dx=")


def natural_move(traces: Traces, how: Redatuming) -> Literal["receivers", "sources", "both"]:
    """Which stations to move by default, judged by which kinds of gather are full enough."""

    def full(end: Literal["source", "receiver"]) -> bool:
        counts = np.array([traces.live[rows].sum() for rows in gathers_of(traces, end)])
        return bool(counts[counts >= 2 * LEAST_TRACES].sum() > counts.sum() / 2)

    def overlapping() -> bool:
        """Whether receiver gathers will be full once the receivers stand on one grid."""
        x = traces["receiver_x"]
        ends = np.sort([(x[r].min(), x[r].max()) for r in gathers_of(traces, "source")], axis=0)
        shots = np.searchsorted(ends[:, 0], x, "right") - np.searchsorted(ends[:, 1], x)
        return bool(np.median(shots) >= 2 * LEAST_TRACES)

    move: Literal["receivers", "sources", "both"] = "receivers"
    if not full("source"):
        move = "sources" if full("receiver") else move
    elif how.output == "datum" and (
        full("receiver") or (how.positions == "regular" and overlapping())
    ):
        move = "both"
    if move == "receivers" and how.output == "datum":
        log.info("the shots are too few or too far apart to be moved, and stay where they are")
    chose("move", move, "by the gathers that there are")
    return move


def make_plan(traces: Traces, how: Redatuming, x: Array, z: Array, datum: float) -> Plan:
    """The plan for stations at `x`, where `z` holds their depths and the datum's. Its `dx` is left
    at zero for `move_receivers` to set."""
    medium, axis = Overburden.of(how.velocity, x, z), traces.axis
    # Oblique waves take longer than the vertical way, and must not wrap around.
    way = np.hypot(np.ptp(z), min(np.ptp(x), _MOST_TANGENT * np.ptp(z)))
    count = _TIME_MARGIN * axis.count + way * medium.limits(x, z)[1] / axis.interval
    if (
        count > max(_MOST_SAMPLES, 2 * axis.count)
        or np.ptp(z) * medium.limits(x, z)[0] > np.abs(traces.time).max()
    ):
        raise InputError(
            f"datum={datum:g} lies further from the stations than the record is long; it is a "
            "depth in metres, and velocity= is in m/s"
        )
    padded, high = scipy.fft.next_fast_len(int(count), real=True), how.high
    if high is None:
        frequency, power = power_spectrum(traces)
        top = frequency[np.searchsorted(np.cumsum(power), 1 - _LOST_POWER)]
        high = min(rounded(_BAND_MARGIN * top + frequency[1]), 0.5 / axis.interval)
        chose("high", high, "all but 0.01% of the power")
    frequencies = range(1, max(min(int(high * padded * axis.interval), padded // 2), 1) + 1)
    return Plan(
        medium,
        datum,
        0.0,
        padded,
        axis.interval,
        frequencies,
        how.inversion,
        how.output,
        how.accuracy,
        how.steps,
    )
