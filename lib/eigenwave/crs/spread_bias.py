"""The bias that a finite spread gives K_NIP, measured and taken out.

A search fits c to offsets at which the moveout is no longer a hyperbola, and so misses the true
curvature by a percent or two. What is left of each trace's time is fitted once more, with a term in
h⁴, which gives c at zero spread. That c is about four times as noisy, so a sample takes it only as
far as it is certain. `smooth` pools it along the event, and takes the rest.

A section's `k_nip`, `q` and `v_nmo` are the corrected ones. Its stacks still follow the operator
that fits best, whose c is 1 + `k_nip_bias` times as large.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from eigenwave.coherence.residuals import residual_moments
from eigenwave.crs.spread import spread_of
from eigenwave.data.arrays import Array, Rows, derived
from eigenwave.data.kinds import Section
from eigenwave.data.quantities import OF_THE_SPREAD
from eigenwave.moveout.attributes import A, C
from eigenwave.search.batch import Batch
from eigenwave.search.picks import Bounds

UNKNOWN = 1.0
"""The `k_nip_error` of a sample that has no measure."""
POOLED = "bias_pooled"
"""The setting which says that `smooth` has pooled the bias."""

# A sample takes half of a correction that has this error. On layered models at a noise ratio of
# one, no reflector's K_NIP is then noisier than without it.
_CERTAIN = 0.002
# Powers of Δx and of h² in the fit. The first is c's, and the last is the one that an operator
# lacks. Terms in Δx² h², Δx⁴ and h⁶ gained nothing on folded layers, and only add noise.
_TERMS = np.array([(0, 1), (0, 0), (1, 0), (2, 0), (0, 2)])
# The weights fall towards the aperture's rim, which leaves this share of the variance of a fit in
# which they are inverse variances. It was measured on noisy layered models.
_TAPERED = 0.5
# At least this share of the delays' variance counts as noise, since the part that the fit explains
# is known only roughly where amplitudes change with offset.
_UNEXPLAINED = 0.1
# Even a doubling of the velocity from one layer to the next biases no operator by more than this.
# The excess of a measure counts as its error, since it comes from other events that cross this one.
_PLAUSIBLE = 0.07
# The fit is linear, and holds while the event stays this many periods from its operator.
_LINEAR = 0.25
# Positions are measured about this many apertures apart, at the loudest sample within so many
# periods. A measure serves its event's samples out to the third number of periods.
_APART, _PEAK, _SERVED = 0.25, 1.0, 1.5
_LEAST_FOLD = 8


def share_taken(error: Array) -> Array:
    """Of a measured bias that has this standard error."""
    return np.asarray(_CERTAIN**2 / (_CERTAIN**2 + np.square(error, dtype=float)))


def measure_bias(
    batch: Batch, p: Array, bounds: Bounds, stacked: Mapping[str, Array]
) -> dict[str, Array]:
    """The arrays `OF_THE_SPREAD`, at every sample of a batch whose stack along `p` is given."""
    setup, count = batch.setup, len(batch.setup.time)
    interval, positions = float(setup.time[1] - setup.time[0]), np.arange(len(batch.numbers))
    period = setup.period / interval
    stride = max(int(_APART * setup.aperture.mean() / setup.spacing), 1)
    lattice = np.minimum(positions // stride * stride + stride // 2, positions[-1])
    reliable = (stacked["semblance"] > stacked["noise_semblance"]) & (
        stacked["fold"] >= _LEAST_FOLD
    )
    reliable &= (p[:, C] > 0) & (batch.time > setup.period) & (batch.reach > 0).all(axis=0)
    reliable &= batch.by_position(lattice == positions)
    loudness = batch.rows(np.abs(stacked["data"]) * reliable)
    peaks = np.flatnonzero(
        (loudness == _running_largest(loudness, _PEAK * period)) & (loudness > 0)
    )
    if not len(peaks):
        blank = np.zeros(len(p), np.float32)
        return dict(zip(OF_THE_SPREAD, (blank, blank + UNKNOWN, blank), strict=True))

    bias, error, spread = _fitted(batch, peaks, p)
    # Each sample looks along its own dip for the nearest peak on its position of the lattice.
    x = setup.x[batch.numbers]
    moment = (batch.time + p[:, A] * batch.by_position(x[lattice] - x) - setup.time[0]) / interval
    place = batch.by_position(lattice) * count + moment.clip(0, count - 1)
    nearest = np.searchsorted((peaks[1:] + peaks[:-1]) / 2, place)
    served = np.abs(peaks[nearest] - place) <= _SERVED * period
    served &= (peaks[nearest] // count == batch.by_position(lattice)) & (p[:, C] > 0)
    taken = (bias * share_taken(error))[nearest] * served
    # The corrected velocity keeps within the search's limits.
    c = np.where(served, p[:, C], 1.0)
    low, high = np.minimum(bounds.lower[:, C], c), np.maximum(bounds.upper[:, C], c)
    taken = c / np.clip(c / (1 + taken), low, high) - 1
    found = taken, np.where(served, error[nearest], UNKNOWN), spread[nearest] * served
    return {name: v.astype(np.float32) for name, v in zip(OF_THE_SPREAD, found, strict=True)}


def _running_largest(rows: Array, half: float) -> Array:
    width = max(round(half), 1)
    padded = np.pad(rows, [(0, 0), (width, width)])
    return np.asarray(
        np.max([padded[:, k : k + rows.shape[1]] for k in range(2 * width + 1)], axis=0)
    )


def _fitted(batch: Batch, samples: Array, p: Array) -> tuple[Array, Array, Array]:
    """At some samples: the share by which c is too large, its standard error, and the spread."""
    sums = residual_moments(batch.probe(batch.setup.ellipse()), samples, p, batch.reach)
    (i, j), half, t0 = _TERMS.T, batch.reach[1, samples], batch.time[samples]
    normal = sums.amplitude[:, i[:, None] + i, j[:, None] + j]
    # The sums are of single precision. This keeps a term that the aperture cannot tell from the
    # others, as when it holds few offsets, from being solved for out of their rounding.
    normal = normal + 1e-6 * (np.abs(normal[:, 1, 1, None, None]) + 1e-30) * np.eye(len(_TERMS))
    delay, scale = sums.delay[:, i, j], t0**2 / half**2 / p[samples, C]
    inverse = np.linalg.pinv(normal, hermitian=True)
    with_fourth = np.einsum("sij,sj->si", inverse, delay)
    without = np.einsum(
        "sj,sj->s", np.linalg.pinv(normal[:, :-1, :-1], hermitian=True)[:, 0], delay[:, :-1]
    )
    change = (with_fourth[:, 0] - without) * scale
    explained = np.einsum("sj,sj->s", with_fourth, delay)
    variance = np.maximum(sums.squares - explained, _UNEXPLAINED * sums.squares) / sums.weight
    error = np.sqrt(_TAPERED * np.abs(inverse[:, 0, 0]) * variance) * scale
    spread = half * spread_of(sums.amplitude[:, 0, :4])
    # At the spread, a change of c moves the operator by this much. A quarter of it is the misfit.
    shift = np.abs(change) * p[samples, C] * (spread / 2) ** 2 / (2 * t0)
    sound = (np.linalg.eigvalsh(normal)[:, 0] > 0) & (shift / 4 < _LINEAR * batch.setup.period)
    sound &= (np.abs(change) < 0.5) & (error > 0)
    bias = np.where(sound, 1 / (1 + np.where(sound, change, 0)) - 1, 0)
    error = np.hypot(error, np.maximum(np.abs(bias) - _PLAUSIBLE, 0))
    return bias, np.where(sound, np.minimum(error, UNKNOWN), UNKNOWN), np.minimum(spread, 4 * half)


def unbiased(section: Section, measures: Mapping[str, Array | Rows]) -> Section:
    """A section that holds the operators which fit best, corrected by the arrays
    `OF_THE_SPREAD`."""
    bias = measures["k_nip_bias"]
    corrected = {
        "k_nip": derived(lambda k, b: k / (1 + b), section.arrays["k_nip"], bias),
        "q": derived(lambda q, b: q / (1 + b), section.arrays["q"], bias),
        "v_nmo": derived(lambda v, b: v * np.sqrt(1 + b), section.arrays["v_nmo"], bias),
    }
    kept = {name: measures[name] for name in OF_THE_SPREAD if name in measures}
    return replace(section, arrays={**section.arrays, **kept, **corrected})


def with_bias_of(source: Section, section: Section) -> Section:
    """For a `section` that was made along the operators of `source`, and kept their c."""
    return unbiased(section, source.arrays) if source.is_unbiased else section
