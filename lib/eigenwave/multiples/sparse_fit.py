"""The few arrivals that explain a gather, by iteratively reweighted least squares.

Each round lowers |W (d − L S z)|² by conjugate gradients. L is the hyperbolic transform, W evens
out the gather's amplitudes, and S follows the size that each arrival had in the round before. So
strong arrivals grow, and their smear over other velocities fades. Only the strongest candidates
take part in a round, but any may come back in the next if it fits the residual.

The numbers here were tuned on the analytic gathers and finite-difference lines of the manual.
"""

from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import inlined, kernel
from eigenwave.backends.lane_arithmetic import blank
from eigenwave.backends.lanes import LANES, fused, load, store, total, zeros
from eigenwave.data.arrays import Array
from eigenwave.multiples.evening import evening_weights
from eigenwave.multiples.hyperbolic_transform import (
    CENTRE,
    TERMS,
    Arrivals,
    GatherLayout,
    adjoint,
    forward,
)

# The rounds of reweighting, and the conjugate-gradient steps in each. Eight rounds remove about 0.3
# dB more than five, and take half as long again.
_ROUNDS, _STEPS = 5, 6
# A round fits _ACTIVE arrivals for each time sample. Above the usual fold that grows as √fold. Half
# as many lose 6 dB where reflections are dense, and twice as many fit noise.
_ACTIVE, _USUAL_FOLD = 1.1, 48
# The expected sizes of an arrival's three terms in offset, relative to its mean amplitude. Larger
# ones follow post-critical reflections better, but tell close velocities apart less well.
_EXPECTED = np.array([1, 0.4, 0.2], np.float32)
# A candidate is ranked by its energy in the fit, plus this share of the energy of the residual's
# stack along it. It is only a share, since its neighbours see the same residual.
_RESIDUAL_SHARE = 0.3
# In the first rounds the gradient and curvature are scaled down. Otherwise two events a period
# apart at the far offset would pass for one whose amplitude changes, and be separated 3 dB less
# well.
_PLAIN_ROUNDS, _HELD_BACK = 2, np.array([1, 0.01, 0.01], np.float32)
# The fit absorbs some noise, so the residual shows only about this share of the noise's energy.
_NOISE_SEEN = 0.5
# A candidate takes part only if its energy is _SIGNIFICANT times the median energy of the
# residual's stacks. Otherwise noise would be fitted and removed. For speed, the median is taken
# over one candidate in _SAMPLED.
_SIGNIFICANT, _SAMPLED = 8.0, 7
# This window makes each waveform fade towards its ends.
_TAPER = np.cos(np.pi * (np.arange(LANES) - CENTRE) / LANES).astype(np.float32)
_NOTHING = 1e-30


class SparseFit(NamedTuple):
    arrivals: Arrivals
    """The arrivals that were kept, in the candidates' order."""
    model: Array
    """Their waveforms, on (arrival, term, sample)."""

    def energy(self) -> Array:
        return np.asarray(np.einsum("atk,atk->a", self.model, self.model), float)

    def shifts(self) -> Array:
        """How many samples after each arrival's own time its waveform's energy is centred."""
        power = np.einsum("atk,atk->ak", self.model, self.model).astype(float)
        moment = np.sum(power * (np.arange(LANES) - CENTRE), axis=1)
        return np.asarray(moment / np.maximum(power.sum(axis=1), _NOTHING))


class _Equations(NamedTuple):
    """The data d and the weights W, padded, with room for the residual and one modelled gather."""

    data: Array
    weight: Array
    residual: Array
    """W (d − L m), for the model m."""
    image: Array


