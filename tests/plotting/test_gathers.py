"""Gathers side by side: each stands under its own number, with its traces over their offsets."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

import eigenwave as ew
from eigenwave.data.arrays import Rows
from seeing import BLUE, number, one, ticks

TIME = 0.004 * np.arange(251)


def line(shots=6, channels=12):
    shot, channel = np.divmod(np.arange(shots * channels), channels)
    source = 50.0 * shot
    traces = ew.Traces.along_x(np.zeros((len(shot), 251)), TIME, source, source + 50 * channel)
    words = {"fldr": 101 + shot, "tracf": 1 + channel, "cdp": 500 + 2 * shot + channel}
    return traces.with_arrays(**{f"headers/{name}": values for name, values in words.items()})


def with_event(traces, time):
    data = np.exp(-(((TIME - time[:, None]) / 0.012) ** 2))
    return traces.with_arrays(data=data.astype("f4"))


def numbers(panel):
    (top,) = panel.axes.child_axes
    return top.get_xlabel(), {place: number(text) for place, text in ticks(top.xaxis).items()}


def event_below(panel, place):
    """Its time in the column of dots under a tick, a little to the right for a wiggle's lobe."""
    column = panel.grey[:, np.abs(panel.across - place - 2).argmin()]
    assert column.min() < 0.2
    return panel.y[column < 0.2].mean()


@pytest.mark.parametrize("style", ["image", "wiggle"])
@pytest.mark.parametrize(
    ("asked", "word", "label", "shown"),
    [
        ({"gather": "shot", "values": "102,104:105"}, "fldr", "Shot (fldr)", [102, 104, 105]),
        ({"gather": "cmp", "values": "506:514:4"}, "cdp", "CMP (cdp)", [506, 510, 514]),
        ({"key": "cdp", "values": [510, 507]}, "cdp", "CMP (cdp)", [507, 510]),
        ({"gather": "receiver", "values": "260,400"}, "receiver_x", "Receiver position (m)",
         [250, 400]),
        ({"gather": "tracf", "values": "2,9"}, "tracf", "tracf", [2, 9]),
    ],
)  # fmt: skip
def test_each_gather_stands_under_its_number_whatever_the_order(style, asked, word, label, shown):
    traces = line().take("trace", np.random.default_rng(1).permutation(72))
    known = np.unique(traces[word])
    traces = with_event(traces, 0.1 + 0.03 * np.searchsorted(known, traces[word]))
    panel = one(traces, style=style, clip=1, **asked)
    found, above = numbers(panel)
    assert (found, list(above.values())) == (label, shown)
    assert panel.runs_down
    dividers = panel.across[panel.coloured(BLUE, 0.4).mean(axis=0) > 0.8]
    sides = np.searchsorted(dividers, list(above))
    assert np.all(np.diff(sides) > 0)
    for side, value in zip(sides, shown, strict=True):
        dark = (panel.grey < 0.1)[:, np.searchsorted(dividers, panel.across) == side]
        time = panel.y[dark.sum(axis=1).argmax()]
        assert time == approx(0.1 + 0.03 * np.searchsorted(known, value), abs=0.008)


@pytest.mark.parametrize("asked", [{}, {"gather": "cmp", "values": "509:511"}, {"key": "offset"}])
def test_the_offsets_below_are_those_of_the_traces_above(asked):
    traces = line(shots=3) if not asked else line()
    panel = one(with_event(traces, 0.1 + traces.offset / 1000), clip=1, **asked)
    below = ticks(panel.axes.xaxis)
    assert panel.labels == ("Offset (m)", "Time (s)")
    assert len(below) >= 6
    for place, text in below.items():
        assert event_below(panel, place) == approx(0.1 + number(text) / 1000, abs=0.008)


@pytest.mark.parametrize(
    ("word", "label"),
    [
        ("fldr", "Shot (fldr)"),
        ("cdp", "CMP (cdp)"),
        ("receiver_x", "Receiver position (m)"),
        ("offset", "Offset (m)"),
    ],
)
def test_by_default_the_gathers_are_those_in_whose_order_the_traces_are(word, label):
    traces = line().take("trace", np.argsort(-line()[word], kind="stable"))
    found, above = numbers(one(traces))
    assert found == label
    assert list(above.values()) == sorted(set(above.values()) & set(traces[word]), reverse=True)
    assert len(above) >= 6
    assert not one(traces, gather="none").axes.child_axes


def test_words_that_are_missing_or_do_not_fit_give_way_to_positions():
    traces = line()
    bare = replace(traces, arrays={n: a for n, a in traces.arrays.items() if "/" not in n})
    twice = traces.with_arrays(fldr=traces["fldr"] % 3 + 1)
    for each in (bare, twice):
        label, above = numbers(one(each, gather="shot"))
        assert (label, list(above.values())) == ("Source position (m)", [0, 50, 100, 150, 200, 250])
    label, above = numbers(one(bare, gather="cmp", values="130:330:100"))
    assert (label, list(above.values())) == ("CMP position (m)", [125, 225, 325])


def test_records_without_coordinates_are_told_apart_by_their_words():
    traces = line().with_arrays(source_x=np.zeros(72), receiver_x=np.zeros(72))
    assert list(numbers(one(traces))[1].values()) == [101, 102, 103, 104, 105, 106]


def test_of_a_long_line_whole_gathers_are_read_and_their_numbers_stay_apart():
    traces, read = line(shots=400, channels=48), []

    def fetch(rows):
        read.extend(rows)
        return np.ones((len(rows), 251))

    panel = one(traces.with_arrays(data=Rows((19200, 251), fetch)))
    assert len(read) <= 1300
    assert set(np.unique(traces["fldr"][read], return_counts=True)[1]) == {48}
    boxes = [label.get_window_extent() for label in panel.axes.child_axes[0].get_xticklabels()]
    assert len(boxes) > 8
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"gather": "cmp", "values": 7}, r"CMP \(cdp\) runs from 500 to 521"),
        ({"gather": "receiver", "values": 5000}, "runs from 0 to 800"),
        ({"gather": "flr"}, "Did you mean fldr"),
        ({"gather": "time"}, "does not tell traces apart"),
    ],
)
def test_mistakes_are_named(asked, cause):
    with pytest.raises(ew.InputError, match=cause):
        one(line(), **asked)


def test_gathers_lie_over_each_other():
    early, late = (with_event(line(shots=3), np.full(36, time)) for time in (0.2, 0.7))
    panel = one(early, late, layout="overlay", style="wiggle", clip=1)
    assert list(numbers(panel)[1].values()) == [101, 102, 103]
    assert set(panel.y[panel.grey.mean(axis=1) < 0.5].round(1)) == {0.2, 0.7}


def test_traces_without_a_position_can_be_gathered_by_a_word():
    traces = line().with_arrays(source_x=np.where(np.arange(72) == 3, np.nan, 0))
    assert len(numbers(one(traces, gather="fldr"))[1]) == 6
    for gather in ("shot", "source_x"):
        with pytest.raises(ew.InputError, match="some traces have no"):
            one(traces, gather=gather)


def test_a_number_that_no_gather_has_is_warned_of(caplog):
    assert list(numbers(one(line(), values="102,300"))[1].values()) == [102]
    assert "values=300 finds no gather" in caplog.text
