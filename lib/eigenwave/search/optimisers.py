"""The optimisers as `climb` takes them. Lengths are the operator's rms phase shift, in radians."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import routine
from eigenwave.data.arrays import Array
from eigenwave.optimisers.nelder_mead import nelder_mead, nelder_mead_work
from eigenwave.optimisers.newton import newton, newton_work
from eigenwave.optimisers.powell import Lines, powell, powell_work
from eigenwave.optimisers.problem import Stop, conjugate_directions
from eigenwave.optimisers.spg import spg, spg_work
from eigenwave.optimisers.vfsa import Schedule, vfsa, vfsa_work
from eigenwave.search.climb import Context, Problem, loss, loss_and_gradient
from eigenwave.search.policy import FIRST_PROBE, FIRST_STEP, HANDOVER, LOOK_SPACING

Minimiser = Callable[..., tuple[float, int]]

_NO_WORK = np.zeros((1, 1))


class Spg(NamedTuple):
    tolerance: float = 0.04
    """Stop when a step would be shorter than this. Newton takes that last one untried."""
    evaluations: int = 30
    newton: bool = True
    """Whether Newton steps take over once SPG is near the maximum."""

    def minimiser(self) -> Minimiser:
        return _spg

    def work(self, size: int) -> tuple[Array, Array]:
        return spg_work(size), newton_work(size)

    def is_random(self) -> bool:
        return False

    def rough(self) -> "Spg":
        return Spg(0.05, 6)


@routine
def _spg(how: Spg, context: Context, problem: Problem, value: float, _: int) -> tuple[float, int]:
    # Without Newton's last step, SPG has to come closer by itself.
    closest = max(how.tolerance, HANDOVER) if how.newton else how.tolerance / 4
    state, stop = problem.state, Stop(closest, how.evaluations)
    value, spent = spg(loss_and_gradient, context, state, FIRST_STEP, stop, problem.work)
    stop = Stop(how.tolerance, (how.evaluations - spent) * how.newton)
    value, more = newton(
        loss_and_gradient, context, state, value, problem.hessian, stop, problem.other_work
    )
    return value, spent + more


class Powell(NamedTuple):
    tolerance: float = 0.02
    evaluations: int = 400
    reach: float = 2 * math.pi
    """How far each line search looks for a higher peak. Infinity is the whole line."""
    every: int = 0
    """Samples between those that look; by default a window's. The rest follow the one above."""
    restarts: int = 0
    """Seeded random directions to look along at the end."""

    def minimiser(self) -> Minimiser:
        return _powell

    def work(self, size: int) -> tuple[Array, Array]:
        return powell_work(size), _NO_WORK

    def is_random(self) -> bool:
        return self.restarts > 0

    def rough(self) -> "Powell":
        return Powell(0.1, 15, 0.0)


@routine
def _powell(
    how: Powell, context: Context, problem: Problem, value: float, moment: int
) -> tuple[float, int]:
    looks = moment % (how.every or context[0].buffer.width) == 0
    lines = Lines(FIRST_PROBE, how.reach if looks else 0.0, LOOK_SPACING, how.restarts * looks)
    conjugate_directions(problem.hessian, problem.state, problem.directions)
    stop = Stop(how.tolerance, how.evaluations)
    return powell(
        loss, context, problem.state, value, problem.directions, lines, stop, problem.work
    )


class NelderMead(NamedTuple):
    """With Powell's scaling, first directions and first step."""

    tolerance: float = 0.02
    evaluations: int = 400

    def minimiser(self) -> Minimiser:
        return _nelder_mead

    def work(self, size: int) -> tuple[Array, Array]:
        return nelder_mead_work(size), _NO_WORK

    def is_random(self) -> bool:
        return False

    def rough(self) -> "NelderMead":
        return NelderMead(0.1, 30)


@routine
def _nelder_mead(
    how: NelderMead, context: Context, problem: Problem, value: float, _: int
) -> tuple[float, int]:
    conjugate_directions(problem.hessian, problem.state, problem.directions)
    # Powell stops when a whole round moves by less than this.
    stop = Stop(3 * how.tolerance, how.evaluations)
    return nelder_mead(
        loss, context, problem.state, value, problem.directions, FIRST_PROBE, stop, problem.work
    )


class Annealing(NamedTuple):
    schedule: Schedule
    noise: float = 0.0
    """Give up halfway if semblance has not reached this, over the fold."""
    history: Array = np.zeros(0)
    """Gets the least −ln S after each step, as far as it reaches."""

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
