"""A bound that changes a result says so."""

import numpy as np
import pytest

import eigenwave as ew
from lines import GENTLE, line


def section_of(rms):
    """Flat events at 0.4 and 0.8 s, with these rms velocities."""
    x, time = 25.0 * np.arange(20), 0.004 * np.arange(301)
    pulse = sum(np.exp(-(((time - t0) / 0.02) ** 2)) for t0 in (0.4, 0.8))
    k_nip = 2 * rms[0] / (np.maximum(time, 0.004) * np.where(time < 0.6, *rms) ** 2)
    rows = {"data": pulse, "semblance": 0.9 * pulse, "noise_semblance": 0.1 + 0 * time}
    rows |= {"beta": 0 * time, "k_n": 0 * time, "k_nip": k_nip}
    arrays = {name: np.tile(row, (len(x), 1)) for name, row in rows.items()}
    axes = {"x": x, "time": time, "v0": np.full(len(x), rms[0]), "aperture": 100 + 0 * time}
    return ew.Section(arrays | axes, {"period": 0.04})


@pytest.mark.parametrize("first", [100.0, 2000.0, 7000.0, 1e8])
def test_the_cap_on_v_int_follows_the_data(first, caplog):
    found = ew.estimate_velocities(section_of((first, 1.25 * first)))
    assert found["v_int"][10, 175] == pytest.approx(first * (2 * 1.25**2 - 1) ** 0.5, rel=0.01)
    assert not caplog.text


def test_a_bound_on_v_int_is_told_with_its_place_and_size(caplog):
    ew.estimate_velocities(section_of((3000.0, 1500.0)))
    assert "v_int is held up at 1350 m/s" in caplog.text
    section = section_of((3000.0, 6500.0))
    # The deep event is short, so the line as a whole is one of sediments.
    short = section["semblance"].copy()
    short[:18, 150:] = 0
    assert ew.estimate_velocities(section.with_arrays(semblance=short), 50)["v_int"].max() < 8001
    assert "v_int is capped at 8000 m/s" in caplog.text
    assert "time=0.4:0.8 s" in caplog.text


def test_a_guide_beyond_vmax_is_told(caplog):
    traces = line(GENTLE, "0:100:25", "0:600:50", 201)
    ew.run("q-scan", traces, v0=1800, guide="0:1800,0.8:3000", vmax=2000)
    assert "the guide passes vmax by up to 50%" in caplog.text


def test_statics_that_reach_max_shift_are_told(caplog):
    traces = line(GENTLE, "0:1000:50", "50:600:50", 201, "end-on")
    attributes = ew.zo_scan(ew.q_scan(traces, ew.Overrides(1800)))
    rough = traces.with_arrays(source_z=9.0 * (-1) ** traces["headers/fldr"])
    shifted = ew.to_datum(rough, 0, 1800)
    ew.residual_statics(shifted, attributes, max_shift=0.003, iterations=2)
    assert "reach max_shift" in caplog.text
