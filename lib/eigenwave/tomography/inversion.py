"""The smooth model that explains the picks' moveouts, by Gauss and Newton's method.

The cost is a Cauchy misfit, in which a wild pick counts little, plus the spline's roughness times a
weight. That weight starts high, on coarse knots. It is lowered for as long as the model then
predicts withheld patches of picks clearly better, so the model has no more detail than the data
bear out.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from eigenwave.data.arrays import Array
from eigenwave.errors import InputError
from eigenwave.runtime.blocks import in_runs, run_blocks
from eigenwave.search.noise import MEDIAN_DEVIATION
from eigenwave.search.setup import Setup
from eigenwave.tomography.ground import Ground
from eigenwave.tomography.nip_waves import INCIDENCE, Prediction, predict
from eigenwave.tomography.normal_equations import add_normal, solved, width_of
from eigenwave.tomography.picking import EventPicks
from eigenwave.tomography.splines import FLATNESS, VelocitySpline

# Rays are traced for this many picks in one block of work.
_BLOCK = 128
# The finest knots lie this share of the picks' depth apart along the line.
_FINEST = 0.09
# The inversion runs on knots that lie these multiples of the finest spacing apart, in turn.
_LEVELS = (4, 2, 1)
# A set of knots can represent smoothing lengths down to this share of its spacing.
_SERVES = 0.7
# The smoothing length starts at this share of the picks' depth.
_SMOOTHEST = 0.6
# The length falls by the factor `_RELAXING` at a time, which makes the weight of the roughness
# three times smaller. It falls at most `_MOST_RELAXINGS` times in one iteration.
_RELAXING, _MOST_RELAXINGS = 1.2, 2
# For cross-validation the picks are split into this many groups, each of which is withheld once.
_GROUPS = 5
# Picks are withheld in patches this many apertures wide and this many periods long, since closer
# picks share their errors.
_PATCH_APERTURES, _PATCH_PERIODS = 2.5, 4.0
# A shorter smoothing length must lower the withheld misfit by this many standard errors.
_SIGNIFICANT = 1.0
# This bounds the smoothing length from below: a roughness of (this / the picks' depth)² costs at
# least as much as one pick that is off by one deviation. Halving it adds about half to the errors
# under lenses of 12%. Doubling it gains 5% there, but adds half to the difference between the
# models from the odd and the even shots of a land line with statics.
_ROUGHEST = 0.25
# Cauchy's misfit with this scale, in deviations, loses 5% of the efficiency on Gaussian errors.
_CAUCHY = 2.4
# The misfit's deviation is taken to be at least this share of the picks' stated errors. No real
# pick is better, and exact ones would shrink the deviation for ever.
_LEAST_SCALE = 0.05
# The relative standard error of v0, which gives about one equation for each knot along the line.
_V0_ERROR = 0.03
# No step changes a velocity by more than this share, beyond which rays are far from linear.
_LONGEST_STEP = 0.2
# A coarse level, or the finest, has converged once a step changes the velocities at the picks by
# less than this share, rms.
_SETTLED_COARSE, _SETTLED = 5e-3, 1e-3
# A step that raises the cost is halved up to this many times, and then given up.
_MOST_HALVINGS = 4


class Traced(NamedTuple):
    """What ray tracing in one model predicts for the picks. `point` and `aim` are as in
    `Prediction`."""

    point: Array
    aim: Array
    misfit: Array
    """The model's moveout less the pick's, in units of the pick's error. It is NaN where no rays
    were found."""
    jacobian: sparse.csr_array
    """The derivatives of the misfit, on (pick, coefficient of the spline)."""


@dataclass(frozen=True)
class FittedModel:
    """The state of the inversion: the spline's coefficients, their rays, and the smoothing
    length."""

    spline: VelocitySpline
    coefficients: Array
    traced: Traced
    smoothing: float
    iterations: int = 0
    last_step: float = math.inf
    """The rms relative change of the velocities at the picks in the last iteration."""

    @property
    def converged(self) -> bool:
        return self.last_step < _SETTLED

    @property
    def change(self) -> Array:
        """ln(velocity / starting velocity), on the rays' grid."""
        return self.spline.on_grid(self.coefficients)

    @property
    def scale(self) -> float:
        """The standard deviation of the misfit, estimated from its median size."""
        size = np.abs(self.traced.misfit[np.isfinite(self.traced.misfit)])
        return max(float(np.median(size)) / MEDIAN_DEVIATION, _LEAST_SCALE)

    @property
    def weights(self) -> Array:
        return _cauchy_weights(self.traced.misfit / self.scale)


