"""The three-parameter semblance kernel, in millions of trace windows a CPU second."""

import numba
import numpy as np

import eigenwave as ew
import peers
import reference
from eigenwave.backends.compiling import kernel
from eigenwave.backends.lanes import LANES, aligned, fused, load, total, zeros
from eigenwave.coherence.aperture import Candidates, make_ellipse
from eigenwave.coherence.buffer import fill_buffer
from eigenwave.coherence.gathers import Gathers
from eigenwave.coherence.semblance import Probe, aim, make_probe, semblance
from eigenwave.moveout.choice import MOVEOUTS
from eigenwave.moveout.geometry import ZERO_OFFSET
from measuring import cpu_seconds, report

AXIS, TRIALS = ew.TimeAxis(0, 0.004, 1501), 40
DX, H = (a.ravel() for a in np.meshgrid(30.0 * np.arange(-5, 6), 30.0 * np.arange(42)))
SAMPLES = np.random.default_rng(0).standard_normal((len(DX), AXIS.count), np.float32)
FIRST, LAST = 200, 1200
EVALUATIONS = (LAST - FIRST) * TRIALS * len(DX)
# For each window: its samples, place, fraction and weight; then a difference, the interpolation,
# the weighting and two sums.
LOADS, OPERATIONS = 4, 5


def main() -> None:
    ours, plain = rate(11), EVALUATIONS / cpu_seconds(lambda: _plain(SAMPLES, DX, H, 11), 2)
    report("hyperbolic, 11 samples", f"{ours / 1e6:5.0f}")
    report("a plain numba loop", f"{plain / 1e6:5.0f}  ours is {ours / plain:.1f} times that")
    for name, theirs in peers.crs_rates(reference.line()):
        report(name, f"{theirs / 1e6:5.0f}  ours is {ours / theirs:.1f} times that")
    count, values = 20_000_000, aligned(1024)
    for name, loop, each in (("loads", _loads, LOADS), ("multiply-adds", _products, OPERATIONS)):
        limit = 8 * count / cpu_seconds(lambda loop=loop: loop(values, count)) / each
        report(
            f"the limit that {name} set", f"{limit / 1e6:5.0f}  ours is {ours / limit:.0%} of it"
        )
    for name in list(MOVEOUTS)[1:]:
        other = rate(11, name)
        report(name, f"{other / 1e6:5.0f}  costs {ours / other:.2f} times the hyperbola")
    for width in (5, 11, 15, 17, 29, 31, 45, 65):
        report(f"windows of {width} samples", f"{rate(width) / 1e6:5.0f}")


def rate(width: int, operator: str = "hyperbolic") -> float:
    buffer, time = fill_buffer(SAMPLES, AXIS, (width - 1) * AXIS.interval), AXIS.values()
    every, rows = np.arange(len(DX)), np.array([DX, H, 0 * DX, 0 * DX])
    candidates = Candidates.of(Gathers.of(1, 0 * every, every, rows, ZERO_OFFSET), buffer)
    everything = make_ellipse(1e5 + 0 * time, 1e5 + 0 * time, 0.25)
    probe = make_probe(
        buffer, candidates, everything, MOVEOUTS[operator].operator(), False, time, [2000]
    )
    return EVALUATIONS / cpu_seconds(lambda: _ours(probe, np.array([0, 1e-7, 1e-6])), 5)


@kernel
def _ours(probe: Probe, p: np.ndarray) -> float:
    result = 0.0
    for sample in range(FIRST, LAST):
        for trial in range(TRIALS):
            p[0] = 5e-6 * trial
            result += semblance(probe, aim(probe, sample), p)
    return result


@numba.njit(fastmath=True)
def _plain(samples: np.ndarray, dx: np.ndarray, h: np.ndarray, width: int) -> float:
    result, stack = 0.0, np.zeros(width, np.float32)
    for sample in range(FIRST, LAST):
        for trial in range(TRIALS):
            stack[:], energy = 0, np.float32(0)
            for i in range(len(dx)):
                tangent = 0.004 * sample + 5e-6 * trial * dx[i]
                place = np.sqrt(tangent**2 + 1e-7 * dx[i] ** 2 + 1e-6 * h[i] ** 2) / 0.004
                first, fraction = int(place) - width // 2, np.float32(place - int(place))
                for j in range(width):
                    early, late = samples[i, first + j], samples[i, first + j + 1]
                    value = early + fraction * (late - early)
                    stack[j], energy = stack[j] + value, energy + value * value
            result += np.sum(stack**2) / (len(dx) * energy)
    return result


@kernel
def _loads(values: np.ndarray, count: int) -> float:
    """Eight a turn, from the first-level cache."""
    a = b = c = d = zeros(LANES)
    for turn in range(count):
        at = (turn & 7) * LANES
        a, b = (
            fused(load(values, at), load(values, at + 128), a),
            fused(load(values, at + 256), load(values, at + 384), b),
        )
        c, d = (
            fused(load(values, at + 512), load(values, at + 640), c),
            fused(load(values, at + 768), load(values, at + 896), d),
        )
    return total(a + b + c + d)


@kernel
def _products(values: np.ndarray, count: int) -> float:
    """Eight a turn, none waiting for another."""
    one = load(values, 0)
    a, b, c, d, e, f, g, h = one, one + 1, one + 2, one + 3, one + 4, one + 5, one + 6, one + 7
    for _ in range(count):
        a, b, c, d = fused(a, one, one), fused(b, one, one), fused(c, one, one), fused(d, one, one)
        e, f, g, h = fused(e, one, one), fused(f, one, one), fused(g, one, one), fused(h, one, one)
    return total(a + b + c + d + e + f + g + h)
