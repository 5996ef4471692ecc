"""One line gives one stack however it was saved, and relief does not bias the attributes."""

from dataclasses import replace

import numpy as np
import pytest

import eigenwave
from files import write
from lines import FOLDED, FOLDED_SETUP, correlation, error_table, line, scans


@pytest.mark.parametrize("form", ["shuffled", "map", "feet", "little-endian", "su"])
def test_the_stack_does_not_depend_on_how_the_line_was_saved(ew, form, measured):
    traces = eigenwave.add_noise(line(FOLDED, "2000:2600:50", "50:600:50", 301, "end-on"), 10)

    def stack(form):
        rows = np.arange(len(traces.data))
        rows = np.random.default_rng(0).permutation(rows) if form == "shuffled" else rows
        unit, turn = 0.3048 if form == "feet" else 1, np.exp(2.2j) if form == "map" else 1
        corner = 500_000 + 6_000_000j if form == "map" else 0
        s, g = (100 * (corner + turn * traces[n][rows]) / unit for n in ("source_x", "receiver_x"))
        words = {"sx": s.real, "sy": s.imag, "gx": g.real, "gy": g.imag, "scalco": -100}
        saved = {"su": form == "su", "endian": "<" if form == "little-endian" else ">"}
        write("a", traces["data"][rows], binary={"feet": 1 + (unit != 1)}, **saved, **words)
        ew("import a out=a.h5")
        ew("q-scan a.h5 v0=1600 out=cmp.h5")
        ew("zo-scan cmp.h5 aperture=110 out=initial.h5")
        return ew("crs-stack a.h5 attributes=initial.h5 out=stack.h5")["data"]

    found = stack(form)
    same = correlation(found[::-1] if form == "map" else found, stack("plain"))
    assert measured("correlation", same) > 0.995


def test_the_attributes_under_150_m_of_relief(measured):
    x = np.arange(0, 6001, 250)
    model = replace(FOLDED, surface=eigenwave.Floor(tuple(x), tuple(75 * np.sin(x / 260))))
    traces = eigenwave.add_noise(line(model, "1500:4500:25", "0:1600:50", 526), 7)
    refined = eigenwave.refine(traces, scans(traces, FOLDED_SETUP)[1])
    truth = eigenwave.true_horizons(model, refined.x)
    assert np.abs(refined["z"] - model.depths(refined.x)[0]).max() < 1
    assert np.all(measured("median errors", error_table(refined, truth))[:, :2] < [0.5, 2])
