"""The optimisers as `climb` takes them. Lengths are the operator's rms phase shift, in radians."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import routine
from eigenwave.data.arrays import Array
from eigenwave.optimisers.nelder_mead import nelder_mead, nelder_mead_work
from eigenwave.optimisers.newton import newton, newton_work
from eigenwave.optimisers.powell import ROUND_TOLERANCE, Lines, powell, powell_work
from eigenwave.optimisers.problem import Stop, conjugate_directions
from eigenwave.optimisers.spg import spg, spg_work
from eigenwave.optimisers.vfsa import Schedule, vfsa, vfsa_work
from eigenwave.search.climb import Context, Problem, loss, loss_and_gradient
from eigenwave.search.policy import FIRST_PROBE, FIRST_STEP, HANDOVER, LOOK_SPACING

Minimiser = Callable[..., tuple[float, int]]

# The second work array of the optimisers that need only one.
_NO_WORK = np.zeros((1, 1))


class Spg(NamedTuple):
    """Settings for maximising semblance by the spectral projected gradient method.

    - `tolerance`: stop when a step would shift the operator by less than this rms phase over the
      aperture, in radians. Newton's method takes that last step without evaluating it.
    - `evaluations`: the most evaluations of semblance and its gradient, in one climb at one sample.
    - `newton`: whether quasi-Newton steps take over once SPG is near the maximum.
    """

    tolerance: float = 0.04
    evaluations: int = 30
    newton: bool = True

    def minimiser(self) -> Minimiser:
        """The compiled routine that a search runs with these settings."""
        return _spg

    def work(self, size: int) -> tuple[Array, Array]:
        """That routine's two work arrays, for `size` coefficients."""
        return spg_work(size), newton_work(size)

    def is_random(self) -> bool:
        """Whether the routine draws random numbers, which it never does."""
        return False

    def rough(self) -> "Spg":
        """Fixed, cheaper settings for the coarse search, whose picks are refined later."""
        return Spg(0.05, 6)


@routine
def _spg(how: Spg, context: Context, problem: Problem, value: float, _: int) -> tuple[float, int]:
    # Without Newton's last step, SPG has to come closer by itself.
    closest = max(how.tolerance, HANDOVER) if how.newton else how.tolerance / 4
    state, stop = problem.state, Stop(closest, how.evaluations)
    value, spent = spg(loss_and_gradient, context, state, FIRST_STEP, stop, problem.work)
    stop = Stop(how.tolerance, how.evaluations - spent if how.newton else 0)
    value, more = newton(
        loss_and_gradient, context, state, value, problem.hessian, stop, problem.other_work
    )
    return value, spent + more


class Powell(NamedTuple):
    """Settings for maximising semblance by Powell's conjugate directions, without derivatives.

    Lengths are the operator's rms phase shift over the aperture, in radians.

    - `tolerance`: the length to which each line search locates its peak.
    - `evaluations`: no new round of line searches starts after this many evaluations of semblance,
      in one climb at one sample.
    - `reach`: how far each line is first sampled for a higher peak. Infinity is the whole line, and
      zero makes the search local.
    - `every`: only one time sample in this many does that sampling; by default one in each window.
      The others may start from the result of the sample above.
    - `restarts`: the number of seeded random directions that those samples also try at the end.
    """

    tolerance: float = 0.02
    evaluations: int = 400
    reach: float = 2 * math.pi
    every: int = 0
    restarts: int = 0

    def minimiser(self) -> Minimiser:
        """The compiled routine that a search runs with these settings."""
        return _powell

    def work(self, size: int) -> tuple[Array, Array]:
        """That routine's two work arrays, for `size` coefficients."""
        return powell_work(size), _NO_WORK

    def is_random(self) -> bool:
        """Whether the routine draws random numbers, as it does for `restarts`."""
        return self.restarts > 0

    def rough(self) -> "Powell":
        """Fixed, cheaper settings for the coarse search, whose picks are refined later."""
        return Powell(0.1, 15, 0.0)


@routine
def _powell(
    how: Powell, context: Context, problem: Problem, value: float, moment: int
) -> tuple[float, int]:
    looks = moment % (how.every or context[0].buffer.width) == 0
    reach = how.reach if looks else 0.0
    restarts = how.restarts if looks else 0
    lines = Lines(FIRST_PROBE, reach, LOOK_SPACING, restarts)
    conjugate_directions(problem.hessian, problem.state, problem.directions)
    stop = Stop(how.tolerance, how.evaluations)
    return powell(
        loss, context, problem.state, value, problem.directions, lines, stop, problem.work
    )


class NelderMead(NamedTuple):
    """Settings for maximising semblance by Nelder and Mead's simplex, a local search.

    It has the same scaling, first directions and first step as `Powell`.

    - `tolerance`: an rms phase shift of the operator over the aperture, in radians. The search
      stops when every vertex lies within three times this of the best.
    - `evaluations`: no new step starts after this many evaluations of semblance, in one climb at
      one sample.
    """

    tolerance: float = 0.02
    evaluations: int = 400

    def minimiser(self) -> Minimiser:
        """The compiled routine that a search runs with these settings."""
        return _nelder_mead

    def work(self, size: int) -> tuple[Array, Array]:
        """That routine's two work arrays, for `size` coefficients."""
        return nelder_mead_work(size), _NO_WORK

    def is_random(self) -> bool:
        """Whether the routine draws random numbers, which it never does."""
        return False

    def rough(self) -> "NelderMead":
        """Fixed, cheaper settings for the coarse search, whose picks are refined later."""
        return NelderMead(0.1, 30)


@routine
def _nelder_mead(
    how: NelderMead, context: Context, problem: Problem, value: float, _: int
) -> tuple[float, int]:
    conjugate_directions(problem.hessian, problem.state, problem.directions)
    # The simplex stops at the same length as a round of Powell's does, so that the two compare.
    stop = Stop(ROUND_TOLERANCE * how.tolerance, how.evaluations)
    return nelder_mead(
        loss, context, problem.state, value, problem.directions, FIRST_PROBE, stop, problem.work
    )


class Annealing(NamedTuple):
    """Settings for maximising semblance by very fast simulated annealing."""

    schedule: Schedule
    noise: float = 0.0
    """Give up halfway if semblance has reached neither this number divided by the effective fold,
    nor one half. Zero leaves that decision to the schedule."""
    history: Array = np.zeros(0)
    """Gets the least −ln S after each step, for as many steps as it has room for."""

    def minimiser(self) -> Minimiser:
        return _anneal

    def work(self, size: int) -> tuple[Array, Array]:
        return vfsa_work(size), _NO_WORK

    def is_random(self) -> bool:
        return True


@routine
def _anneal(
    how: Annealing, context: Context, problem: Problem, value: float, _: int
) -> tuple[float, int]:
    steps, first, last, acceptance, hopeless = how.schedule
    if how.noise:
        hopeless = -math.log(min(how.noise / context[0].aperture.extent[0].fold, 0.5))
    schedule = Schedule(steps, first, last, acceptance, hopeless)
    return vfsa(loss, context, problem.state, value, schedule, problem.work, how.history)
