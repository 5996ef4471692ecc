"""Each vector primitive on each back end, against a plain statement of it."""

import math
from fractions import Fraction

import numpy as np
import pytest

import eigenwave as ew
from eigenwave.backends import lanes
from eigenwave.backends.choice import using
from eigenwave.backends.compiling import Pointer, kernel, routine
from eigenwave.backends.lanes import LANES, fused, invoke, load, store

RANDOM = np.random.default_rng(1)
X, Y, Z = RANDOM.normal(0, 10, (3, 4 * LANES)).astype(np.float32)
X[:6] = 0.0, -0.0, np.inf, -np.inf, np.nan, -3.0
TENTH, REAL = np.float32(0.1), np.dtype(np.float32)


@pytest.fixture(autouse=True, params=["cpu", "numba", "python"])
def backend(request):
    with using(request.param), np.errstate(all="ignore"):
        yield request.param


@kernel
def apply_each(x, y, out):
    for i in range(0, len(x), LANES):
        one, other = load(x, i), load(y, i)
        store(out[0], i, (one + other) * other - one / other)
        store(out[1], i, (0.1 - one) * 0.1 + 3 / (other + 0.1))
        store(out[2], i, lanes.sqrt(one))
        store(out[3], i, lanes.floor(one))
        store(out[4], i, lanes.if_above(one, other, one, 0.1))
        store(out[5], i, lanes.if_above(one, 0.0, 1.0, other))
        store(out[6], i, lanes.advance(other))
        store(out[7], i, lanes.zeros(LANES) + lanes.total(other))


def test_lanewise_operations_are_those_of_float32():
    apply_each(X, Y, out := np.ones((8, len(X)), np.float32))
    vectors = halves = Y.reshape(-1, LANES)
    while (half := halves.shape[1] // 2) > 0:
        halves = halves[:, :half] + halves[:, half:]
    expected = [
        (X + Y) * Y - X / Y,
        (TENTH - X) * TENTH + 3 / (Y + TENTH),
        np.sqrt(X),
        np.floor(X),
        np.where(X > Y, X, TENTH),
        np.where(X > 0, 1, Y),
        vectors[:, [*range(1, LANES), -1]].ravel(),
        halves.repeat(LANES),
    ]
    np.testing.assert_array_equal(out, expected)


@kernel
def fuse(x, y, z, out):
    for i in range(0, len(x), LANES):
        store(out, i, fused(load(x, i), load(y, i), load(z, i)))


def test_a_fused_product_is_rounded_once_where_the_processor_can(backend):
    x, y, z = Z[::-1].copy(), Y.copy(), Z.copy()
    # This sum lies so little under a tie between two singles that a double cannot tell.
    x[0], y[0], z[0] = 1 + 2.0**-23, (1 - 2.0**-23) * 2.0**-24, 1 + 2.0**-23
    fuse(x, y, z, out := np.zeros_like(x))
    once = []
    for a, b, c in zip(x.tolist(), y.tolist(), z.tolist(), strict=True):
        exact = Fraction(a) * Fraction(b) + Fraction(c)
        near = np.float32(float(exact))
        near = [near, *np.nextafter(near, np.float32([-np.inf, np.inf]))]
        once.append(min(near, key=lambda each, exact=exact: abs(Fraction(float(each)) - exact)))
    assert (out == once).all() or (backend != "python" and (out == x * y + z).all())


@kernel
def index(x, base, out):
    lanes.store_index(out, 3, load(x, 1), base)


def test_indices_are_added_to_their_base_at_any_alignment():
    x, base = np.arange(20, dtype=np.float32), np.arange(20, dtype=np.int32) * 2**26
    index(x, base, out := np.full(20, -1, np.int32))
    assert out.tolist() == [-1] * 3 + [k * 2**26 + k - 2 for k in range(3, 19)] + [-1]


@routine
def halved(value):
    return value / 2


def add_half(out, value):
    out[0] += halved(value)


def subtract(out, value):
    out[0] -= value


@kernel
def both(pointers, out):
    invoke(pointers[0], (out, 5))
    invoke(pointers[1], (out, 0.25))


def test_pointers_are_called_with_the_types_of_their_examples():
    add, take = (Pointer(function, np.zeros(1), 0.0) for function in (add_half, subtract))
    for pointers, expected in (((add, take), 2.25), ((take, add), -4.875)):
        both(pointers, out := np.zeros(1))
        assert out[0] == expected


@kernel
def scalars(records, singles, zero, out):
    record = records[np.uintp(1)]
    record.count += 2
    record.weight = singles[0] * 0.1
    out[0], out[1] = singles[0] * singles[1], singles[0] * len(singles) / 7
    out[2], out[3], out[4] = 1.0 / zero, math.sqrt(zero - 1), math.log(zero)
    out[5] = max(singles[0], 0.0) * singles[1]
    return record.count


def test_scalars_follow_the_compilers_rules():
    records, singles = np.ones(2, [("count", "i8"), ("weight", "f8")]), np.float32([0.1, 0.3])
    out = np.zeros(6)
    assert scalars(records, singles, 0.0, out) == 3
    a, b = singles.tolist()
    assert records.tolist() == [(1, 1.0), (3, a * 0.1)]
    np.testing.assert_array_equal(out, [singles.prod(), a * 2 / 7, np.inf, np.nan, -np.inf, a * b])


def test_an_operator_gives_its_formula():
    dx, h = np.linspace(-200, 200, 21), np.linspace(0, 900, 21)
    times = ew.traveltime(dx, h, 2000, 1.0, 30, 0, 1e-3)[0]
    np.testing.assert_allclose(times, np.sqrt((1 + dx / 2000) ** 2 + 0.75e-6 * h**2), rtol=1e-6)


@kernel
def fetch_and_cut(source, start, out):
    held = lanes.private(LANES, REAL)
    lanes.fetch(held, source, start)
    store(out, 0, lanes.leading(load(held, 0), 11))


def test_a_fetched_vector_keeps_its_leading_lanes_and_even_nan_beyond_them_becomes_zero():
    source = lanes.aligned(3 * LANES)
    source[:] = Y
    source[4 + 11] = np.nan
    fetch_and_cut(source, 4, out := np.ones(LANES, np.float32))
    np.testing.assert_array_equal(out, [*Y[4:15], 0, 0, 0, 0, 0])


def test_python_refuses_a_fetch_that_a_gpu_could_not_make():
    with pytest.raises(ValueError, match="multiple of 16 bytes"):
        lanes.fetch(np.zeros(LANES, np.float32), lanes.aligned(2 * LANES), 1)
