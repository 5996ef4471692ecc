"""The consensus, the tracks and their fits on planted events, on both back ends."""

import numpy as np
import pytest

from eigenwave.attributes import tracks
from eigenwave.attributes.carrying import fit_along_events
from eigenwave.attributes.consensus import WEIGHT, SectionFrame, find_consensus
from eigenwave.attributes.track_fits import Splines
from eigenwave.backends.choice import using
from eigenwave.backends.compiling import kernel
from eigenwave.backends.lanes import aligned
from lines import ricker

pytestmark = pytest.mark.kernels

X, TIME, SLOPE, PERIOD = 25.0 * np.arange(12), 0.9 + 0.004 * np.arange(40), 2e-4, 0.04
ARRIVAL = 0.95 + SLOPE * X
ON = np.abs(TIME - ARRIVAL[:, None]) < 0.011


def frame():
    leverage = aligned(3, len(TIME))
    leverage[:] = np.c_[[1e4, 4e5, 4e6]]
    places = X, 0 * X, 0 * X + 2000, TIME, 0 * TIME + 150
    return SectionFrame(*places, leverage, PERIOD, 25.0, 1.0, 1.7)


def planted():
    """A plane, on (x, event, time, column)."""
    field = np.zeros((len(X), 1, len(TIME), 6), np.float32)
    field[:, 0, :, :4] = ON[..., None] * [SLOPE, 0, 1e-6, 100]
    field[:, 0, :, 4:] = tracks.phases(ricker(TIME - ARRIVAL[:, None]), PERIOD, 0.004)
    return field


def on_both(function, *arguments):
    found = function(*arguments)
    with using("python"):
        assert function(*arguments) == pytest.approx(found, rel=1e-4, abs=1e-12)
    return found


def test_neighbours_outvote_an_outlier_but_a_lone_trace_has_no_consensus():
    field = planted()[..., :4]
    field[5, 0, :, 0], field[2, 0, 38] = -SLOPE, [0, 0, 1e-6, 100]
    agreed = on_both(find_consensus, frame(), field.swapaxes(2, 3), 2, range(2, 7))[:, 0]
    assert agreed[:, 0][ON[2:7]] == pytest.approx(SLOPE, rel=1e-5)
    assert np.all(agreed[:, WEIGHT][ON[2:7]] > 50)
    assert not agreed[:, WEIGHT, 35:].any()


@kernel
def followed(frame, field, start, sample, track):
    return tracks.follow(frame, field, start, 0, sample, 1000.0, track)


def track_of(field, start):
    track, sample = np.zeros((len(X), tracks.COLUMNS)), np.abs(TIME - ARRIVAL[start]).argmin()
    track = track[: followed(frame(), field, start, int(sample), track)]
    return track[track[:, tracks.TRACE].argsort()]


def test_a_track_steps_over_one_gap_and_ends_at_another_event():
    field = planted()
    field[3, ..., WEIGHT], field[9:, ..., 0] = 0, -SLOPE
    assert on_both(track_of, field, 6)[:, tracks.TRACE].tolist() == [0, 1, 2, 4, 5, 6, 7, 8]


def test_a_track_takes_its_times_from_the_stack_where_the_dips_are_biased():
    field = planted()
    field[..., 0] *= 1.05
    track = on_both(track_of, field, 6)
    assert track[:, tracks.PICKED].all()
    assert track[:, tracks.TIME] == pytest.approx(ARRIVAL, abs=1e-4)


@pytest.mark.parametrize("stride", [1, 4, None])
def test_fits_reach_every_sample_of_an_event_and_halve_a_dip_error_of_five_percent(stride):
    field = planted()
    field[..., 0] += 1e-5 * (-1) ** np.arange(len(X))[:, None, None]

    def fitted():
        values, weight = fit_along_events(
            frame(), field, range(4, 8), 6, Splines.adaptive(), stride
        )
        assert np.array_equal(weight[0] > 0, ON[4:8])
        return values[0][ON[4:8]][:, [0, 2]]

    assert np.abs(on_both(fitted) / [SLOPE, 1e-6] - 1).max() < 0.025