def sparse_fit(
    layout: GatherLayout, candidates: Arrivals, samples: Array, recorded: Array
) -> SparseFit:
    """Fit a gather's `samples`, on (trace, time), with a few of the `candidates`.

    Samples count only where `recorded` is true.
    """
    data, weight = layout.padded(samples), layout.padded(evening_weights(samples, recorded))
    equations = _Equations(data, weight, weight * data, blank(len(data)))
    sums = blank(len(candidates.t0), TERMS, LANES)
    adjoint(layout, candidates, weight * weight, sums.reshape(-1))
    # The squared length of each arrival's column of W L. Those that miss the record stay out.
    norm = np.einsum("ak,k->a", sums[:, 0], _TAPER**2 / np.sum(_TAPER**2))
    norm = np.where(norm > 1e-9 * norm.max(), norm, np.inf)[:, None]
    sampled = np.flatnonzero(np.isfinite(norm))[::_SAMPLED]
    room = _ACTIVE * samples.shape[1] * max(layout.traces / _USUAL_FOLD, 1) ** 0.5
    count, active, model = min(round(room), len(norm)), np.zeros(0, int), blank(0, TERMS, LANES)
    for done in range(_ROUNDS):
        adjoint(layout, candidates, weight * equations.residual, sums.reshape(-1))
        energy = np.empty((len(sums), TERMS), np.float32)
        _tapered_energies(sums.reshape(-1), _TAPER, energy.reshape(-1))
        energy *= _RESIDUAL_SHARE / norm
        noise = np.median(energy[sampled, 0]) if len(sampled) else 0.0
        energy[active] += np.einsum("atk,atk->at", model, model) * norm[active]
        expected = _EXPECTED if done >= _PLAIN_ROUNDS else _EXPECTED * _HELD_BACK
        energy *= expected**2
        whole = energy[:, 0] + energy[:, 1] + energy[:, 2]
        least = max(np.partition(whole, -count)[-count], _SIGNIFICANT * noise, _NOTHING)
        chosen = np.flatnonzero(whole >= least)
        # Scaling by the fourth root of the energy minimises the sum of the arrivals' sizes (an L1
        # norm). The first round has only stacks, which are far more smeared than a fit, and so
        # takes the square root.
        size = np.sqrt((energy[chosen] + whole[chosen, None] * expected**2) / layout.traces)
        scale = ((np.sqrt(size) if done else size) / np.sqrt(norm[chosen]))[..., None] * _TAPER
        start = blank(len(chosen), TERMS, LANES)
        _, here, there = np.intersect1d(chosen, active, assume_unique=True, return_indices=True)
        start[here] = model[there]
        active, model, scratch = chosen, start, blank(2, start.size)
        squares = (scale * scale).reshape(-1)
        _descend(layout, candidates.take(active), equations, squares, model.reshape(-1), scratch)
    fit = SparseFit(candidates.take(active), model)
    return _without_noise(fit, layout, (weight * equations.residual) ** 2, norm[active, 0])


def _without_noise(fit: SparseFit, layout: GatherLayout, misfit: Array, norm: Array) -> SparseFit:
    """Scale down the arrivals that are no stronger than the noise in the residual along them.

    In strong noise, that more than halves what is wrongly taken from a line with no multiples.
    """
    sums = blank(*fit.model.shape)
    adjoint(layout, fit.arrivals, misfit, sums.reshape(-1))
    energy, noise = fit.energy(), np.abs(sums[:, 0].sum(axis=1)) / norm.astype(float) ** 2
    share = (energy**2 / (energy**2 + (noise / _NOISE_SEEN) ** 2 + _NOTHING**2)).astype(np.float32)
    return SparseFit(fit.arrivals, fit.model * share[:, None, None])


@kernel
def _tapered_energies(waveforms: Array, taper: Array, energies: Array) -> None:
    for k in range(len(energies)):
        wave = load(waveforms, k * LANES) * load(taper, 0)
        energies[k] = total(wave * wave)


@kernel
def _descend(
    layout: GatherLayout,
    arrivals: Arrivals,
    equations: _Equations,
    squares: Array,
    model: Array,
    scratch: Array,
) -> None:
    """Improve the `model` by conjugate gradients, with the `squares` of S as their preconditioner,
    and leave its residual in the equations."""
    data, weight, residual, image = equations
    gradient, direction = scratch[0], scratch[1]
    forward(layout, arrivals, model, image)
    for i in range(0, len(data), LANES):
        store(residual, i, load(weight, i) * (load(data, i) - load(image, i)))
    before = np.inf
    for _ in range(_STEPS):
        for i in range(0, len(data), LANES):
            store(image, i, load(weight, i) * load(residual, i))
        adjoint(layout, arrivals, image, gradient)
        now = _weighted_square(gradient, squares)
        for i in range(0, len(model), LANES):
            downhill = load(gradient, i) * load(squares, i)
            store(direction, i, fused(load(direction, i), now / before, downhill))
        forward(layout, arrivals, direction, image)
        for i in range(0, len(data), LANES):
            store(image, i, load(weight, i) * load(image, i))
        change = _square(image)
        if not (now > _NOTHING and change > _NOTHING):
            return
        _add_multiple(model, now / change, direction)
        _add_multiple(residual, -now / change, image)
        before = now


@inlined
def _weighted_square(flat: Array, weights: Array) -> float:
    sums = zeros(LANES)
    for i in range(0, len(flat), LANES):
        sums = fused(load(flat, i) * load(weights, i), load(flat, i), sums)
    return float(total(sums))


@inlined
def _square(flat: Array) -> float:
    sums = zeros(LANES)
    for i in range(0, len(flat), LANES):
        sums = fused(load(flat, i), load(flat, i), sums)
    return float(total(sums))


@inlined
def _add_multiple(flat: Array, factor: float, other: Array) -> None:
    for i in range(0, len(flat), LANES):
        store(flat, i, fused(load(other, i), factor, load(flat, i)))
