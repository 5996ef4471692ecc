"""The East Texas line. Odd and even shots share the geology, but not the noise."""

import numpy as np
import pytest

import eigenwave as ew
from eigenwave.formats.reading import Options
from lines import correlation


@pytest.fixture(scope="module")
def gathers(public):
    traces = ew.read_traces(public / "east-texas.su", Options(feet=True))
    return ew.gain(ew.bandpass(traces, 15, 60), agc=0.5)


def agreement(gathers):
    stacks, centre = [], (gathers.midpoint.min() + gathers.midpoint.max()) / 2
    for parity in (0, 1):
        half = gathers.take("trace", np.flatnonzero(gathers["headers/fldr"] % 2 == parity))
        cmp = ew.q_scan(half, ew.Overrides(1700), ew.Velocities(1500, 4000), ew.Grid(33.528, 0))
        stack = ew.crs_stack(half, ew.refine(half, ew.zo_scan(cmp, ew.Overrides(aperture=200))))
        ranges = {"x": [ew.Range(centre - 750, centre + 750)], "time": [ew.Range(0.8, 2.6)]}
        stacks.append(ew.window(stack, ranges)["data"])
    assert len(stacks[0]) == 45
    return correlation(*stacks)


def test_the_two_halves_agree(gathers):
    assert agreement(gathers) >= 0.85


def test_they_do_not_once_the_traces_are_shifted_at_random(gathers):
    shifts = np.random.default_rng(0).integers(-150, 150, len(gathers.data))
    data = np.array([np.roll(t, shift) for t, shift in zip(gathers["data"], shifts, strict=True)])
    assert abs(agreement(gathers.with_arrays(data=data))) < 0.2
