from pathlib import Path

import numpy as np
import pytest

import eigenwave

TIME = 0.004 * np.arange(1, 61)
A, B = np.random.default_rng(0).normal(size=(2, 6, 60)).astype(np.float32)
CHANNEL, X = np.arange(1, 7, dtype=np.int32), 25.0 * np.arange(6)
H, N = 100 + X[:, None], CHANNEL[:, None]


def traces(data):
    words = {"headers/tracf": CHANNEL, "headers/tstat": np.zeros(6, np.int16)}
    return eigenwave.Traces.along_x(data, TIME, np.zeros(6), 100 + X).with_arrays(**words)


@pytest.fixture(autouse=True)
def files(ew):
    eigenwave.save(traces(A), "a.h5")
    eigenwave.save(traces(B), "b.h5")
    arrays = {"data": A, "time": TIME, "x": X, "v_nmo": 2000 + 100 * B}
    eigenwave.save(eigenwave.Section(arrays), "section.h5")


@pytest.mark.parametrize(
    ("expression", "true"),
    [
        ("a-b", A - B),
        ("a^2 + b", A**2 + B),
        ("-a**2/2 + 7//2 + 1/2", -(A**2) / 2 + 3.5),
        ("a * t^2 * sqrt(abs(b.offset))", A * TIME**2 * np.sqrt(H)),
        ("where(tracf == 3, -a, a) + x", np.where(N == 3, -A, A) + H / 2),
        ("a * (t > 0.05 & t < 0.1 | tracf % 2)", A * ((TIME > 0.05) & (TIME < 0.1) | (N % 2 == 1))),
        ("a if 0 < b <= 1 and not a > 1 else 2", np.where((B > 0) & (B <= 1) & (A <= 1), A, 2)),
        ("clip(a, -1, 1) + max(a, b) * sign(b)", A.clip(-1, 1) + np.maximum(A, B) * np.sign(B)),
        ("(a > 0) + (b > 0) - (a != b)", 1.0 * (A > 0) + (B > 0) - 1),
        ("sin(2*pi*10*time) + a.headers.tracf + trace", np.sin(20 * np.pi * TIME) + 2 * N - 1),
        ("3", 3 + 0 * A),
    ],
)
def test_an_expression_gives_what_numpy_gives(ew, expression, true):
    found = ew(f"math a.h5 b.h5 'expression={expression}' out=c.h5")
    assert found["data"] == pytest.approx(true, rel=1e-5, abs=1e-6)
    assert np.array_equal(found["tracf"], CHANNEL)


def test_any_field_can_be_written(ew):
    word = ew("math a.h5 field=tracf expression=7-tracf out=c.h5")["headers/tracf"]
    assert (word.tolist(), word.dtype) == ([6, 5, 4, 3, 2, 1], np.int32)
    assert ew("math a.h5 field=ep expression=offset//50 out=c.h5")["ep"].tolist() == [
        2,
        2,
        3,
        3,
        4,
        4,
    ]
    moved = ew("math a.h5 field=receiver_x expression=receiver_x+10 out=c.h5")
    assert np.array_equal(moved.offset, 110 + X)
    assert np.array_equal(moved["data"], A)
    assert ew("math a.h5 field=live expression=tracf!=2 out=c.h5").live.sum() == 5
    assert ew("math a.h5 field=t expression=t-0.1 out=c.h5").time == pytest.approx(TIME - 0.1)
    for expression in ("a*1.1", "v_nmo*1.1", "a.v_nmo*1.1"):
        faster = ew(f"math section.h5 field=v_nmo expression={expression} out=c.h5")
        assert faster["v_nmo"] == pytest.approx(2200 + 110 * B)
    new = ew("math section.h5 field=depth expression=t*v_nmo/2 out=c.h5")
    assert new.quantity("depth").dims == ("x", "time")
    assert new["depth"] == pytest.approx(TIME * (1000 + 50 * B))


def test_mutes_and_dead_traces_stay_as_they_are(ew):
    muted = np.where(TIME > 0.05, A, 0)
    eigenwave.save(eigenwave.kill(traces(muted), CHANNEL == 2), "muted.h5")
    raised = ew("math muted.h5 expression=a+1 out=c.h5")
    assert raised["data"] == pytest.approx((A + 1) * (TIME > 0.05) * (N != 2))
    assert raised.live.sum() == 5
    assert ew("math muted.h5 expression=a+1 mutes=no out=c.h5")["data"][:, 0].tolist() == [1] * 6
    filled = ew("math muted.h5 b.h5 expression=a+b out=c.h5")
    assert filled.live.all()
    assert np.array_equal(filled["data"][:, 0], B[:, 0])


def test_results_that_are_zero_or_not_finite_are_told(ew):
    assert not ew("math a.h5 a.h5 expression=a-b out=c.h5")["data"].any()
    assert "all are zero" in ew.err
    roots = ew("math a.h5 expression=sqrt(a) out=c.h5")["data"]
    assert roots == pytest.approx(np.sqrt(np.maximum(A, 0)))
    assert ew.err.count("not finite") == 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("a.h5 expression=a-b", "no dataset b"),
        ("a.h5 expression=a*ofset", "Did you mean offset"),
        ("a.h5 expression=sqr(a)", "Did you mean sqrt"),
        ("a.h5 expression=max(a)", "takes 2"),
        ("a.h5 expression=a+", "cannot be read"),
        ("a.h5 expression=a[0]", "not arithmetic"),
        ("a.h5 expression=a.__class__", "has no __class__"),
        ("""a.h5 'expression=open("made","w")'""", "no function open"),
        ("""a.h5 'expression=__import__("os").mkdir("made")'""", "not arithmetic"),
        ("a.h5 expression=9^9^9^9", "too large"),
        ("a.h5 expression=a+1/0", "divides by zero"),
        ("a.h5 expression=a*(-1)^0.5", "no real value"),
        ("a.h5 expression=" + "-" * 5000 + "a", "too deeply"),
        ("a.h5 field=tracf expression=a.data", "varies with time"),
        ("a.h5 field=tstat expression=1e5", "from -32768 to 32767"),
        ("a.h5 field=offset expression=1/(tracf-1)", "not finite for value 1"),
        ("a.h5 field=time expression=t^2", "equal steps"),
        ("a.h5 field=a/b expression=1", "letters, digits"),
        ("a.h5 section.h5 expression=a-b", "two of one kind"),
    ],
    ids=lambda value: value[:40],
)
def test_what_is_not_arithmetic_on_the_data_is_refused(ew, words, message):
    assert message in ew.refuses(f"math {words} out=c.h5")
    assert not Path("made").exists()


def test_traces_in_another_order_are_not_combined(ew):
    ew("sort b.h5 key=-offset out=turned.h5")
    assert "sort them alike" in ew.refuses("math a.h5 turned.h5 expression=a-b out=c.h5")
