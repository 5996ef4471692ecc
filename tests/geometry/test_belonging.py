"""Inputs of other lines or times are noticed, and those of one line pass without a word."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import eigenwave as ew
from eigenwave.geometry.line import along_line
from lines import GENTLE, line


@cache
def flat():
    return ew.add_noise(line(GENTLE, "0:1500:50", "50:600:50", 201, "end-on"), 20)


def mapped(start=500_000 + 4_100_000j, azimuth=0.3, bend=0.0):
    """On the map, and winding by `bend` metres to either side."""
    ends = (
        start + np.exp(1j * azimuth) * (x + 1j * bend * np.sin(x / 300))
        for x in (flat()["source_x"], flat()["receiver_x"])
    )
    return flat().with_arrays(**along_line(*ends))


@cache
def attributes(bend=0.0):
    return ew.zo_scan(ew.q_scan(mapped(bend=bend), ew.Overrides(1800), grid=ew.Grid(25)))


def moved(by):
    return ew.Traces.along_x(
        flat().data, flat().time, flat()["source_x"] + by, flat()["receiver_x"] + by
    )


def part(dataset, first, last):
    return ew.window(dataset, {"x": [ew.Range(first, last)]})


def stack(traces, section):
    return ew.crs_stack(traces, section, method="plain")


METHODS = {
    "crs-stack": stack,
    "refine": ew.refine,
    "find_events": ew.find_events,
    "crs_gathers": ew.crs_gathers,
    "diffractions": ew.diffractions,
    "residual_statics": ew.residual_statics,
    "split_half": ew.split_half,
    "sensitivity": lambda traces, section: ew.sensitivity(traces, section, 700, 0.5),
    "vfsa-co": lambda traces, a: ew.OffsetStack(traces, ew.OffsetSearch(1800, 1800, start=a)),
}


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_attributes_of_another_line_or_other_times_are_refused(method):
    with pytest.raises(ew.InputError, match=r"east=5000.*east=5300.* apart"):
        method(mapped(530_000 + 4_170_000j, 1.2), attributes())
    with pytest.raises(ew.InputError, match=r"time=0:0.8 s.*time=3:3.8 s"):
        method(mapped().with_arrays(time=flat().time + 3), attributes())
    with pytest.raises(ew.InputError, match="none is after the shot"):
        method(mapped().with_arrays(time=flat().time - 2), attributes())


@pytest.mark.parametrize(
    ("traces", "words"),
    [
        (lambda: mapped(500_000 + 4_100_200j), "apart"),
        (lambda: mapped(azimuth=0.6), "apart"),
        (lambda: mapped().with_arrays(time=flat().time + 0.7), "overlap little"),
        (lambda: moved(1600), "overlap little"),
    ],
)
def test_a_line_nearby_or_a_small_overlap_is_warned_of(traces, words, caplog):
    stack(traces(), attributes())
    assert words in caplog.text


def test_lines_in_degrees_are_told_apart_by_their_origins():
    here, there = (replace(mapped(0j), settings={"longitude": 5, "latitude": n}) for n in (50, 51))
    section = ew.zo_scan(ew.q_scan(here, ew.Overrides(1800)))
    with pytest.raises(ew.InputError, match=r"50.00000°N.*51.00000°N"):
        stack(there, section)


@pytest.mark.parametrize("bend", [0.0, 120.0])
def test_parts_and_versions_of_one_line_pass_in_silence(bend, caplog):
    traces, section = mapped(bend=bend), attributes(bend)
    regular = ew.run("crs-gathers", traces, attributes=section, offset="100:500:200")
    caplog.clear()
    for other in (
        traces,
        regular,
        part(traces, 400, 550),
        ew.window(traces, {"fldr": [ew.Range(1, 31, 2)], "time": [ew.Range(0.5, 0.8)]}),
        ew.resample(traces, 0.008),
        ew.to_datum(traces, 20, 1800),
        flat(),
    ):
        for given in (section, part(section, 425, 500)):
            stack(other, given)
    shots = [ew.window(traces, {"fldr": [ew.Range(n, n)]}) for n in (1, 2, 31)]
    ew.join([*shots, part(traces, 0, 600), part(traces, 1200, 1800)])
    assert not caplog.text


def test_guides_velocities_truths_and_geometries_of_other_lines(caplog):
    other, velocities = mapped(530_000 + 4_170_000j), ew.estimate_velocities(attributes())
    there = attributes().with_arrays(north=attributes()["north"] + 70_000)
    truth = ew.true_horizons(GENTLE, attributes().x)
    for program, dataset, given in [
        ("q-scan", other, {"v0": 1800, "guide": velocities}),
        ("vfsa-co", other, {"v0": 1800, "guide": velocities, "offset": 300}),
        ("migrate", there, {"velocity": velocities}),
        ("vfsa-co", mapped(), {"v0": 1800, "like": other}),
        ("crs-gathers", mapped(), {"attributes": attributes(), "like": moved(50_000)}),
        ("errors", attributes(), {"truth": truth.with_arrays(t0=truth["t0"] + 3)}),
    ]:
        with pytest.raises(ew.InputError, match=r"lie at .* but the"):
            ew.run(program, dataset, **given)
    ew.run("q-scan", flat(), v0="5000:1800,6000:1900")
    assert "v0= lie at x=5000:6000 m" in caplog.text


@pytest.mark.parametrize(
    "parts",
    [
        lambda: [flat(), moved(50_000)],
        lambda: [mapped(), mapped(530_000 + 4_170_000j, 1.2)],
        lambda: [mapped(), mapped(500_000 + 4_101_000j)],
    ],
)
def test_joining_different_lines_is_warned_of(parts, caplog):
    ew.join(parts())
    assert "different lines" in caplog.text
