"""Guided searches and velocities on a line that still has its multiples."""

from functools import cache

import numpy as np
import pytest

import eigenwave as ew
from eigenwave.velocity.multiple_picks import multiples_among
from marine_events import BED, DEEP, FLOOR, GUIDE, MULTIPLES, PRIMARIES, along, planted


@cache
def line():
    return planted(PRIMARIES + MULTIPLES)


@cache
def attributes(**scan):
    cmp = ew.run("q-scan", line(), v0=1500, **scan)
    refined = ew.run("spg-opt", line(), attributes=ew.run("zo-scan", cmp, aperture=100))
    return ew.run("smooth", refined)


def stack(method="adaptive", **scan):
    return ew.run("crs-stack", line(), attributes=attributes(**scan), method=method)


def size(section, event):
    return np.sqrt(np.mean(along(section, event) ** 2))


@pytest.mark.parametrize("corridor", [0.1, 0.15])
def test_a_guided_stack_holds_no_more_of_a_multiple_than_an_nmo_stack(corridor, measured):
    nmo, first = ew.run("stack", line(), velocity=GUIDE), MULTIPLES[0]
    sections = [
        nmo,
        *(
            stack("plain", guide=GUIDE, corridor=corridor, reject_multiples=r)
            for r in (True, False)
        ),
    ]
    plain, kept, drifted = measured("ratios", [size(s, first) / size(s, BED) for s in sections])
    assert kept < 1.15 * plain
    # The data do hold a multiple that draws the picks, unless it is rejected.
    assert drifted > 1.15 * plain
    guide = ew.Curve.of(GUIDE)(np.array([first.time]))[0]
    assert np.median(along(sections[1], first, "v_nmo", 0)) == pytest.approx(guide, rel=0.02)


def test_primaries_are_still_found_where_the_guide_is_wrong():
    section = stack(guide="0.4:1590,0.62:1880,1.3:2400,1.8:2600")
    for event in PRIMARIES:
        found = np.median(along(section, event, "v_nmo", 0))
        assert found == pytest.approx(event.velocity, rel=0.01)


@pytest.mark.parametrize("scan", [{"vmin": 1400, "vmax": 3000}, {"guide": GUIDE}], ids=str)
def test_velocities_follow_the_primaries(scan, measured):
    section, between = stack(**scan), np.arange(0.65, 1.8, 0.05)
    layer = (DEEP.velocity**2 * DEEP.time - BED.velocity**2 * BED.time) / (DEEP.time - BED.time)

    def error(**how):
        found = ew.run("velocity", section, **how)
        return np.abs(np.interp(between, found.time, found["v_int"][20]) / layer**0.5 - 1).max()

    assert measured("error of v_int", error()) < 0.03
    if "vmin" in scan:
        # The attributes do hold the multiples' velocities.
        assert measured("with the multiples", error(reject_multiples=False)) > 0.15


def among(*events):
    time, _, speed, _ = np.transpose(sorted(events))
    return time[multiples_among(time, speed**2, 0.04)].round(2).tolist()


def test_peg_legs_and_higher_orders_are_known():
    second = MULTIPLES[0].then(FLOOR, 1)
    assert among(*PRIMARIES, *MULTIPLES, second) == [0.8, 1.02, 1.2, 1.7]
    assert among(FLOOR, MULTIPLES[0], DEEP) == [0.8]


def test_primaries_at_the_times_of_multiples_are_kept():
    even = [FLOOR._replace(time=time, velocity=2000) for time in (0.4, 0.8, 1.2)]
    assert among(*even, DEEP._replace(time=1.6)) == []
    assert among(FLOOR, BED, BED._replace(time=1.02, velocity=1900)) == []
    # A slow layer lowers the velocity too, but not at a multiple's time.
    assert among(FLOOR, BED, BED._replace(time=0.92, velocity=1680)) == []
