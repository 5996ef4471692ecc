"""The engine assumes neither three coefficients nor a line: the 3-D CRS operator, which has eight,
goes through the same batches, scans and climb."""

import numpy as np

import eigenwave as ew
from eigenwave.backends.compiling import inlined
from eigenwave.backends.lanes import LANES, load, sqrt, store
from eigenwave.moveout.geometry import Geometry
from eigenwave.moveout.operator import Coefficient, Formula, Operator, store_slope
from eigenwave.search.climb import climb
from eigenwave.search.optimisers import Spg
from eigenwave.search.picks import Picks
from eigenwave.search.sweep import Sweep
from lines import ricker
from planted import SAMPLE, T0, TIME, bounds_for, setup_at

X, Y, HX, HY = range(4)
COEFFICIENTS = (
    Coefficient("a_x", X),
    Coefficient("a_y", Y),
    *(Coefficient(f"b_{j}{k}", j, k) for j, k in ((X, X), (X, Y), (Y, Y))),
    *(Coefficient(f"c_{j}{k}", j, k) for j, k in ((HX, HX), (HX, HY), (HY, HY))),
)
# Each of two distant positions lies over an event of its own.
CENTRES = np.array([0 + 0j, 40 + 900j])
PLANTED = np.array(
    [
        [2e-4, -1e-4, 3e-7, 1e-7, -2e-7, 9e-7, 6e-8, 8e-7],
        [-1e-4, 2.5e-4, -2e-7, -1.5e-7, 4e-7, 7e-7, -8e-8, 1e-6],
    ]
)


@inlined
def time_and_tangent(x, y, hx, hy, t0, p):
    tangent = t0 + p[0] * x + p[1] * y
    normal = p[2] * x * x + 2 * p[3] * x * y + p[4] * y * y
    nip = p[5] * hx * hx + 2 * p[6] * hx * hy + p[7] * hy * hy
    return sqrt(tangent * tangent + normal + nip), tangent


@inlined
def rows_at(layout, i):
    return load(layout[X], i), load(layout[Y], i), load(layout[HX], i), load(layout[HY], i)


def times(layout, count, t0, v0, p, out):
    for i in range(0, count, LANES):
        x, y, hx, hy = rows_at(layout, i)
        store(out, i, time_and_tangent(x, y, hx, hy, t0, p)[0])


def derivatives(layout, count, t0, v0, p, out):
    for i in range(0, count, LANES):
        x, y, hx, hy = rows_at(layout, i)
        time, tangent = time_and_tangent(x, y, hx, hy, t0, p)
        slopes = 2 * tangent * x, 2 * tangent * y
        for k, term in enumerate(slopes + (x * x, 2 * x * y, y * y, hx * hx, 2 * hx * hy, hy * hy)):  # noqa: RUF005
            store_slope(out[k], i, term / (2 * time))


def read(traces):
    source, receiver = (
        np.array([traces[f"{end}_east"], traces[f"{end}_north"]]) for end in ("source", "receiver")
    )
    return np.vstack([(source + receiver) / 2, (receiver - source) / 2, 0 * source])


def survey():
    random, data, ends = np.random.default_rng(0), [], []
    for centre, p in zip(CENTRES, PLANTED, strict=True):
        m, h = (random.uniform(-size, size, (2, 2500)) for size in (150, 350))
        b, c = (p[[[k, k + 1], [k + 1, k + 2]]] for k in (2, 5))
        square = (T0 + p[:2] @ m) ** 2 + np.sum(m * (b @ m), axis=0) + np.sum(h * (c @ h), axis=0)
        data.append(
            ricker(TIME - np.sqrt(square)[:, None]) + 0.1 * random.standard_normal((2500, 100))
        )
        ends.append(centre + np.array([[1, 1j] @ (m - h), [1, 1j] @ (m + h)]))
    source, receiver = np.hstack(ends)
    traces = ew.Traces.along_x(np.vstack(data), TIME, source.real, receiver.real)
    return traces.with_arrays(source_north=source.imag, receiver_north=receiver.imag)


def test_eight_planted_coefficients_are_recovered_over_an_area(measured):
    formula = Formula.of(times, derivatives)
    operator = Operator(COEFFICIENTS, Geometry(2, read), lambda relief: formula)
    setup = setup_at(CENTRES.real, y=CENTRES.imag)

    def work(batch):
        samples, scanner = batch.rows(batch.samples)[:, SAMPLE], batch.scanner(setup.ellipse())
        picks = Picks.of(samples, np.tile([0, 0, 0, 0, 0, 1e-6, 0, 1e-6], (len(samples), 1)))
        lower, upper = (
            [-5e-4] * 2 + [-1e-6] * 3 + [4e-7, -3e-7, 4e-7],
            [5e-4] * 2 + [1e-6] * 3 + [2e-6, 3e-7, 2e-6],
        )
        bounds = bounds_for(batch, lower, upper)
        for coefficient in 2 * (0, 1, 5, 7, 6, 2, 4, 3):
            scanner.scan(picks, coefficient, bounds)
        climb(scanner, picks, bounds, Spg(0.005, 60))
        return {"p": picks.p}

    found = Sweep(survey(), setup, operator).run(work, "")["p"][:, 0]
    # In milliseconds at the aperture's edge. The smallest planted value there is 1.4.
    shift = 1000 * np.array([150] * 2 + [150**2 / (2 * T0)] * 3 + [450**2 / (2 * T0)] * 3)
    assert measured("worst error, ms", np.abs((found - PLANTED) * shift).max()) < 0.6