def trace_picks(
    picks: EventPicks, spline: VelocitySpline, coefficients: Array, aim: Array | None = None
) -> Traced:
    """Trace every pick's rays in the model with these coefficients. `aim`, from a similar model, is
    the first guess at the rays' directions. Without it, straight rays are the first guess."""
    ground, moveouts = spline.ground, picks.moveouts
    grid = ground.for_rays(spline.on_grid(coefficients))
    along, down = spline.shape
    if aim is None:
        aim = np.zeros((len(picks), 2, 2))
        depth = moveouts.t0 / np.sqrt(moveouts.c)
        aim[..., INCIDENCE] = np.arctan(moveouts.half_offset / depth[:, None])
    # No ray that could be of use is longer than this, or strays further along the line.
    longest = 2 * float(np.ptp(ground.z) + moveouts.half_offset.max())

    def work(block: range) -> Traced:
        some, count = moveouts.taken(block), len(block)
        found = Prediction(np.empty((count, 3)), aim[block].copy(), np.empty((count, 2)))
        # Derivatives are kept only for the knots that the block's rays can reach. A cubic spans
        # four.
        ends = (some.x[[0, -1]] + [-longest, longest] - ground.x[0]) / spline.dx
        first, last = int(max(ends[0], 0)), int(min(ends[1] + 4, along))
        jacobian = np.zeros((count, last - first, down))
        paths = np.empty((3, int(longest / ground.cell), 3))
        predict(grid, some, spline.knots(first), paths, found, jacobian)
        misfit = np.diff(found.lateness)[:, 0] / picks.error[block]
        rows = sparse.csr_array(
            jacobian.reshape(count, -1) * (np.isfinite(misfit) / picks.error[block])[:, None]
        )
        rows = sparse.csr_array(
            (rows.data, rows.indices + first * down, rows.indptr), (count, spline.size)
        )
        return Traced(found.point, found.aim, misfit, rows)

    parts = list(run_blocks(work, in_runs(len(picks), _BLOCK), "tracing rays"))
    point, aims, misfit = (np.concatenate([part[k] for part in parts]) for k in range(3))
    return Traced(point, aims, misfit, sparse.vstack([part.jacobian for part in parts], "csr"))


def _cauchy_weights(deviations: Array) -> Array:
    return np.asarray(np.nan_to_num(1 / (1 + (deviations / _CAUCHY) ** 2)))


def _cauchy(deviations: Array) -> Array:
    """Cauchy's misfit, which is the square of the deviations while they are small."""
    return np.asarray(_CAUCHY**2 * np.log1p((deviations / _CAUCHY) ** 2))


class _Linearised(NamedTuple):
    """Equations A m = d for the coefficients, with their weights: the picks', then those of v0."""

    rows: sparse.csr_array
    data: Array
    weights: Array
    band: Array
    """The normal matrix Aᵀ W A, in the banded form of `normal_equations`."""

    @classmethod
    def of(cls, rows: sparse.csr_array, data: Array, weights: Array, down: int) -> "_Linearised":
        band = np.zeros((rows.shape[1], min(max(width_of(rows), 2 * down + 1), rows.shape[1])))
        add_normal(band, rows, weights)
        return cls(rows, data, weights, band)

    def solution(self, penalty: sparse.csr_array) -> Array:
        return solved(self.band, penalty, self.rows.T @ (self.weights * self.data))

    def withheld_misfits(self, group: Array, penalties: list[sparse.csr_array]) -> Array:
        """Cross-validation: each pick's misfit in the solution from which its `group` was withheld,
        on (penalty, pick)."""
        misfits = np.zeros((len(penalties), len(group)))
        for number in range(_GROUPS):
            out = np.flatnonzero(group == number)
            band, weights = self.band.copy(), self.weights.copy()
            add_normal(band, self.rows[out], -weights[out])
            weights[out] = 0
            rest = self._replace(weights=weights, band=band)
            for misfit, penalty in zip(misfits, penalties, strict=True):
                misfit[out] = self.rows[out] @ rest.solution(penalty) - self.data[out]
        return misfits


