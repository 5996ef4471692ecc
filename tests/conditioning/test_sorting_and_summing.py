import numpy as np
import pytest

import eigenwave
from lines import ricker

TIME = 0.002 * np.arange(200)


def records(shots, receivers, data=None):
    """Each trace holds its own number, unless there are `data`."""
    source, receiver = np.repeat(shots, len(receivers)), np.tile(receivers, len(shots))
    count = len(source)
    data = np.arange(1.0, count + 1)[:, None] + 0 * TIME if data is None else data
    words = {"fldr": np.arange(count) // len(receivers), "tracf": np.arange(count) % len(receivers)}
    words = {f"headers/{name}": (values + 1).astype(np.int32) for name, values in words.items()}
    return eigenwave.Traces.along_x(data, TIME, source, receiver).with_arrays(**words)


@pytest.mark.parametrize(
    ("key", "order"),
    [
        ("cdp,offset", lambda s, r: (s + r, r - s)),
        ("cmp,-offset", lambda s, r: (s + r, s - r)),
        ("offset,+midpoint", lambda s, r: (r - s, s + r)),
        ("-shot,-Channel", lambda s, r: (-s, -r)),
        ("receiver,abs(offset)", lambda s, r: (r, abs(r - s))),
        ("headers/tracf", lambda s, r: r),
    ],
)
def test_traces_and_their_headers_are_sorted_together(ew, key, order):
    # Steps of a tenth leave rounding errors, which must not hide the second key.
    shots, receivers = np.arange(0, 10), np.arange(2, 14)
    eigenwave.save(traces := records(33.1 * shots, 33.1 * receivers), "line.h5")
    pairs = [(s, r) for s in shots for r in receivers]
    expected = sorted(range(len(pairs)), key=lambda k: order(*pairs[k]))
    found = ew(f"sort line.h5 key={key} out=sorted.h5")
    for name in ("data", "source_x", "offset", "fldr", "tracf"):
        assert np.array_equal(found[name], traces[name][expected])


def test_a_key_that_cannot_order_traces_is_named(ew):
    eigenwave.save(records([0.0], np.arange(9.0)), "line.h5")
    assert "Did you mean offset" in ew.refuses("sort line.h5 key=ofset out=x.h5")
    assert "not a value of each trace" in ew.refuses("sort line.h5 key=time out=x.h5")
    ew("sort line.h5 key=fldr out=x.h5")
    assert "fldr is the same on every trace" in ew.err


@pytest.mark.parametrize("signs", ["1,-1", "+,-", "+1,-1,1,-1", "side"])
def test_opposite_blows_keep_the_shear_wave_and_cancel_the_rest(ew, signs):
    shots, side = np.repeat([0.0, 8.0], 4), np.repeat(np.tile([1, -1], 4), 6)
    shear, pressure = ricker(TIME - 0.25), ricker(TIME - 0.1)
    traces = records(shots, np.arange(10.0, 16), side[:, None] * shear + pressure)
    eigenwave.save(traces.with_arrays(**{"headers/side": side}), "blows.h5")
    summed = ew(f"sum blows.h5 key=source_x,tracf signs={signs} out=sum.h5")
    assert summed["data"] == pytest.approx(np.tile(4 * shear, (12, 1)), abs=1e-6)
    assert summed["fldr"].tolist() == [1] * 6 + [5] * 6
    assert "warning" not in ew.err


def test_dead_traces_keep_their_turn_and_are_left_out(ew):
    traces = records([0.0, 0.01, 0.02, 0.03], np.array([50.0, 100, 150]))
    live = ~np.isin(np.arange(12), (0, 2, 5, 8, 11))
    blows = {"headers/nvs": np.zeros(12, np.int16)}
    eigenwave.save(traces.with_arrays(live=live, **blows), "blows.h5")
    summed = ew("sum blows.h5 signs=1,-1 out=sum.h5")
    assert summed["data"][:, 0].tolist() == [-4 + 7 - 10, 2 - 5 + 8 - 11, 0]
    assert summed.live.tolist() == [True, True, False]
    assert summed["nvs"].tolist() == [3, 4, 0]
    assert summed["source_x"][:2] == pytest.approx([0.02, 0.015])
    assert ew("sum blows.h5 mean=yes out=mean.h5")["data"][:, 0].tolist() == [7, 6.5, 0]


def test_sums_that_may_be_wrong_are_warned_of(ew):
    eigenwave.save(records([0.0, 0, 0], np.array([50.0, 100])), "blows.h5")
    ew("sum blows.h5 signs=1,-1 out=x.h5")
    assert "if a record is missing" in ew.err
    ew("sum blows.h5 key=fldr,tracf out=x.h5")
    assert "nothing is summed" in ew.err
    assert "not a number" in ew.refuses("sum blows.h5 signs=1,left out=x.h5")
