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
from eigenwave.conditioning.convolution import running_maximum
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
_HALF_TRUSTED_ERROR = 0.002
# These are the powers of Δx and of h² in each term of the fit. The first term is that of c, and the
# last is h⁴, which the operator lacks. On folded layers, terms in Δx² h², Δx⁴ and h⁶ only add
# noise.
_TERMS = np.array([(0, 1), (0, 0), (1, 0), (2, 0), (0, 2)])
# The fit's variance is this share of what it would be if the weights, which fall towards the
# aperture's rim, were inverse variances. It was measured on noisy layered models.
_TAPERED = 0.5
# At least this share of the delays' variance counts as noise, since the part that the fit explains
# is known only roughly where amplitudes change with offset.
_UNEXPLAINED = 0.1
# Even a doubling of the velocity from one layer to the next biases no operator by more than this.
# What a measured bias has beyond it is added to its error, since it comes from crossing events.
_PLAUSIBLE = 0.07
# The fit is linear, and holds while the event stays within this many periods of its operator.
_LINEAR = 0.25
# The bias is measured on traces about this many apertures apart.
_MEASURE_SPACING = 0.25
# It is measured at each sample that is the loudest within this many periods.
_PEAK_PERIODS = 1.0
# A measure serves the samples of its event that lie within this many periods.
_SERVED_PERIODS = 1.5
# The fit has five terms, so it needs somewhat more traces than that.
_LEAST_FOLD = 8


def share_taken(error: Array) -> Array:
    """The share of a measured bias that is corrected, given the measure's standard error."""
    return np.asarray(
        _HALF_TRUSTED_ERROR**2 / (_HALF_TRUSTED_ERROR**2 + np.square(error, dtype=float))
    )


def measure_bias(
    batch: Batch, p: Array, bounds: Bounds, stacked: Mapping[str, Array]
) -> dict[str, Array]:
    """The arrays `k_nip_bias`, `k_nip_error` and `spread`, at every sample of a batch.

    `stacked` holds the arrays of the batch's stack along the coefficients `p`.
    """
    setup, count = batch.setup, len(batch.setup.time)
    interval, positions = float(setup.time[1] - setup.time[0]), np.arange(len(batch.numbers))
    period = setup.period / interval
    stride = max(int(_MEASURE_SPACING * setup.aperture.mean() / setup.spacing), 1)
    # For each position, this is the one in the middle of its run, at which the bias is measured.
    lattice = np.minimum(positions // stride * stride + stride // 2, positions[-1])
    reliable = stacked["semblance"] > stacked["noise_semblance"]
    reliable &= stacked["fold"] >= _LEAST_FOLD
    reliable &= (p[:, C] > 0) & (batch.time > setup.period) & (batch.reach > 0).all(axis=0)
    reliable &= batch.by_position(lattice == positions)
    loudness = batch.rows(np.abs(stacked["data"]) * reliable)
    loudest = running_maximum(loudness, 2 * max(round(_PEAK_PERIODS * period), 1) + 1)
    peaks = np.flatnonzero((loudness == loudest) & (loudness > 0))
    if not len(peaks):
        blank = np.zeros(len(p), np.float32)
        return dict(zip(OF_THE_SPREAD, (blank, blank + UNKNOWN, blank), strict=True))

    bias, error, spread = _fitted(batch, peaks, p)
    # Each sample looks along its own dip for the nearest peak on its position of the lattice.
    x = setup.x[batch.numbers]
    sample = (batch.time + p[:, A] * batch.by_position(x[lattice] - x) - setup.time[0]) / interval
    place = batch.by_position(lattice) * count + sample.clip(0, count - 1)
    nearest = np.searchsorted((peaks[1:] + peaks[:-1]) / 2, place)
    served = np.abs(peaks[nearest] - place) <= _SERVED_PERIODS * period
    served &= (peaks[nearest] // count == batch.by_position(lattice)) & (p[:, C] > 0)
    taken = (bias * share_taken(error))[nearest] * served
    # The corrected velocity keeps within the search's limits.
    c = np.where(served, p[:, C], 1.0)
    low, high = np.minimum(bounds.lower[:, C], c), np.maximum(bounds.upper[:, C], c)
    taken = c / np.clip(c / (1 + taken), low, high) - 1
    found = taken, np.where(served, error[nearest], UNKNOWN), spread[nearest] * served
    return {name: v.astype(np.float32) for name, v in zip(OF_THE_SPREAD, found, strict=True)}


def _fitted(batch: Batch, samples: Array, p: Array) -> tuple[Array, Array, Array]:
    """At some samples: the share by which c is too large, its standard error, and the spread."""
    sums = residual_moments(batch.probe(batch.setup.ellipse()), samples, p, batch.reach)
    i, j = _TERMS.T
    half, t0 = batch.reach[1, samples], batch.time[samples]
    normal = sums.amplitude[:, i[:, None] + i, j[:, None] + j]
    # The sums are in single precision. This damping keeps a term that the aperture cannot tell from
    # the others, as when it holds few offsets, from being fitted to their rounding errors.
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
    """The section with `k_nip`, `q` and `v_nmo` corrected by the `k_nip_bias` of `measures`.

    `section` must hold the uncorrected, best-fitting attributes. The measures are stored with it.
    """
    bias = measures["k_nip_bias"]
    corrected = {
        "k_nip": derived(lambda k, b: k / (1 + b), section.arrays["k_nip"], bias),
        "q": derived(lambda q, b: q / (1 + b), section.arrays["q"], bias),
        "v_nmo": derived(lambda v, b: v * np.sqrt(1 + b), section.arrays["v_nmo"], bias),
    }
    kept = {name: measures[name] for name in OF_THE_SPREAD if name in measures}
    return replace(section, arrays={**section.arrays, **kept, **corrected})


def with_bias_of(source: Section, section: Section) -> Section:
    """`section`, corrected to zero spread as `source` was.

    `section` must have been made along the operators of `source`, and have kept their c.
    """
    return unbiased(section, source.arrays) if source.is_unbiased else section