@dataclass(frozen=True)
class Tomography:
    picks: EventPicks
    ground: Ground
    setup: Setup
    knows_v0: bool
    """Whether the velocity at the surface is drawn towards v0."""

    def run(self, smoothing: float | None, iterations: int) -> FittedModel:
        """Invert on coarse knots first, and then on finer ones.

        `smoothing` is about the half-width along the line of the smallest feature, in metres, or
        None to choose it. The finest level takes at most `iterations` steps, and each other half as
        many.
        """
        finest = _FINEST * self.ground.reach
        # A length that is asked for gets the knots that it needs, within reason.
        finest = min(finest, max((smoothing or math.inf) / _SERVES, finest / 2))
        now = None
        for level in _LEVELS:
            now = self._refined(now, VelocitySpline(self.ground, level * finest), smoothing)
            least = _SERVES * now.spline.dx
            if smoothing:
                least = smoothing if level == 1 else max(least, smoothing)
            for _ in range(iterations if level == 1 else max(iterations // 2, 1)):
                before = now.smoothing
                now = self._step(now, least, choose=not smoothing)
                settled = _SETTLED if level == 1 else _SETTLED_COARSE
                if now.smoothing == before and now.last_step < settled:
                    break
        assert now
        return now

    def _refined(
        self, coarse: FittedModel | None, spline: VelocitySpline, smoothing: float | None
    ) -> FittedModel:
        """The `coarse` model on the knots of `spline`, or the starting model if there is none
        yet."""
        if coarse:
            coefficients = spline.fitted_to(coarse.change)
            traced = trace_picks(self.picks, spline, coefficients, coarse.traced.aim)
            return replace(coarse, spline=spline, coefficients=coefficients, traced=traced)
        coefficients = np.zeros(spline.size)
        traced = trace_picks(self.picks, spline, coefficients)
        if not np.isfinite(traced.misfit).any():
            raise InputError(
                "no pick's rays can be traced in the starting model; check v0, and give a smoother "
                "start= or none"
            )
        length = max(_SMOOTHEST * self.ground.reach, smoothing or 0)
        return FittedModel(spline, coefficients, traced, length)

    def _penalty(self, spline: VelocitySpline, smoothing: float) -> sparse.csr_array:
        return spline.roughness * (self._stiffness * smoothing**6)

    @cached_property
    def _stiffness(self) -> float:
        """The weight of the roughness, over the sixth power of the smoothing length.

        A moveout feels the mean velocity down to its depth Z. So at the vertical wavenumber k, the
        picks weigh 1 / (k Z)² of what they do for a uniform change, while the roughness grows as
        k⁴. The two are equal where 1 / k is the smoothing length, shortened by `FLATNESS`.
        """
        depth = self.ground.reach
        area = depth * max(float(np.ptp(self.picks.moveouts.x)), depth)
        uniform = np.sum((2 * self.picks.moveout / self.picks.error) ** 2) / area
        return float(uniform / FLATNESS**6 / (depth / 2) ** 2)

    def _shortest_length(self, scale: float) -> float:
        """The smoothing length below which picks that scatter by `scale` would ask for rougher
        ground than is plausible. Errors that whole events share, as from statics, pass for signal
        among withheld picks, and only this keeps them out of the model."""
        return float(((scale * self.ground.reach / _ROUGHEST) ** 2 / self._stiffness) ** (1 / 6))

    def _at_surface(self, spline: VelocitySpline) -> tuple[sparse.csr_array, Array]:
        """The matrix and the right side of the equations that draw the velocity at the surface
        towards v0, in units of its error. Both are zero unless `knows_v0`."""
        ground, line = self.ground, self.setup.x
        x = np.linspace(line[0], line[-1], math.ceil(np.ptp(line) / spline.dx) + 1)
        column = np.rint((x - ground.x[0]) / ground.cell).astype(int)
        z = ground.surface[column]
        start = [
            np.interp(depth, ground.z, ground.velocity[k])
            for k, depth in zip(column, z, strict=True)
        ]
        wanted = np.log(np.interp(x, line, self.setup.v0) / start)
        weight = 1.0 if self.knows_v0 else 0.0
        return spline.at_points(x, z) * (weight / _V0_ERROR), wanted * weight / _V0_ERROR

    def _step(self, now: FittedModel, least: float, choose: bool) -> FittedModel:
        """One Gauss-Newton iteration, in which the smoothing length may fall towards `least`. With
        `choose`, it falls only as far as cross-validation supports."""
        spline, m, scale = now.spline, now.coefficients, now.scale
        top, v0 = self._at_surface(spline)
        rows = sparse.vstack([now.traced.jacobian, top], "csr")
        data = np.append(now.traced.jacobian @ m - np.nan_to_num(now.traced.misfit), v0)
        weights = np.append(now.weights, scale**2 * _cauchy_weights(top @ m - v0))
        linear = _Linearised.of(rows, data, weights, spline.shape[1])

        wanted = least
        if choose:
            wanted = self._validated_length(now, linear, max(least, self._shortest_length(scale)))
        smoothing = min(max(wanted, now.smoothing / _RELAXING**_MOST_RELAXINGS), now.smoothing)
        penalty = self._penalty(spline, smoothing)
        step = linear.solution(penalty) - m
        step *= min(_LONGEST_STEP / max(np.abs(spline.on_grid(step)).max(), 1e-300), 1)

        def cost(coefficients: Array, misfit: Array) -> float:
            # A pick that only one of two models can trace counts in neither.
            both = _cauchy(misfit[np.isfinite(now.traced.misfit + traced.misfit)] / scale)
            misfits = both.sum() + _cauchy(top @ coefficients - v0).sum()
            return float(scale**2 * misfits + coefficients @ (penalty @ coefficients))

        found = replace(now, smoothing=smoothing, iterations=now.iterations + 1)
        for _ in range(_MOST_HALVINGS + 1):
            traced = trace_picks(self.picks, spline, m + step, now.traced.aim)
            # A step that loses the rays of half the picks is refused, whatever it costs.
            kept = np.isfinite(traced.misfit).sum() > np.isfinite(now.traced.misfit).sum() / 2
            if kept and cost(m + step, traced.misfit) <= cost(m, now.traced.misfit):
                size = self._step_size(now, step)
                return replace(found, coefficients=m + step, traced=traced, last_step=size)
            step = step / 2
        return replace(found, last_step=self._step_size(now, step))

    def _step_size(self, now: FittedModel, step: Array) -> float:
        """The rms relative change that a step makes to the velocities at the reflection points."""
        ground, known = self.ground, np.isfinite(now.traced.misfit)
        cells = (now.traced.point[known, :2] - [ground.x[0], ground.z[0]]) / ground.cell
        i, j = np.rint(cells).astype(int).clip(0, np.array(ground.velocity.shape) - 1).T
        return math.sqrt(
            np.average(now.spline.on_grid(step)[i, j] ** 2, weights=now.weights[known])
        )

    def _validated_length(self, now: FittedModel, linear: _Linearised, least: float) -> float:
        """The longest smoothing length, from the present one down, that no shorter one clearly
        beats. The `least` is tried too, since the first steps down may gain nothing."""
        if now.smoothing < least * math.sqrt(_RELAXING):
            return now.smoothing
        lengths = now.smoothing / _RELAXING ** np.arange(_MOST_RELAXINGS + 1)
        lengths = np.append(lengths[lengths > least * 1.01], least)
        moveouts, setup = self.picks.moveouts, self.setup
        across = (moveouts.x - moveouts.x[0]) // (_PATCH_APERTURES * np.mean(setup.aperture))
        down = moveouts.t0 // (_PATCH_PERIODS * setup.period)
        # Patches of one group lie a knight's move apart, so that none of them are neighbours.
        group = (across + 2 * down).astype(int) % _GROUPS
        patch = np.unique(across + 1j * down, return_inverse=True)[1]
        misfits = linear.withheld_misfits(
            group, [self._penalty(now.spline, each) for each in lengths]
        )
        costs = np.array([np.bincount(patch, _cauchy(each / now.scale)) for each in misfits])
        best = 0
        for k in range(1, len(lengths)):
            gain = costs[best] - costs[k]
            if gain.sum() > _SIGNIFICANT * math.sqrt(np.sum((gain - gain.mean()) ** 2) + 1e-300):
                best = k
        return float(lengths[best])
