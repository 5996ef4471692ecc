"""A stray coordinate is named, and stretches no grid; absurd sizes and times are refused."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

import eigenwave
from eigenwave.geometry.line import along_line
from lines import GENTLE, TOML, line


@cache
def sound():
    return eigenwave.add_noise(line(GENTLE, "0:1000:50", "50:600:50", 201, "end-on"), 20)


def slipped(receiver, source=0, rows=100):
    """With the ends of some traces moved on the map."""
    ends = [sound()[f"{end}_x"] + 0j for end in ("source", "receiver")]
    ends[0][rows] += source
    ends[1][rows] += receiver
    return sound().with_arrays(**along_line(*ends))


@pytest.mark.parametrize(
    ("receiver", "source", "rows"),
    [(5e5, 0, 100), (5e5j, 0, 100), (-2e4, -2e4, 100), (5e5, 5e5, slice(100, 120))],
)
def test_a_stray_is_named_and_the_bins_stay_those_of_the_line(receiver, source, rows, caplog):
    section = eigenwave.run("q-scan", slipped(receiver, source, rows))
    assert np.allclose(section.x, np.arange(25, 1301, 25))
    assert caplog.text.count("trace 101 (shot 9, channel 5)") == 1


@pytest.mark.parametrize(
    ("program", "given"),
    [
        ("info", {}),
        ("fk", {"velocity": 900}),
        ("vfsa-co", {"v0": 1800, "offset": 250}),
        ("lscg-redatum", {"velocity": 1800, "move": "receivers", "high": 10}),
        ("crs-gathers", {"offset": "100:300:100"}),
    ],
)
def test_every_grid_passes_a_stray_over(program, given, caplog):
    if program == "crs-gathers":
        given = given | {
            "attributes": eigenwave.zo_scan(eigenwave.q_scan(sound(), eigenwave.Overrides(1800)))
        }
    result = eigenwave.run(program, slipped(5e5), **given)
    assert "trace 101 (shot 9, channel 5)" in caplog.text
    assert program == "info" or len(result.data) <= 252


def test_a_killed_stray_is_no_more_trouble(caplog):
    killed = eigenwave.kill(slipped(5e5), np.arange(252) == 100)
    assert (
        len(eigenwave.redatum(killed, eigenwave.Redatuming(1800, move="receivers", high=10)).data)
        == 252
    )
    assert not caplog.text


def test_a_stray_elevation_is_named_but_a_hill_is_not(caplog):
    hill = {f"{end}_z": -80 * np.sin(sound()[f"{end}_x"] / 400) for end in ("source", "receiver")}
    eigenwave.run("info", sound().with_arrays(**hill))
    assert not caplog.text
    hill["receiver_z"][100] = -1200
    eigenwave.run("q-scan", sound().with_arrays(**hill), v0=1800)
    assert "elevation in trace 101 (shot 9, channel 5): the receiver is at 1200 m" in caplog.text


def test_a_gap_between_two_halves_is_named(caplog):
    eigenwave.run("q-scan", slipped(9000, 9000, slice(120, None)), v0=1800)
    assert "between trace 120 (shot 10, channel 12) and trace 121" in caplog.text


@pytest.mark.parametrize(
    "command",
    [
        "vfsa-co a.h5 v0=1800 offset=0:600:0.001",
        "vfsa-co a.h5 v0=1800 offset=0:600:0.1",
        "vfsa-co a.h5 v0=1800 offset=300 x=0:1000:0.01",
        "q-scan a.h5 v0=1800 spectrum=s.h5 spectrum_v=1000:5000:0.1",
        "q-scan a.h5 v0=1800 spectrum=s.h5 spectrum_x=100:1000:0.01",
        "crs-gathers a.h5 attributes=b.h5 offset=0:600:0.1",
        "resample a.h5 dt=0.000004",
        "lscg-redatum a.h5 velocity=1800 dx=0.05",
        "lscg-redatum a.h5 velocity=1800 move=both source_dx=0.05",
        "synth model=m.toml x=0:1000:0.001",
        "synth model=m.toml x=0 offset=0:1000:0.01",
        "synth model=m.toml x=0:1000:0.1 offset=0:1000:1 nt=1000000",
        "synth model=m.toml x=0 dt=4e-9",
    ],
)
def test_an_absurd_size_is_refused_at_once(ew, command):
    eigenwave.save(sound(), "a.h5")
    eigenwave.save(eigenwave.run("zo-scan", eigenwave.run("q-scan", sound(), v0=1800)), "b.h5")
    Path("m.toml").write_text(TOML)
    assert "over the limit" in ew.refuses(f"{command} out=o.h5")


def test_times_that_end_before_the_shot_are_refused():
    section = eigenwave.zo_scan(eigenwave.q_scan(sound(), eigenwave.Overrides(1800)))
    traces, section = (each.with_arrays(time=each.time - 2) for each in (sound(), section))
    for program, dataset, given in [
        ("q-scan", traces, {}),
        ("powell-opt", traces, {"v0": 1800}),
        ("vfsa-co", traces, {"v0": 1800, "offset": 300}),
        ("zo-scan", section, {}),
        ("smooth", section, {}),
        ("velocity", section, {}),
        ("migrate", section, {"velocity": 2000}),
    ]:
        with pytest.raises(eigenwave.InputError, match="none is after the shot"):
            eigenwave.run(program, dataset, **given)
